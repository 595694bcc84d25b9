// Loads WebAssembly: our own loops, and a package's where an adapter drives it directly.

import { readFileSync } from 'node:fs';
import { AudioError } from '../base/errors';

export interface WasmMemory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

export interface WasmTable {
  grow(count: number): number;
  set(index: number, entry: unknown): void;
}

/** The part of the global that we use. TypeScript declares it only among the types of a browser. */
interface WasmApi {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { readonly exports: unknown };
  Memory: new (limits: { initial: number; maximum: number }) => WasmMemory;
  Table: new (limits: { initial: number; maximum: number; element: 'anyfunc' }) => WasmTable;
}

export const wasm = (globalThis as unknown as { WebAssembly: WasmApi }).WebAssembly;

/** An array that one of the wasm-audio-decoders packages has placed in its heap. */
export interface HeapArray<View> {
  readonly ptr: number;
  readonly len: number;
  readonly buf: View;
}

export function unexpectedCall(): never {
  throw new Error('the WebAssembly codec aborted');
}

const modules = new Map<string, object>();

/** Instantiates a .wasm file, which is compiled once for each thread. */
export function instantiate<Exports>(path: string, imports: object): Exports {
  if (!modules.has(path)) modules.set(path, new wasm.Module(readFileSync(path)));
  return new wasm.Instance(modules.get(path)!, imports).exports as Exports;
}

export interface Standalone {
  readonly memory: WasmMemory;
  _initialize(): void;
  malloc(sizeInBytes: number): number;
}

/** For a library that Emscripten built to stand alone. It gets no files. */
export function instantiateStandalone<Exports extends Standalone>(path: string): Exports {
  const exports = instantiate<Exports>(path, {
    wasi_snapshot_preview1: new Proxy({}, { get: () => unexpectedCall }),
    env: { emscripten_notify_memory_growth: () => undefined },
  });
  exports._initialize();
  return exports;
}

export const PAGE_BYTES = 64 * 1024;

/** The error to report, if `error` says that the system refused WebAssembly its memory. */
export function memoryFailure(error: unknown, what: string): AudioError | undefined {
  if (!(error instanceof RangeError && /WebAssembly.*(allocate|out of memory)/i.test(error.message))) return undefined;
  const cure = 'raise ulimit -v, or set NODE_OPTIONS=--disable-wasm-trap-handler';
  return new AudioError('io', `there is no memory for ${what}; ${cure}`, 'ENOMEM');
}

/** Instantiates one of our own .wat files, which the build has compiled. `path` is absolute, with no extension. */
export function loadWat<Exports>(path: string, imports: object = {}): Exports {
  try {
    return instantiate(`${path}.wasm`, imports);
  } catch (error) {
    throw memoryFailure(error, 'WebAssembly') ?? error;
  }
}

/** As `loadWat`, for a caller that has a plainer way. Undefined where the system refuses WebAssembly its memory. */
export function tryLoadWat<Exports>(path: string): Exports | undefined {
  try {
    return loadWat(path);
  } catch {
    return undefined;
  }
}

/** The shapes of callback that callback.wat has: the number of 32-bit arguments, and what is returned. */
export type CallbackType = 'void(3)' | 'int(4)' | 'int(6)';

/** Makes a C function pointer of a callback. */
export function functionPointer(table: WasmTable, call: (...words: number[]) => unknown, type: CallbackType): number {
  const index = table.grow(1);
  table.set(index, loadWat<Record<CallbackType, unknown>>(`${__dirname}/callback`, { host: { call } })[type]);
  return index;
}
