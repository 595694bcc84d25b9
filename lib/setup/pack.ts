// A step of the build: writes the pack that lib/base/packed.ts reads.

import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { FROM_ROOT, nodeIdentity, PACK_PATH, type PackedModules, type PackIndex } from '../base/packed';

const root = join(__dirname, '../..');

/** V8 compiles a function when it is first called, unless told otherwise; and takes bytecode only under the flags that it had. */
function bytecodeOf(source: string): Buffer {
  setFlagsFromString('--no-lazy');
  const script = new Script(source);
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

function textOf(path: string): string {
  const resolved = (_: string, quote: string, id: string): string =>
    `require(${quote}${FROM_ROOT}${join(dirname(path), id)}${quote})`;
  return readFileSync(join(root, path), 'utf8').replace(/require\((["'])(\.\.?\/[^"']*)\1\)/g, resolved);
}

const modules: PackedModules = {};
const parts: Buffer[] = [];
let offset = 0;
for (const path of readdirSync(root, { recursive: true, encoding: 'utf8' }).sort()) {
  if (!/^(cmd|lib|native)\/.*\.js$/.test(path) || path.startsWith('lib/setup/')) continue;
  const source = `(function (exports, require, __dirname) {${textOf(path)}\n})`;
  const [text, bytecode] = [Buffer.from(source), bytecodeOf(source)];
  modules[path.slice(0, -'.js'.length)] = [offset, text.length, bytecode.length];
  parts.push(text, bytecode);
  offset += text.length + bytecode.length;
}
const indexText = Buffer.from(JSON.stringify({ madeBy: nodeIdentity(), modules } satisfies PackIndex));
const size = Buffer.alloc(4);
size.writeUInt32LE(indexText.length);
// A command that is running goes on reading the pack that it opened.
writeFileSync(`${PACK_PATH}.new`, Buffer.concat([size, indexText, ...parts]));
renameSync(`${PACK_PATH}.new`, PACK_PATH);
