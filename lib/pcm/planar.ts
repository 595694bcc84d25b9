// Between interleaved PCM and the one array for each channel that codecs work on.

import { S16, sameSampleType, sampleBytes, type PcmFormat } from './format';
import { readIntegers } from './integers';
import { joinFloats, joinIntegers, narrowFloats, splitToFloats } from './shorts';

/** Adding this to a double leaves the nearest whole number in its low 32 bits, with no branch and no call. */
const ROUNDER = 2 ** 52 + 2 ** 51;

function toShorts(plane: Float32Array, scale: number, out: Int16Array, first: number, step: number): void {
  for (let i = 0, at = first; at < out.length; i++, at += step) {
    const value = plane[i]! * scale;
    out[at] = value > 32767 ? 32767 : value < -32768 ? -32768 : value + ROUNDER - ROUNDER;
  }
}

function toFloats(plane: Float32Array, scale: number, out: Float32Array, first: number, step: number): void {
  for (let i = 0, at = first; at < out.length; i++, at += step) out[at] = plane[i]! * scale;
}

/** Fills `out`, which is aligned, with interleaved s16 or f32, as `bits` says. */
export function interleaveFloats(planes: readonly Float32Array[], bits: number, out: Uint8Array, gain = 1): void {
  const channels = planes.length;
  const first = planes[0]!;
  if (bits === 16 && gain === 1 && (channels === 1 ? narrowFloats(first, out) : joinFloats(planes, out))) return;
  if (bits === 32 && gain === 1 && channels === 1)
    return out.set(new Uint8Array(first.buffer, first.byteOffset, out.length));
  if (bits === 16) {
    const shorts = new Int16Array(out.buffer, out.byteOffset, out.length / 2);
    for (let channel = 0; channel < channels; channel++)
      toShorts(planes[channel]!, gain * 32768, shorts, channel, channels);
  } else {
    const floats = new Float32Array(out.buffer, out.byteOffset, out.length / 4);
    for (let channel = 0; channel < channels; channel++) toFloats(planes[channel]!, gain, floats, channel, channels);
  }
}

function integersToBytes(
  plane: Int32Array,
  frames: number,
  width: number,
  out: DataView,
  first: number,
  step: number,
): void {
  const end = first + frames * step;
  if (width === 1) for (let i = 0, at = first; at < end; i++, at += step) out.setInt8(at, plane[i]!);
  else if (width === 2) for (let i = 0, at = first; at < end; i++, at += step) out.setInt16(at, plane[i]!, true);
  else if (width === 4) for (let i = 0, at = first; at < end; i++, at += step) out.setInt32(at, plane[i]!, true);
  else {
    for (let i = 0, at = first; at < end; i++, at += step) {
      out.setInt16(at, plane[i]!, true);
      out.setInt8(at + 2, plane[i]! >> 16);
    }
  }
}

/** Interleaves integers into `out`, as signed little-endian samples of `width` bytes. */
export function interleaveIntegers(
  planes: readonly Int32Array[],
  frames: number,
  width: number,
  out: Uint8Array,
): void {
  if (width === 2 && joinIntegers(planes, out)) return;
  const view = new DataView(out.buffer, out.byteOffset, out.length);
  planes.forEach((plane, channel) =>
    integersToBytes(plane, frames, width, view, channel * width, planes.length * width),
  );
}

/**
 * What samples are clamped to before encoding, far over full scale. An encoder's model fails on values that are absurd
 * or NaN.
 */
const LOUDEST_TO_ENCODE = 16;

export const encodable = (value: number): number =>
  Math.abs(value) <= LOUDEST_TO_ENCODE ? value : Math.sign(value) * LOUDEST_TO_ENCODE || 0;

function spreadIntegers(samples: Int32Array, first: number, step: number, scale: number, plane: Float32Array): void {
  for (let i = 0, at = first; at < samples.length; i++, at += step) plane[i] = samples[at]! * scale;
}

function spreadFloats(samples: DataView, first: number, step: number, scale: number, plane: Float32Array): void {
  for (let i = 0, at = 4 * first; at < samples.byteLength; i++, at += 4 * step) {
    plane[i] = scale * encodable(samples.getFloat32(at, true));
  }
}

let integers = new Int32Array(0);

/** Spreads whole frames of integers or f32 over one plane for each channel, where full scale becomes `fullScale`. */
export function deinterleave(
  format: PcmFormat,
  data: Uint8Array,
  planes: readonly Float32Array[],
  fullScale = 1,
): void {
  const { channels, bits } = format;
  if (format.encoding === 'float') {
    const view = new DataView(data.buffer, data.byteOffset, data.length);
    return planes.forEach((plane, channel) => spreadFloats(view, channel, channels, fullScale, plane));
  }
  const scale = fullScale / 2 ** (bits - 1);
  if (sameSampleType(format, S16) && splitToFloats(data, planes, scale)) return;
  const count = data.length / sampleBytes(format);
  if (integers.length < count) integers = new Int32Array(count);
  const samples = integers.subarray(0, count);
  readIntegers(format, data, samples);
  planes.forEach((plane, channel) => spreadIntegers(samples, channel, channels, scale, plane));
}
