// s16 to and from what codecs work on, by the vector loops of shorts.wat: the first or last step of nearly every job.
// Each function returns false, and leaves the work to a plain loop, if its input is not of the usual kind or size, or if
// the system refuses WebAssembly its memory.

import { tryLoadWat, type WasmMemory } from '../wasm/wasm';

/** The memory has three areas of this size: interleaved s16, and two for planes or for one array of words. */
const AREA_BYTES = 32 * 1024;

/** Where the right plane begins, in `integers` or `floats`. */
const RIGHT_INDEX = AREA_BYTES / 4;

/** Each loop goes over `sizeInBytes` of s16. */
interface Exports {
  readonly memory: WasmMemory;
  joinIntegers(sizeInBytes: number): void;
  joinFloats(sizeInBytes: number): void;
  splitToFloats(sizeInBytes: number, scale: number): void;
  narrow(sizeInBytes: number): void;
  narrowHalvesUp(sizeInBytes: number): void;
  /** Goes over floats instead. */
  tame(sizeInBytes: number, limit: number): void;
  widen(sizeInBytes: number): void;
}

interface Loops {
  readonly run: Exports;
  readonly shorts: Buffer;
  readonly integers: Int32Array;
  readonly floats: Float32Array;
}

let loaded: Loops | 'refused' | undefined;

function load(): Loops | 'refused' {
  const run = tryLoadWat<Exports>(`${__dirname}/shorts`);
  if (!run) return 'refused';
  const { buffer } = run.memory;
  const [integers, floats] = [new Int32Array(buffer, AREA_BYTES), new Float32Array(buffer, AREA_BYTES)];
  return { run, shorts: Buffer.from(buffer), integers, floats };
}

function loopsFor(sizeInBytes: number): Loops | undefined {
  if (sizeInBytes === 0 || sizeInBytes > AREA_BYTES) return undefined;
  loaded ??= load();
  return loaded === 'refused' ? undefined : loaded;
}

function joining<Kind extends 'integers' | 'floats'>(
  kind: Kind,
  loop: 'joinIntegers' | 'joinFloats',
): (planes: readonly Loops[Kind][], out: Uint8Array) => boolean {
  return (planes, out) => {
    const loops = planes.length === 2 && loopsFor(out.length);
    if (!loops) return false;
    const frames = out.length / 4;
    for (let channel = 0; channel < 2; channel++) {
      const plane = planes[channel]!;
      loops[kind].set(plane.length === frames ? plane : plane.subarray(0, frames), channel * RIGHT_INDEX);
    }
    loops.run[loop](out.length);
    // Here and below, fill is the one copy that is a plain memcpy even with memory that threads share.
    Buffer.from(out.buffer, out.byteOffset, out.length).fill(loops.shorts);
    return true;
  };
}

/** Fills `out` with s16 stereo, saturated. */
export const joinIntegers = joining('integers', 'joinIntegers');

/** Likewise, where full scale is 1. Samples are rounded to nearest, and NaN is 0. */
export const joinFloats = joining('floats', 'joinFloats');

function narrowing(loop: 'narrow' | 'narrowHalvesUp'): (floats: Float32Array, out: Uint8Array) => boolean {
  return (floats, out) => {
    const loops = loopsFor(out.length);
    if (!loops) return false;
    loops.floats.set(floats.subarray(0, out.length / 2));
    loops.run[loop](out.length);
    Buffer.from(out.buffer, out.byteOffset, out.length).fill(loops.shorts);
    return true;
  };
}

/** As `joinFloats`, for samples that are in order already. */
export const narrowFloats = narrowing('narrow');

/** Likewise, but a half is rounded up and not to even. */
export const narrowFloatsHalvesUp = narrowing('narrowHalvesUp');

/** A copy of f32 samples, held within ±`limit` and with NaN as 0, which lasts until any loop here is next used. */
export function tamedFloats(data: Uint8Array, limit: number): Uint8Array | false {
  const loops = loopsFor(data.length);
  if (!loops) return false;
  loops.shorts.fill(data, 0, data.length);
  loops.run.tame(data.length, limit);
  return loops.shorts.subarray(0, data.length);
}

/** Spreads s16 stereo over two planes, with each sample times `scale`, a power of two. */
export function splitToFloats(data: Uint8Array, planes: readonly Float32Array[], scale: number): boolean {
  const loops = planes.length === 2 && loopsFor(data.length);
  if (!loops) return false;
  loops.shorts.fill(data, 0, data.length);
  loops.run.splitToFloats(data.length, scale);
  planes[0]!.set(loops.floats.subarray(0, data.length / 4));
  planes[1]!.set(loops.floats.subarray(RIGHT_INDEX, RIGHT_INDEX + data.length / 4));
  return true;
}

/** Fills `out` from the first s16 samples of `data`. */
export function widenShorts(data: Uint8Array, out: Int32Array): boolean {
  const wanted = data.subarray(0, 2 * out.length);
  const loops = loopsFor(wanted.length);
  if (!loops) return false;
  loops.shorts.fill(wanted, 0, wanted.length);
  loops.run.widen(wanted.length);
  out.set(loops.integers.subarray(0, out.length));
  return true;
}
