import { sampleBytes, type SampleType } from '../pcm/format';
import { CHUNK_SAMPLES, packSamples, unpackSamples } from '../pcm/samples';
import { MAX_PUSH_BYTES, type Effect } from './effect';

function multiply(samples: Float64Array, factor: number): void {
  for (let i = 0; i < samples.length; i++) samples[i]! *= factor;
}

function computed(type: SampleType, factor: number): Effect {
  const width = sampleBytes(type);
  const chunk = new Float64Array(CHUNK_SAMPLES);
  const out = new Uint8Array(MAX_PUSH_BYTES);
  return {
    push(data) {
      for (let at = 0; at < data.length; at += chunk.length * width) {
        const samples = chunk.subarray(0, (data.length - at) / width);
        unpackSamples(type, data.subarray(at), samples);
        multiply(samples, factor);
        packSamples(type, samples, out.subarray(at));
      }
      return out.subarray(0, data.length);
    },
  };
}

/** Samples of one or two bytes have so few values that every pair of bytes is scaled once, beforehand. */
function tabulated(type: SampleType, factor: number): Effect {
  const pairs = new Uint16Array(2 ** 16);
  for (let pair = 0; pair < pairs.length; pair++) pairs[pair] = pair;
  const table = new Uint16Array(computed(type, factor).push(new Uint8Array(pairs.buffer)).slice().buffer);
  const words = new Int32Array(MAX_PUSH_BYTES / 4);
  const bytes = new Uint8Array(words.buffer);

  // On arrays that never change, this runs twice as fast as on arguments, which more than pays for the copy.
  function lookUp(count: number): void {
    for (let i = 0; i < count; i += 2) {
      const first = words[i]!;
      const second = words[i + 1]!;
      words[i] = table[first & 0xffff]! | (table[first >>> 16]! << 16);
      words[i + 1] = table[second & 0xffff]! | (table[second >>> 16]! << 16);
    }
  }

  return {
    push(data) {
      bytes.set(data);
      lookUp((data.length + 3) >> 2);
      return bytes.subarray(0, data.length);
    },
  };
}

/** Multiplies every sample. Integers are rounded to nearest and saturated; floats are not clipped. */
export function amplifier(type: SampleType, factor: number): Effect {
  if (factor === 1) return { push: (data) => data };
  return sampleBytes(type) <= 2 ? tabulated(type, factor) : computed(type, factor);
}
