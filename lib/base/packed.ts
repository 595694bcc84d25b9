// Loads our own modules for the commands and their threads. Node's loader takes longer over them than a short job does,
// so the build packs them into one file, each beside the bytecode that V8 made of it. Any other Node uses the source alone.

import { openSync, readSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Script } from 'node:vm';

/** A 32-bit size, an index of that size in JSON, and the modules. */
export const PACK_PATH = join(__dirname, 'modules.pack');

/** By path from the build's root, with no extension. Offsets count from the end of the index. */
export type PackedModules = Record<string, [offset: number, sourceBytes: number, bytecodeBytes: number] | undefined>;

export interface PackIndex {
  /** The `nodeIdentity` of the Node that made the bytecode. */
  readonly madeBy: string;
  readonly modules: PackedModules;
}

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
let pack: { fd: number; modules: PackedModules; start: number; hasOurBytecode: boolean } | undefined;

function read(fd: number, offset: number, count: number): Buffer {
  const bytes = Buffer.allocUnsafe(count);
  readSync(fd, bytes, 0, count, offset);
  return bytes;
}

function openPack(): NonNullable<typeof pack> {
  const fd = openSync(PACK_PATH, 'r');
  const indexBytes = read(fd, 0, 4).readUInt32LE(0);
  const { madeBy, modules } = JSON.parse(read(fd, 4, indexBytes).toString()) as PackIndex;
  return { fd, modules, start: 4 + indexBytes, hasOurBytecode: madeBy === nodeIdentity() };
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
  const entry = pack.modules[name];
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- what is not in the pack is left to Node
  if (!entry) return require(resolve(root, path)) as Module;
  const [offset, sourceBytes, bytecodeBytes] = entry;
  const bytes = read(pack.fd, pack.start + offset, sourceBytes + bytecodeBytes);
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
