// A step of the build: compiles each .wat file in lib/ to a .wasm file at the same place in dist/, for `loadWat`.

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import loadWabt from 'wabt';
import { errorMessage } from '../base/errors';

const [sources, built] = [join(__dirname, '../../../lib'), join(__dirname, '..')];

async function compileAll(): Promise<void> {
  const wabt = await loadWabt();
  for (const path of readdirSync(sources, { recursive: true, encoding: 'utf8' })) {
    if (!path.endsWith('.wat')) continue;
    // Given as bytes, since wabt takes a string for ASCII. It reads a view's whole buffer, hence the copy.
    const module = wabt.parseWat(`lib/${path}`, Uint8Array.from(readFileSync(join(sources, path))));
    module.validate();
    mkdirSync(dirname(join(built, path)), { recursive: true });
    writeFileSync(join(built, path.replace(/wat$/, 'wasm')), module.toBinary({}).buffer);
    module.destroy();
  }
}

compileAll().catch((error: unknown) => {
  console.error(errorMessage(error));
  process.exitCode = 1;
});
