// What adapters need in order to drive a package's WebAssembly directly.

import { readFileSync } from 'node:fs';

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

/** Instantiates a package's .wasm file, which is compiled once for each thread. */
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
export const TYPE = { i32: 0x7f, v128: 0x7b, function: 0x60 } as const;
export const SECTION = { type: 1, import: 2, function: 3, memory: 5, export: 7, code: 10 } as const;

/** Bytes after their count, which is written seven bits at a time. */
const sized = (bytes: readonly number[]): number[] => [0x80 | (bytes.length & 0x7f), bytes.length >> 7, ...bytes];

export function section(id: number, entries: readonly (readonly number[])[]): number[] {
  return [id, ...sized([entries.length, ...(id === SECTION.code ? entries.map(sized) : entries).flat()])];
}

/** Assembles a small module of our own. */
export const moduleOf = (sections: readonly number[][]): object =>
  new wasm.Module(Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0, ...sections.flat()));

/**
 * Makes a C function pointer of a callback whose arguments are all 32-bit. A table takes only WebAssembly functions,
 * so the callback goes through a module that does nothing but import it as "a"."a" and export it as "a".
 */
export function functionPointer(
  table: WasmTable,
  callback: (...words: number[]) => unknown,
  arity: number,
  returns: boolean,
): number {
  const type = [TYPE.function, arity, ...new Array<number>(arity).fill(TYPE.i32), ...(returns ? [1, TYPE.i32] : [0])];
  const name = [1, 0x61];
  const module = moduleOf([
    section(SECTION.type, [type]),
    section(SECTION.import, [[...name, ...name, 0, 0]]),
    section(SECTION.export, [[...name, 0, 0]]),
  ]);
  const index = table.grow(1);
  table.set(index, (new wasm.Instance(module, { a: { a: callback } }).exports as { a: unknown }).a);
  return index;
}
