// Drives the decoders: from inputs of any format to one stream of blocks in one format.

import type { Format } from './formats';
import type { ByteSource } from '../io/source';
import { loadModule } from '../base/lazy';
import { convertBlocks, type StreamOptions } from '../pcm/convert';
import { planConversion } from '../pcm/converter';
import { frameCount, type Block, type PcmFormat } from '../pcm/format';
import { AppendedFiles } from './appended';
import { DamageReport } from '../stream/damage';
import { skippedBlock, type DecodeContext } from '../stream/context';
import { identify } from './identify';

export interface DecodeOptions extends StreamOptions, Pick<DecodeContext, 'ignoreCrc' | 'onLoss' | 'debug'> {
  /** The formats to accept; any by default. */
  readonly formats?: readonly Format[];
  /** Chooses the output format from the first input's own, which is the default. */
  readonly target?: (source: PcmFormat) => PcmFormat;
}

export interface Input {
  /** Called when the input's turn comes. The source is closed when it ends. */
  readonly open: () => ByteSource;
  /** Takes a failure of this input, after which the next is decoded. Without it, a failure ends the stream. */
  readonly onFailure?: (error: unknown) => void;
}

/** Covers the rounding of lengths to the output rate. */
const SPARE_FRAMES = 64;

/** What inputs that are joined have in common: the output format, and the time that is still to be skipped. */
export class TrackJoiner {
  private output: PcmFormat | undefined;
  private checked: PcmFormat | undefined;
  private secondsToSkip: number;

  /** `resampledAs` is for a caller that changes the blocks' format on their way to `convertBlocks`. */
  constructor(
    private readonly options: DecodeOptions,
    private readonly resampledAs = (format: PcmFormat): PcmFormat => format,
  ) {
    this.secondsToSkip = options.startSeconds ?? 0;
  }

  readonly outputFor = (source: PcmFormat): PcmFormat => (this.output ??= this.options.target?.(source) ?? source);

  readonly skippableFrames = (format: PcmFormat): number => {
    if (this.secondsToSkip <= 0) return 0;
    if (this.secondsToSkip === Infinity) return Infinity;
    const output = this.outputFor(format);
    let leadIn = SPARE_FRAMES * Math.ceil(format.rate / output.rate);
    if (output.rate !== format.rate) {
      // The resampler must be given the whole of the run in which the seek ends.
      const { runShape } = loadModule<typeof import('../pcm/resample/runs')>(`${__dirname}/../pcm/resample/runs`);
      const { length, before } = runShape(this.resampledAs(format), output);
      leadIn += length + before;
    }
    return Math.max(0, Math.floor(this.secondsToSkip * format.rate) - leadIn);
  };

  async *blocksOf(source: ByteSource, first: Format): AsyncGenerator<Block> {
    const { engine, threads, ignoreCrc, onLoss, debug, formats } = this.options;
    const { outputFor, skippableFrames } = this;
    const damage = new DamageReport();
    const preferred = formats?.map(({ name }) => name);
    const runtime = { engine, threads };
    const appended = new AppendedFiles(source, formats, damage);
    const { skipToAppended } = appended;
    const context = {
      runtime,
      damage,
      outputFor,
      skippableFrames,
      skipToAppended,
      preferred,
      ignoreCrc,
      onLoss,
      debug,
    };
    for (let format: Format | undefined = first; format; format = await appended.next()) {
      const { decode } = await format.decoder();
      for await (const block of decode(source, context)) yield this.account(block);
    }
    // Reading a pipe to its end spares the writer a SIGPIPE.
    await source.skip(Infinity);
    damage.throwIfAny();
  }

  /** Audio that a seek has no use for becomes skipped frames too, so that a later input may still skip. */
  private account(block: Block): Block {
    // A rate that cannot be converted must fail here, where it costs only its own input.
    if (block.format !== this.checked) planConversion(block.format, this.outputFor(block.format), this.options);
    this.checked = block.format;
    const frames = frameCount(block) + (block.skippedFrames ?? 0);
    const unwanted = frames > 0 && frames <= this.skippableFrames(block.format);
    this.secondsToSkip -= frames / block.format.rate;
    return unwanted ? skippedBlock(block.format, frames) : block;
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
    for (const { open, onFailure } of inputs) {
      try {
        source = open();
        yield* joiner.blocksOf(source, await identify(source, options.formats));
      } catch (error) {
        if (!onFailure) throw error;
        onFailure(error);
      } finally {
        close();
      }
    }
  }

  try {
    yield* convertBlocks(joined(), joiner.outputFor, options);
  } finally {
    close();
  }
}

/** `decodeInputs` for one source, which it closes. */
export function decodeSource(source: ByteSource, options: DecodeOptions = {}): AsyncGenerator<Block> {
  return decodeInputs([{ open: () => source }], options);
}

export interface Measurement {
  readonly format: Format;
  /** The source's own, at its start. */
  readonly pcm: PcmFormat;
  readonly seconds: number;
}

/** Finds a stream's exact length from its framing, decoding next to nothing. The caller closes the source. */
export async function measure(source: ByteSource, options: Pick<DecodeOptions, 'engine'> = {}): Promise<Measurement> {
  const format = await identify(source);
  const joiner = new TrackJoiner({ ...options, threads: 1, startSeconds: Infinity });
  const framesByRate = new Map<number, number>();
  let pcm: PcmFormat | undefined;
  for await (const block of joiner.blocksOf(source, format)) {
    const { rate } = block.format;
    pcm ??= joiner.outputFor(block.format);
    framesByRate.set(rate, (framesByRate.get(rate) ?? 0) + (block.skippedFrames ?? 0));
  }
  const seconds = [...framesByRate].reduce((sum, [rate, frames]) => sum + frames / rate, 0);
  return { format, pcm: pcm!, seconds };
}
