import { DeferredFailure } from '../base/deferred-failure';
import { ByteBuffer } from '../io/byte-buffer';
import { Converter, planConversion, unroundedFormat, type ClipOptions, type ConvertOptions } from './converter';
import { frameBytes, frameCount, NO_BYTES, sameFormat, type Block, type PcmFormat } from './format';
import { resampledLength } from './resample/resampler';

export interface StreamOptions extends ConvertOptions, ClipOptions {
  /** Leave out the output before this time. */
  readonly startSeconds?: number;
}

/** The most samples converted at a time, so that widening mono to many channels needs no large buffer. */
const STEP_SAMPLES = 128 * 1024;

/** Converts chunks where the rate stays the same. */
async function* repack(
  chunks: AsyncIterable<Uint8Array>,
  from: PcmFormat,
  to: PcmFormat,
  options: StreamOptions,
): AsyncGenerator<Uint8Array, void> {
  if (sameFormat(from, to)) {
    yield* chunks;
    return;
  }
  const converter = new Converter(planConversion(from, to, options));
  const out = new ByteBuffer();
  const step = Math.floor(STEP_SAMPLES / to.channels) * frameBytes(from);
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += step) {
      out.clear();
      converter.push(chunk.subarray(at, at + step), out);
      yield out.bytes;
    }
  }
  options.onClip?.(converter.clippedSamples);
}

/** Consecutive blocks of one format, read off a stream that may go on in another. */
class Stretch {
  /** Input frames so far, skipped ones included. */
  frames = 0;
  /** The first block of the next stretch, once this one has ended. */
  following: Block | undefined;
  readonly format: PcmFormat;

  constructor(
    private block: Block | undefined,
    private readonly blocks: AsyncIterator<Block>,
  ) {
    this.format = block!.format;
  }

  /** Moves on to the first block that has audio, and returns its position. Skipped frames only come before that. */
  async findAudio(): Promise<number> {
    while (this.block) {
      this.frames += this.block.skippedFrames ?? 0;
      if (this.block.data.length > 0) break;
      await this.advance();
    }
    return this.frames;
  }

  /** The audio from frame `start` on. */
  async *chunks(start: number): AsyncGenerator<Uint8Array> {
    for (; this.block; await this.advance()) {
      const data = this.block.data.subarray(Math.max(0, start - this.frames) * frameBytes(this.format));
      this.frames += frameCount(this.block);
      if (data.length > 0) yield data;
    }
  }

  private async advance(): Promise<void> {
    const next = await this.blocks.next();
    this.block = !next.done && sameFormat(next.value.format, this.format) ? next.value : undefined;
    if (!next.done && !this.block) this.following = next.value;
  }
}

async function* convertStretch(
  stretch: Stretch,
  to: PcmFormat,
  startFrame: number,
  options: StreamOptions,
): AsyncGenerator<Uint8Array, void> {
  const from = stretch.format;
  const firstFrame = await stretch.findAudio();
  if (from.rate === to.rate) return yield* repack(stretch.chunks(startFrame), from, to, options);
  const { resampleInRuns } = await import('./resample/runs');
  // Dither is one sequence through the whole stream, and runs overlap, so dither and counting come after they are joined.
  const roundsLater = (options.dither || options.onClip) && to.encoding !== 'float';
  const resampled = roundsLater ? unroundedFormat(from, to, options) : to;
  const conversion = planConversion(from, resampled, { ...options, dither: false });
  yield* repack(resampleInRuns(stretch.chunks(0), firstFrame, startFrame, conversion, options), resampled, to, options);
}

/**
 * Converts a stream, whose format may change, to the one format that `target` chooses on seeing the first.
 * The first block given is empty, and tells that format.
 */
export async function* convertBlocks(
  blocks: AsyncIterable<Block>,
  target: (first: PcmFormat) => PcmFormat,
  options: StreamOptions = {},
): AsyncGenerator<Block> {
  const deferred = new DeferredFailure();
  const iterator = deferred.watch(blocks);
  let clipped = 0;
  const counting = { ...options, onClip: options.onClip && ((samples: number) => void (clipped += samples)) };
  try {
    const first = await iterator.next();
    if (!first.done) {
      const format = target(first.value.format);
      planConversion(first.value.format, format, options);
      yield { format, data: NO_BYTES };
      let startFrame = Math.round((options.startSeconds ?? 0) * format.rate);
      for (let block: Block | undefined = first.value; block;) {
        const stretch: Stretch = new Stretch(block, iterator);
        for await (const data of convertStretch(stretch, format, startFrame, counting)) yield { format, data };
        startFrame = Math.max(0, startFrame - resampledLength(stretch.frames, stretch.format.rate, format.rate));
        block = stretch.following;
      }
    }
    if (clipped > 0) options.onClip?.(clipped);
    deferred.rethrow();
  } finally {
    // Not awaited: a read may be pending on a live source, which the caller is about to close.
    void iterator.return(undefined);
  }
}
