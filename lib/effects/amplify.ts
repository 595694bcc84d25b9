import { sampleBytes, type SampleType } from '../pcm/format';
import { CHUNK_SAMPLES, packSamples, unpackSamples } from '../pcm/samples';
import type { Effect } from './effect';

const chunk = new Float64Array(CHUNK_SAMPLES);

function multiply(samples: Float64Array, factor: number): void {
  for (let i = 0; i < samples.length; i++) samples[i]! *= factor;
}

function scaleInPlace(type: SampleType, bytes: Uint8Array, factor: number): void {
  const width = sampleBytes(type);
  for (let at = 0; at < bytes.length; at += CHUNK_SAMPLES * width) {
    const part = bytes.subarray(at, at + CHUNK_SAMPLES * width);
    const samples = chunk.subarray(0, part.length / width);
    unpackSamples(type, part, samples);
    multiply(samples, factor);
    packSamples(type, samples, part);
  }
}

/** Two bytes at a time, four times over: the loop's own checks would otherwise cost as much as its work. */
function lookUp(table: Uint16Array, words: Uint16Array, count: number): void {
  let i = 0;
  for (; i + 4 <= count; i += 4) {
    words[i] = table[words[i]!]!;
    words[i + 1] = table[words[i + 1]!]!;
    words[i + 2] = table[words[i + 2]!]!;
    words[i + 3] = table[words[i + 3]!]!;
  }
  for (; i < count; i++) words[i] = table[words[i]!]!;
}

/** Samples of one or two bytes have so few values that every pair of bytes is scaled once, beforehand. */
function tabulated(type: SampleType, factor: number): (bytes: Uint8Array) => void {
  const table = new Uint16Array(2 ** 16);
  for (let word = 0; word < table.length; word++) table[word] = word;
  scaleInPlace(type, new Uint8Array(table.buffer), factor);
  return (bytes) => {
    const count = bytes.byteOffset % 2 === 0 ? bytes.length >> 1 : 0;
    if (count > 0) lookUp(table, new Uint16Array(bytes.buffer, bytes.byteOffset, count), count);
    scaleInPlace(type, bytes.subarray(2 * count), factor);
  };
}

/** Multiplies every sample. Integers are rounded to nearest and saturated; floats are not clipped. */
export function amplifier(type: SampleType, factor: number): Effect {
  if (factor === 1) return { push: (data, out) => out.append(data) };
  const scale =
    sampleBytes(type) <= 2 ? tabulated(type, factor) : (bytes: Uint8Array) => scaleInPlace(type, bytes, factor);
  return {
    push(data, out) {
      out.append(data);
      scale(out.bytes.subarray(out.length - data.length));
    },
  };
}
