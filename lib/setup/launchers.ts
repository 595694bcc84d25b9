// A step of the build: writes a runnable file in bin/ for each command that package.json names.

import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadModule } from '../base/lazy';

const root = join(__dirname, '../../..');
const { bin } = loadModule<{ bin: Record<string, string> }>(join(root, 'package.json'));

rmSync(join(root, 'bin'), { recursive: true, force: true });
mkdirSync(join(root, 'bin'));
for (const [name, path] of Object.entries(bin)) {
  const script = [
    '#!/usr/bin/env node',
    "const { loadPacked } = require('../dist/lib/base/packed.js');",
    `loadPacked('lib/cli/main').main(loadPacked('cmd/${name}').tool);\n`,
  ].join('\n');
  writeFileSync(join(root, path), script, { mode: 0o755 });
}
