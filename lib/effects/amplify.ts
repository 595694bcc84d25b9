import { ByteBuffer } from '../io/byte-buffer';
import { sampleBytes, type SampleType } from '../pcm/format';
import { CHUNK_SAMPLES, packSamples, unpackSamples } from '../pcm/samples';
import type { Effect } from './effect';

/** Small enough to stay in the processor's cache. */
const LOOKUP_WORDS = 8192;

function multiply(samples: Float64Array, factor: number): void {
  for (let i = 0; i < samples.length; i++) samples[i]! *= factor;
}

function computed(type: SampleType, factor: number): Effect {
  const width = sampleBytes(type);
  const chunk = new Float64Array(CHUNK_SAMPLES);
  return {
    push(data, out) {
      for (let at = 0; at < data.length; at += chunk.length * width) {
        const samples = chunk.subarray(0, (data.length - at) / width);
        unpackSamples(type, data.subarray(at), samples);
        multiply(samples, factor);
        packSamples(type, samples, out.extend(samples.length * width));
      }
    },
  };
}

/** Samples of one or two bytes have so few values that every pair of bytes is scaled once, beforehand. */
function tabulated(type: SampleType, factor: number): Effect {
  const pairs = new Uint16Array(2 ** 16);
  for (let pair = 0; pair < pairs.length; pair++) pairs[pair] = pair;
  const scaled = new ByteBuffer();
  computed(type, factor).push(new Uint8Array(pairs.buffer), scaled);
  const table = new Uint16Array(scaled.storage);
  const words = new Int32Array(LOOKUP_WORDS);
  const bytes = new Uint8Array(words.buffer);

  // On arrays that never change, this runs twice as fast as on arguments, which more than pays for the copying.
  function lookUp(count: number): void {
    for (let i = 0; i < count; i++) {
      const word = words[i]!;
      words[i] = table[word & 0xffff]! | (table[word >>> 16]! << 16);
    }
  }

  return {
    push(data, out) {
      for (let at = 0; at < data.length; at += bytes.length) {
        const part = data.subarray(at, at + bytes.length);
        bytes.set(part);
        lookUp((part.length + 3) >> 2);
        out.append(bytes.subarray(0, part.length));
      }
    },
  };
}

/** Multiplies every sample. Integers are rounded to nearest and saturated; floats are not clipped. */
export function amplifier(type: SampleType, factor: number): Effect {
  if (factor === 1) return { push: (data, out) => out.append(data) };
  return sampleBytes(type) <= 2 ? tabulated(type, factor) : computed(type, factor);
}
