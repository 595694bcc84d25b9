// Packed samples of any type to and from doubles, where full scale is 1. A double holds every integer sample exactly.

import { isInteger, S16, sameSampleType, sampleBytes, type SampleType } from './format';
import { compressAlaw, compressUlaw, expandAlaw, expandUlaw } from './g711';
import { readIntegers, writeIntegers } from './integers';
import { inWholeVectors, loopsFor, vectorArrays } from './vectors';

/** Samples handled at a time: few enough that the intermediate arrays stay in the processor's cache. */
export const CHUNK_SAMPLES = 4096;

const integers = new Int32Array(CHUNK_SAMPLES);
const floats = new Float32Array(CHUNK_SAMPLES);

export const bytesOf = (array: ArrayBufferView): Uint8Array =>
  new Uint8Array(array.buffer, array.byteOffset, array.byteLength);

let staging: Float64Array | undefined;

/**
 * Where the vector loops can work on `samples`: in place, or else on a copy. They take only s16, the usual type.
 * A copy is rounded up to whole vectors.
 */
function vectorAreaFor(type: SampleType, samples: Float64Array): Float64Array | undefined {
  if (!sameSampleType(type, S16)) return undefined;
  if (loopsFor(samples) && inWholeVectors(samples) === samples.length) return samples;
  staging ??= vectorArrays(1, CHUNK_SAMPLES)[0]!;
  return loopsFor(staging) && staging.subarray(0, (samples.length + 3) & ~3);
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
  const area = vectorAreaFor(type, out);
  if (area) {
    const { run, shorts } = loopsFor(area)!;
    shorts.set(bytes);
    run.unpack(area.byteOffset, area.length);
    if (area !== out) out.set(area.subarray(0, out.length));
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
  const area = vectorAreaFor(type, samples);
  if (area) {
    const { run, shorts } = loopsFor(area)!;
    // What fills the last vector must not count as clipped.
    if (area !== samples) area.fill(0, samples.length).set(samples);
    const clipped = run.pack(area.byteOffset, area.length);
    out.set(shorts.subarray(0, out.length));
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
