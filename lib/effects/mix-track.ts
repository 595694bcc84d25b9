import { fromDecibels } from '../pcm/decibels';
import { framesIn, NO_BYTES, sampleBytes, type Block, type PcmFormat } from '../pcm/format';
import { unpackSamples } from '../pcm/samples';

export interface TrackSettings {
  readonly gainDb?: number;
  /** Where it begins in the mix. */
  readonly atSeconds?: number;
  /** Lowers it by this much, whatever the sign, while the tracks that are not ducked sound. */
  readonly duckDb?: number;
}

export interface Track extends TrackSettings {
  /** It has the mix's channels and rate, and a sample type of its own. */
  readonly format: PcmFormat;
  readonly blocks: AsyncIterable<Block>;
}

/** Reads one track of a mix in pieces of any size, with the silence before it. */
export class MixTrackReader {
  /** For the caller to apply. */
  readonly gain: number;
  readonly format: PcmFormat;
  private readonly blocks: AsyncIterator<Block>;
  private silentSamples: number;
  private rest: Uint8Array = NO_BYTES;
  private hasEnded = false;

  constructor({ format, blocks, gainDb = 0, atSeconds = 0 }: Track) {
    this.format = format;
    this.blocks = blocks[Symbol.asyncIterator]();
    this.gain = fromDecibels(gainDb);
    this.silentSamples = framesIn(atSeconds, format) * format.channels;
  }

  /** Whether reading this many samples needs no more input, and so cannot wait. */
  has(samples: number): boolean {
    return this.hasEnded || this.silentSamples + this.rest.length / sampleBytes(this.format) >= samples;
  }

  /** The next frames as they are, in at most `maxBytes`. None means the end. */
  async readBytes(maxBytes = Infinity): Promise<Uint8Array> {
    while (this.rest.length === 0 && !this.hasEnded) {
      const next = await this.blocks.next();
      if (next.done) this.hasEnded = true;
      else this.rest = next.value.data;
    }
    const bytes = this.rest.subarray(0, maxBytes);
    this.rest = this.rest.subarray(bytes.length);
    return bytes;
  }

  /** Fills `room`, or at the end of the track less of it, and returns the part that it filled. */
  async read(room: Float64Array): Promise<Float64Array> {
    const width = sampleBytes(this.format);
    let filled = Math.min(this.silentSamples, room.length);
    room.fill(0, 0, filled);
    this.silentSamples -= filled;
    while (filled < room.length) {
      const bytes = await this.readBytes((room.length - filled) * width);
      if (bytes.length === 0) break;
      unpackSamples(this.format, bytes, room.subarray(filled, (filled += bytes.length / width)));
    }
    return room.subarray(0, filled);
  }

  close(): void {
    // Not awaited: a read may be pending on a live source, which the caller is about to close.
    void this.blocks.return?.();
  }
}
