// Arrays of doubles in WebAssembly's memory, where the loops of samples.wat work on them in place.
// Every function that uses those loops also takes a plain array, and gives the same result, more slowly.

import { loadWat, PAGE_BYTES, type WasmMemory } from '../wasm/wasm';

/** samples.wat says what each does. */
interface Exports {
  readonly memory: WasmMemory;
  unpack(doubles: number, count: number): void;
  pack(doubles: number, count: number): number;
  multiply(doubles: number, count: number, factor: number): void;
  addTo(sum: number, doubles: number, count: number, gain: number): void;
}

interface VectorLoops {
  readonly run: Exports;
  /** Where `unpack` takes its s16 from, and `pack` leaves them. */
  readonly shorts: Uint8Array;
}

const SHORTS_BYTES = 0x2000;

const loopsByMemory = new WeakMap<ArrayBufferLike, VectorLoops>();

/** Zeroed arrays of `length` doubles each, in a memory of their own. */
export function vectorArrays(count: number, length: number): Float64Array[] {
  const sizeInBytes = 16 * Math.ceil(length / 2);
  let buffer: ArrayBuffer;
  try {
    const run = loadWat<Exports>(`${__dirname}/samples`);
    run.memory.grow(Math.floor((SHORTS_BYTES + count * sizeInBytes) / PAGE_BYTES));
    buffer = run.memory.buffer;
    loopsByMemory.set(buffer, { run, shorts: new Uint8Array(buffer, 0, SHORTS_BYTES) });
  } catch {
    // The system may refuse WebAssembly its memory.
    buffer = new ArrayBuffer(SHORTS_BYTES + count * sizeInBytes);
  }
  return Array.from(
    { length: count },
    (_, index) => new Float64Array(buffer, SHORTS_BYTES + index * sizeInBytes, length),
  );
}

/** The loops that can reach `samples`, if it is part of one of those arrays. */
export const loopsFor = (samples: Float64Array): VectorLoops | undefined => loopsByMemory.get(samples.buffer);

/** How many of the first samples a loop can take, as it takes four at a time. */
export const inWholeVectors = (samples: Float64Array): number => samples.length & ~3;
