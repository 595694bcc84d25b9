// Drives the decoders: from inputs of any format to one stream of blocks in one format.

import { loadModule } from '../base/lazy';
import type { ByteSource } from '../io/source';
import { convertBlocks, type StreamOptions } from '../pcm/convert';
import { planConversion } from '../pcm/converter';
import { frameBytes, frameCount, NO_BYTES, type Block, type PcmFormat } from '../pcm/format';
import { TrackDecoder } from '../stream/track-decoder';
import { TrackReader, type OpenTrack, type TrackOptions } from './tracks';

export interface DecodeOptions extends StreamOptions, TrackOptions {
  /** Leave out the output from this time on, and read no further than that needs. */
  readonly endSeconds?: number;
  /** Chooses the output format from the first input's own, which is the default. */
  readonly target?: (source: PcmFormat) => PcmFormat;
}

export interface Input {
  /** Called when the input's turn comes. The source is closed when it ends. */
  readonly open: () => ByteSource;
  /** Takes a failure of this input, after which the next is decoded. Without it, a failure ends the stream. */
  readonly onFailure?: (error: unknown) => void;
  readonly warn?: (message: string) => void;
}

/** Frames that are decoded beyond what is wanted, to cover the rounding of lengths to the output rate. */
const SPARE_FRAMES = 64;

/**
 * How far past the end a resampler is fed, in frames of the lower rate, so that it gives the bytes of a whole
 * decoding.
 */
const RESAMPLER_REACH_FRAMES = 8192;

/** What inputs that are joined have in common: the output format, and how far their audio has come. */
export class TrackJoiner {
  private output: PcmFormat | undefined;
  private checked: PcmFormat | undefined;
  private seconds = 0;
  private hasEnded = false;

  /** `resampledAs` is for a caller that changes the blocks' format on their way to `convertBlocks`. */
  constructor(
    private readonly options: DecodeOptions,
    private readonly resampledAs = (format: PcmFormat): PcmFormat => format,
  ) {}

  readonly outputFor = (source: PcmFormat): PcmFormat => (this.output ??= this.options.target?.(source) ?? source);

  /** The audio has reached `endSeconds`. */
  get isDone(): boolean {
    return this.hasEnded;
  }

  /** Damage is thrown after all the audio that could be decoded. `own` has what applies to this input alone. */
  blocksOf(source: ByteSource, own?: TrackOptions): AsyncGenerator<Block> {
    const reader = new TrackReader(source, { ...this.options, ...own });
    const decoder = new TrackDecoder(reader.context);
    return reader.each(
      (track) => this.trackBlocks(track, decoder),
      () => this.hasEnded,
    );
  }

  private async *trackBlocks({ track, codec }: OpenTrack, decoder: TrackDecoder): AsyncGenerator<Block> {
    // A track that cannot be decoded must not choose the output format.
    const output = this.output ?? this.options.target?.(codec.format) ?? codec.format;
    const range = { from: this.skippableFrames(codec.format, output), to: this.wantedFrames(codec.format, output) };
    let position = 0;
    for await (const block of decoder.blocks(track, codec, output, range)) {
      const { format } = block;
      this.output = output;
      // A rate that cannot be converted must fail here, where it costs only its own input.
      if (format !== this.checked) planConversion(format, output, this.options);
      this.checked = format;
      const frames = frameCount(block) + (block.skippedFrames ?? 0);
      position += frames;
      this.seconds += frames / format.rate;
      // Audio that a seek has no use for becomes skipped frames too, so that a later track may still skip.
      yield frames > 0 && position <= range.from ? { format, data: NO_BYTES, skippedFrames: frames } : block;
    }
    this.hasEnded = position >= range.to;
  }

  /** How many frames from here on a seek has no use for. */
  private skippableFrames(format: PcmFormat, output: PcmFormat): number {
    const seconds = (this.options.startSeconds ?? 0) - this.seconds;
    if (seconds <= 0) return 0;
    let leadIn = SPARE_FRAMES * Math.ceil(format.rate / output.rate);
    if (output.rate !== format.rate) {
      // The resampler must be given the whole of the run in which the seek ends.
      const { runShape } = loadModule<typeof import('../pcm/resample/runs')>(`${__dirname}/../pcm/resample/runs`);
      const { length, before } = runShape(this.resampledAs(format), output);
      leadIn += length + before;
    }
    return Math.max(0, Math.floor(seconds * format.rate) - leadIn);
  }

  /** How many frames from here on it takes to reach the end. */
  private wantedFrames({ rate }: PcmFormat, output: PcmFormat): number {
    const frames = Math.round(((this.options.endSeconds ?? Infinity) - this.seconds) * rate);
    if (rate !== output.rate) return frames + RESAMPLER_REACH_FRAMES * Math.ceil(rate / output.rate);
    return frames + (this.seconds > 0 ? SPARE_FRAMES : 0);
  }
}

/** Drops what was decoded beyond the end. The blocks are still read to theirs, where any damage is thrown. */
async function* endingAt(blocks: AsyncIterable<Block>, start: number, end: number): AsyncGenerator<Block> {
  let left: number | undefined;
  for await (const { format, data } of blocks) {
    left ??= Math.max(0, Math.round(end * format.rate) - Math.round(start * format.rate)) * frameBytes(format);
    if (left > 0 || data.length === 0) yield { format, data: data.subarray(0, left) };
    left = Math.max(0, left - data.length);
  }
}

/**
 * Decodes inputs one after another. The first block is empty, and tells the format of all.
 * Damage fails its input only after all the audio that could be decoded.
 */
export async function* decodeInputs(inputs: Iterable<Input>, options: DecodeOptions = {}): AsyncGenerator<Block> {
  const joiner = new TrackJoiner(options);
  let source: ByteSource | undefined;

  function close(): void {
    source?.close();
    source = undefined;
  }

  async function* joined(): AsyncGenerator<Block> {
    for (const { open, onFailure, warn = options.warn } of inputs) {
      if (joiner.isDone) return;
      try {
        source = open();
        yield* joiner.blocksOf(source, { warn });
      } catch (error) {
        if (!onFailure) throw error;
        onFailure(error);
      } finally {
        close();
      }
    }
  }

  try {
    const blocks = convertBlocks(joined(), joiner.outputFor, options);
    const { startSeconds = 0, endSeconds } = options;
    yield* endSeconds === undefined ? blocks : endingAt(blocks, startSeconds, endSeconds);
  } finally {
    close();
  }
}

/** `decodeInputs` for one source, which it closes. */
export function decodeSource(source: ByteSource, options: DecodeOptions = {}): AsyncGenerator<Block> {
  return decodeInputs([{ open: () => source }], options);
}
