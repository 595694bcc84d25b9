// Packed samples of any type to and from doubles, where full scale is 1. A double holds every integer sample exactly.

import { loadWat, type WasmMemory } from '../wasm/wasm';
import { isInteger, S16, sameSampleType, sampleBytes, type SampleType } from './format';
import { compressAlaw, compressUlaw, expandAlaw, expandUlaw } from './g711';
import { readIntegers, writeIntegers } from './integers';

/** Samples handled at a time: few enough that the intermediate arrays stay in the processor's cache. */
export const CHUNK_SAMPLES = 4096;

const integers = new Int32Array(CHUNK_SAMPLES);
const floats = new Float32Array(CHUNK_SAMPLES);

export const bytesOf = (array: ArrayBufferView): Uint8Array =>
  new Uint8Array(array.buffer, array.byteOffset, array.byteLength);

/** The loops of samples.wat, and the two arrays that they work on. */
interface VectorLoops {
  readonly run: { readonly memory: WasmMemory; unpack(count: number): void; pack(count: number): number };
  readonly doubles: Float64Array;
  readonly shorts: Uint8Array;
}

let vectorLoops: VectorLoops | 'refused' | undefined;

function loadVectorLoops(): VectorLoops | 'refused' {
  try {
    const run = loadWat<VectorLoops['run']>(`${__dirname}/samples`);
    const doubles = new Float64Array(run.memory.buffer, 0, CHUNK_SAMPLES);
    return { run, doubles, shorts: new Uint8Array(run.memory.buffer, doubles.byteLength) };
  } catch {
    // The system may refuse WebAssembly its memory. The plain loops give the same results.
    return 'refused';
  }
}

/** They take only s16, the usual type. */
function vectorLoopsFor(type: SampleType): VectorLoops | undefined {
  if (!sameSampleType(type, S16)) return undefined;
  vectorLoops ??= loadVectorLoops();
  return vectorLoops === 'refused' ? undefined : vectorLoops;
}

function scale(samples: Int32Array, factor: number, out: Float64Array): void {
  for (let i = 0; i < out.length; i++) out[i] = samples[i]! * factor;
}

/** Rounds to nearest, halves upward, and saturates. NaN is stored as 0. Returns how many samples were out of range. */
function quantize(samples: Float64Array, bits: number, out: Int32Array): number {
  const fullScale = 2 ** (bits - 1);
  const highest = fullScale - 1;
  let clipped = 0;
  for (let i = 0; i < out.length; i++) {
    const value = Math.floor(samples[i]! * fullScale + 0.5);
    if (value > highest || value < -fullScale) {
      out[i] = value > 0 ? highest : -fullScale;
      clipped++;
    } else out[i] = value;
  }
  return clipped;
}

/** As `quantize`, for the commonest case after resampling. A loop that sees only one kind of array is much quicker. */
export function floatsToShorts(samples: Float32Array, out: Int16Array): void {
  for (let i = 0; i < out.length; i++) {
    const value = Math.floor(samples[i]! * 32768 + 0.5);
    out[i] = value > 32767 ? 32767 : value < -32768 ? -32768 : value;
  }
}

function unpackChunk(type: SampleType, bytes: Uint8Array, out: Float64Array): void {
  const vectors = vectorLoopsFor(type);
  if (vectors) {
    vectors.shorts.set(bytes);
    vectors.run.unpack(out.length);
    out.set(vectors.doubles.subarray(0, out.length));
  } else if (type.encoding === 'float') {
    bytesOf(type.bits === 64 ? out : floats).set(bytes);
    if (type.bits === 32) out.set(floats.subarray(0, out.length));
  } else if (type.encoding === 'alaw' || type.encoding === 'ulaw') {
    const expand = type.encoding === 'alaw' ? expandAlaw : expandUlaw;
    for (let i = 0; i < out.length; i++) out[i] = expand(bytes[i]!) / 32768;
  } else {
    readIntegers(type, bytes, integers.subarray(0, out.length));
    scale(integers, 2 ** (1 - type.bits), out);
  }
}

function packChunk(type: SampleType, samples: Float64Array, out: Uint8Array): number {
  if (type.encoding === 'float') {
    if (type.bits === 32) floats.set(samples);
    out.set(bytesOf(type.bits === 64 ? samples : floats.subarray(0, samples.length)));
    return 0;
  }
  const vectors = vectorLoopsFor(type);
  if (vectors) {
    vectors.doubles.set(samples);
    // What fills the last vector must not count as clipped.
    if (samples.length % 4 !== 0) vectors.doubles.fill(0, samples.length, (samples.length | 3) + 1);
    const clipped = vectors.run.pack(samples.length);
    out.set(vectors.shorts.subarray(0, out.length));
    return clipped;
  }
  const rounded = integers.subarray(0, samples.length);
  const clipped = quantize(samples, isInteger(type) ? type.bits : type.encoding === 'alaw' ? 13 : 14, rounded);
  if (isInteger(type)) writeIntegers(type, rounded, out);
  else {
    const compress = type.encoding === 'alaw' ? compressAlaw : compressUlaw;
    for (let i = 0; i < rounded.length; i++) out[i] = compress(rounded[i]!);
  }
  return clipped;
}

/** Fills `out` from the first `out.length` samples in `bytes`. */
export function unpackSamples(type: SampleType, bytes: Uint8Array, out: Float64Array): void {
  const width = sampleBytes(type);
  for (let from = 0; from < out.length; from += CHUNK_SAMPLES) {
    const to = Math.min(from + CHUNK_SAMPLES, out.length);
    unpackChunk(type, bytes.subarray(from * width, to * width), out.subarray(from, to));
  }
}

/**
 * Packs all of `samples` at the start of `out`. Integers are rounded and saturated; floats are not clipped.
 * Returns how many samples were clipped.
 */
export function packSamples(type: SampleType, samples: Float64Array, out: Uint8Array): number {
  const width = sampleBytes(type);
  let clipped = 0;
  for (let from = 0; from < samples.length; from += CHUNK_SAMPLES) {
    const to = Math.min(from + CHUNK_SAMPLES, samples.length);
    clipped += packChunk(type, samples.subarray(from, to), out.subarray(from * width, to * width));
  }
  return clipped;
}

/** What an infinite float counts as, so that one bad sample does not make every later one NaN. */
const LOUDEST = 1e6;

/** Makes NaN 0 and holds the rest within ±`limit`, before a filter spreads such a value over its neighbours. */
export function tameSamples(samples: Float64Array | Float32Array, limit = LOUDEST): void {
  for (let i = 0; i < samples.length; i++) {
    const value = samples[i]!;
    if (!(Math.abs(value) <= limit)) samples[i] = value > 0 ? limit : value < 0 ? -limit : 0;
  }
}

/** The byte pattern of one silent sample. */
export function silentSample(type: SampleType): Buffer {
  const bytes = Buffer.alloc(sampleBytes(type));
  packSamples(type, new Float64Array(1), bytes);
  return bytes;
}
