import { ByteBuffer } from '../io/byte-buffer';
import type { ClipOptions } from '../pcm/converter';
import { sampleBytes, type SampleType } from '../pcm/format';
import { packSamples } from '../pcm/samples';

/** Output is gathered up to this size, which spares writes. */
export const PIECE_BYTES = 256 * 1024;

/** The one place where effects are rounded. It gathers the bytes, and counts what was clipped. */
export class Packer {
  private readonly out = new ByteBuffer();
  private clippedSamples = 0;

  constructor(
    private readonly type: SampleType,
    private readonly options: ClipOptions,
  ) {}

  get isFull(): boolean {
    return this.out.length >= PIECE_BYTES;
  }

  add(samples: Float64Array): void {
    this.clippedSamples += packSamples(this.type, samples, this.out.extend(samples.length * sampleBytes(this.type)));
  }

  /** Removes what it has gathered. That lasts until the next `add`. */
  take(): Uint8Array {
    const { bytes } = this.out;
    this.out.clear();
    return bytes;
  }

  reportClipping(): void {
    if (this.clippedSamples > 0) this.options.onClip?.(this.clippedSamples);
  }
}
