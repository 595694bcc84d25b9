// What a format's folder provides in order to be decoded, and what it is given.

import type { BackendTable, Runtime } from '../engine/backend';
import type { ByteSource } from '../io/source';
import type { Layout } from '../pcm/channels';
import { F32, frameBytes, NO_BYTES, S16, sameFormat, type Block, type PcmFormat } from '../pcm/format';
import type { DamageReport } from './damage';

export interface DecodeContext {
  readonly runtime: Runtime;
  /** Takes the faults that decoding can go on after. */
  readonly damage: DamageReport;
  /** The format that audio whose own format is `source` will be converted to. */
  outputFor(source: PcmFormat): PcmFormat;
  /**
   * How many frames, counted from the end of the last block given, a seek has no use for.
   * A decoder may pass over any number of them, and then says so with a `skippedBlock`.
   */
  skippableFrames(format: PcmFormat): number;
  /**
   * For a decoder that would pass over what it does not know, to call where a frame, page or chunk has ended.
   * Consumes any tags there. True means that another file follows, and the decoder must end and leave it unread.
   */
  readonly skipToAppended: () => Promise<boolean>;
  /** Where a container holds several streams: the names of the formats to choose first. */
  readonly preferred?: readonly string[];
  /** Decode MPEG frames whose CRC is wrong. */
  readonly ignoreCrc?: boolean;
  /** Hears of what is ordinary in a broadcast, and so no fault, but shows that a file has lost audio. */
  readonly onLoss?: (message: string) => void;
  readonly debug?: (line: string) => void;
}

/** The exports of a format's decoding module. */
export interface Decoder {
  /** The first block may be empty, so that a stream with no audio still tells its format. */
  readonly decode: (source: ByteSource, context: DecodeContext) => AsyncGenerator<Block>;
  readonly backends?: readonly BackendTable<never>[];
}

/** For audio inside a container, which alone knows where it ends. */
export const nothingAppended = (): Promise<boolean> => Promise.resolve(false);

export const emptyBlock = (format: PcmFormat): Block => ({ format, data: NO_BYTES });

export const skippedBlock = (format: PcmFormat, skippedFrames: number): Block => ({
  format,
  data: NO_BYTES,
  skippedFrames,
});

/** A lossy source's own width counts as 16 bits. Its codec gives those only if no conversion follows, and else floats. */
export function lossyFormat(layout: Layout, rate: number, context: DecodeContext): PcmFormat {
  const own = { ...S16, ...layout, rate };
  return sameFormat(own, context.outputFor(own)) ? own : { ...own, ...F32 };
}

const SILENCE_BYTES = 64 * 1024;

/** For signed and float formats, whose silence is zeros. */
export function* silentBlocks(format: PcmFormat, frames: number): Generator<Block> {
  const width = frameBytes(format);
  const step = Math.floor(SILENCE_BYTES / width);
  for (let left = frames; left > 0; left -= step) yield { format, data: Buffer.alloc(Math.min(left, step) * width) };
}
