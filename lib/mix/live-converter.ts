import type { Runtime } from '../engine/backend';
import type { ByteBuffer } from '../io/byte-buffer';
import { Converter, planConversion, type Conversion } from '../pcm/converter';
import { frameBytes, sameFormat, type PcmFormat } from '../pcm/format';
import { resampledLength } from '../pcm/resample/resampler';

/** Converts sound that stops and starts. A resampler holds the last few milliseconds back until `drain`. */
export class LiveConverter {
  private readonly plan: Conversion;
  private converter: Converter | undefined;
  private framesIn = 0;
  private framesOut = 0;

  /** Throws if the rates are too far apart. */
  constructor(
    readonly from: PcmFormat,
    readonly to: PcmFormat,
    runtime: Runtime,
  ) {
    this.plan = planConversion(from, to, runtime);
  }

  /** What `drain` would give. */
  get heldFrames(): number {
    return resampledLength(this.framesIn, this.from.rate, this.to.rate) - this.framesOut;
  }

  /** Takes whole frames, and adds to `out`. */
  push(bytes: Uint8Array, out: ByteBuffer): void {
    if (sameFormat(this.from, this.to)) return out.append(bytes);
    const before = out.length;
    (this.converter ??= new Converter(this.plan)).push(bytes, out);
    this.framesIn += bytes.length / frameBytes(this.from);
    this.framesOut += (out.length - before) / frameBytes(this.to);
  }

  /** Ends the present sound. Another may be pushed afterwards. */
  drain(out: ByteBuffer): void {
    if (this.from.rate === this.to.rate) return;
    this.converter?.end(out);
    this.reset();
  }

  /** Forgets what is held, and frees the resampler. */
  reset(): void {
    this.converter?.close();
    this.converter = undefined;
    this.framesIn = this.framesOut = 0;
  }
}
