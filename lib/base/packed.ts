// Loads our own modules for the commands and their threads. Node's loader takes longer over them than a short job does,
// so the build packs them into one file, each beside the bytecode that V8 made of it. Any other Node uses the source alone.

import { openSync, readSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Script } from 'node:vm';

/**
 * A 32-bit size, an index of that size, and the modules. The index is text that is searched, since parsing all of it
 * would take as long as loading ten modules. Its first line is the `nodeIdentity` of the Node that made the bytecode.
 * Each other has, between tabs: a module's path from the build's root, with no extension; its offset from the end of
 * the index; and the sizes of its source and its bytecode.
 */
export const PACK_PATH = join(__dirname, 'modules.pack');

/**
 * Bytecode refers to the insides of one build of Node. V8 checks only its own version, which Node's patch releases
 * share, and then crashes. The size of the program tells apart two builds of one release.
 */
export function nodeIdentity(): string {
  // eslint-disable-next-line no-restricted-globals -- which Node this is, and nothing that a user sets
  const { version, platform, arch, execPath } = process;
  return `${version} ${platform} ${arch} ${statSync(execPath, { throwIfNoEntry: false })?.size}`;
}

/** Marks an import in the pack as a path from the build's root, which needs no resolving. */
export const FROM_ROOT = '#';

/** The source in the pack is an expression for this. */
type Factory = (exports: object, require: (id: string) => unknown, dirname: string) => void;

const root = join(__dirname, '../..');
const loaded = new Map<string, object>();
let pack: { fd: number; index: string; start: number; hasOurBytecode: boolean } | undefined;

let room = Buffer.allocUnsafeSlow(64 * 1024);

/** The result lasts until the next call. */
function read(fd: number, offset: number, count: number): Buffer {
  if (room.length < count) room = Buffer.allocUnsafeSlow(count);
  return room.subarray(0, readSync(fd, room, 0, count, offset));
}

function openPack(): NonNullable<typeof pack> {
  const fd = openSync(PACK_PATH, 'r');
  const indexBytes = read(fd, 0, 4).readUInt32LE(0);
  const index = read(fd, 4, indexBytes).toString('latin1');
  return { fd, index, start: 4 + indexBytes, hasOurBytecode: index.startsWith(`${nodeIdentity()}\n`) };
}

function requireInPack(id: string): unknown {
  if (id.startsWith(FROM_ROOT)) return loadPacked(id.slice(FROM_ROOT.length));
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- packages are left to Node
  return id.startsWith(root) ? loadPacked(resolve(id)) : require(id);
}
requireInPack.resolve = require.resolve;

/** `path` is from the build's root, as in `cmd/mp3dec`, or else absolute and normal. */
export function loadPacked<Module>(path: string): Module {
  const name = path.startsWith(root) ? path.slice(root.length + 1) : path;
  if (loaded.has(name)) return loaded.get(name) as Module;
  pack ??= openPack();
  const line = pack.index.indexOf(`\n${name}\t`);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- what is not in the pack is left to Node
  if (line < 0) return require(resolve(root, path)) as Module;
  const fields = pack.index.slice(line, pack.index.indexOf('\n', line + 1)).split('\t');
  const sourceBytes = Number(fields[2]);
  const bytes = read(pack.fd, pack.start + Number(fields[1]), sourceBytes + Number(fields[3]));
  const filename = `${root}/${name}.js`;
  const script = new Script(bytes.toString('utf8', 0, sourceBytes), {
    filename,
    cachedData: pack.hasOurBytecode ? bytes.subarray(sourceBytes) : undefined,
  });
  const exports = {};
  loaded.set(name, exports);
  try {
    (script.runInThisContext() as Factory)(exports, requireInPack, filename.slice(0, filename.lastIndexOf('/')));
  } catch (error) {
    loaded.delete(name);
    throw error;
  }
  return exports as Module;
}
