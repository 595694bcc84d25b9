// Straight-line fades. Only the frames inside one are converted; those between pass as they are.

import { frameBytes, framesIn, type Block, type PcmFormat } from '../pcm/format';
import { Backlog } from './backlog';
import { EffectRunner } from './effect';
import { applyFilter, type FrameFilter } from './filter';

export interface FadeSettings {
  readonly inSeconds?: number;
  readonly outSeconds?: number;
}

function fader(format: PcmFormat, inFrames: number, outFrames: number): FrameFilter {
  const width = frameBytes(format);
  const held = new Backlog(width);
  /** Of the next frame to leave. */
  let position = 0;
  /** Known once the input has ended. */
  let totalFrames = Infinity;

  function applyFades(samples: Float64Array): Float64Array[] {
    for (let i = 0; i < samples.length; position++) {
      const rising = position < inFrames ? position / inFrames : 1;
      const gain = rising * Math.min(1, (totalFrames - position) / outFrames);
      for (let channel = 0; channel < format.channels; channel++) samples[i++]! *= gain;
    }
    return [samples];
  }

  const runner = new EffectRunner(format, [() => ({ push: applyFades })]);

  return {
    *push(data) {
      held.push(data);
      for (const piece of held.take(held.length - outFrames * width)) {
        const rising = piece.subarray(0, Math.max(0, inFrames - position) * width);
        yield* runner.push(rising);
        yield piece.subarray(rising.length);
        position += (piece.length - rising.length) / width;
      }
    },
    *end() {
      totalFrames = position + held.length / width;
      for (const piece of held.take(held.length)) yield* runner.push(piece);
    },
    close: () => held.close(),
  };
}

/** Holds back only the length of the fade out. Where the two overlap, both apply. */
export function fade(
  blocks: AsyncIterable<Block>,
  { inSeconds = 0, outSeconds = 0 }: FadeSettings,
): AsyncGenerator<Block> {
  return applyFilter(blocks, (format) => fader(format, framesIn(inSeconds, format), framesIn(outSeconds, format)));
}
