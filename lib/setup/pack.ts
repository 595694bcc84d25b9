// A step of the build: writes the pack that lib/base/packed.ts reads.

import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { FROM_ROOT, nodeIdentity, PACK_PATH } from '../base/packed';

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

const texts = new Map(
  readdirSync(root, { recursive: true, encoding: 'utf8' })
    .sort()
    .filter((path) => /^(cmd|lib|native)\/.*\.js$/.test(path) && !path.startsWith('lib/setup/'))
    .map((path) => [path.slice(0, -'.js'.length), textOf(path)]),
);

/** What tsc makes of `import { ... } from` one of our modules. It then writes each use as `variable.name`. */
const IMPORT = new RegExp(`^const (\\w+_\\d+) = (require\\(["']${FROM_ROOT}(.*)["']\\));$`, 'gm');

/** Loading such a module is how a missing C library shows, so it cannot wait. */
function needsLibrary(name: string): boolean {
  const all = new Set([name]);
  for (const each of all) for (const match of texts.get(each)?.matchAll(IMPORT) ?? []) all.add(match[3]!);
  return [...all].some((each) => each.startsWith('native/'));
}

/** Puts off each import until its first use, as Babel's `lazy` option does. A short job needs only some of them. */
function withLazyImports(text: string): string {
  for (const [statement, variable, call, name] of text.matchAll(IMPORT)) {
    if (needsLibrary(name!)) continue;
    const use = new RegExp(`\\b${variable}\\.`, 'g');
    text = text.replace(statement, `var ${variable};`).replace(use, `(${variable} ??= ${call}).`);
  }
  return text;
}

const index = [nodeIdentity()];
const parts: Buffer[] = [];
let offset = 0;
for (const [name, body] of texts) {
  const source = `(function (exports, require, __dirname) {${withLazyImports(body)}\n})`;
  const [text, bytecode] = [Buffer.from(source), bytecodeOf(source)];
  index.push([name, offset, text.length, bytecode.length].join('\t'));
  parts.push(text, bytecode);
  offset += text.length + bytecode.length;
}
const indexText = Buffer.from(`${index.join('\n')}\n`);
const size = Buffer.alloc(4);
size.writeUInt32LE(indexText.length);
// A command that is running goes on reading the pack that it opened.
writeFileSync(`${PACK_PATH}.new`, Buffer.concat([size, indexText, ...parts]));
renameSync(`${PACK_PATH}.new`, PACK_PATH);
