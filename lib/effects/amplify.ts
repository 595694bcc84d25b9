// A fixed gain by itself. s16 has so few values that each is scaled once, beforehand, which halves the time.

import type { ClipOptions } from '../pcm/converter';
import { S16, sameSampleType, type Block } from '../pcm/format';
import { EffectRunner } from './effect';
import { applyFilter, type FrameFilter } from './filter';
import { amplifier } from './gain';
import { PIECE_BYTES } from './packer';

/** Gives what `amplifier` does. */
function tabulated(factor: number, { onClip }: ClipOptions): FrameFilter {
  const table = new Uint16Array(2 ** 16);
  /** The range of samples that do not clip. */
  let [lowest, highest] = [0, 0];
  for (let sample = -32768; sample <= 32767; sample++) {
    const scaled = Math.floor(sample * factor + 0.5);
    table[sample & 0xffff] = scaled > 32767 ? 32767 : scaled < -32768 ? -32768 : scaled;
    if (scaled > 32767 || scaled < -32768) continue;
    lowest = Math.min(lowest, sample);
    highest = sample;
  }
  const pairs = new Int32Array(PIECE_BYTES / 4);
  const [shorts, bytes] = [new Int16Array(pairs.buffer), new Uint8Array(pairs.buffer)];
  let clippedSamples = 0;

  // On arrays that never change, these run twice as fast as on arguments, which more than pays for the copy.
  function countOutside(low: number, span: number, count: number): number {
    let outside = 0;
    for (let i = 0; i < count; i++) if ((shorts[i]! - low) >>> 0 > span) outside++;
    return outside;
  }

  function lookUp(count: number): void {
    for (let i = 0; i < count; i += 2) {
      const first = pairs[i]!;
      const second = pairs[i + 1]!;
      pairs[i] = table[first & 0xffff]! | (table[first >>> 16]! << 16);
      pairs[i + 1] = table[second & 0xffff]! | (table[second >>> 16]! << 16);
    }
  }

  return {
    *push(data) {
      for (let at = 0; at < data.length;) {
        const part = data.subarray(at, (at += PIECE_BYTES));
        bytes.set(part);
        if (factor > 1) clippedSamples += countOutside(lowest, highest - lowest, part.length >> 1);
        lookUp((part.length + 3) >> 2);
        yield bytes.subarray(0, part.length);
      }
    },
    end() {
      if (clippedSamples > 0) onClip?.(clippedSamples);
      return [];
    },
  };
}

export function amplifyBlocks(
  blocks: AsyncIterable<Block>,
  factor: number,
  options: ClipOptions,
): AsyncGenerator<Block> {
  return applyFilter(blocks, (format) => {
    if (factor === 1) return { push: (data) => [data] };
    return sameSampleType(format, S16)
      ? tabulated(factor, options)
      : new EffectRunner(format, amplifier(factor), options);
  });
}
