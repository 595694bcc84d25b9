import type { Runtime } from '../engine/backend';
import { ByteBuffer } from '../io/byte-buffer';
import { F64, frameBytes, S16, sameFormat, type PcmFormat } from '../pcm/format';
import { tameSamples } from '../pcm/samples';
import type { Gain } from './gain';
import { LiveConverter } from './live-converter';
import type { Sum } from './sum';

/**
 * A stream's sound, waiting to be mixed, at the mix's rate and channels. It is kept as doubles, unless it comes as 16-bit
 * samples that need no conversion: the usual stream then takes a quarter of the memory, and no extra pass.
 */
export class SampleQueue {
  private readonly stored = new ByteBuffer();
  /** The frames at the start of `stored` that have been mixed. */
  private takenFrames = 0;
  /** The start of a frame that a write ended in. */
  private readonly partial = new ByteBuffer();
  private converter: LiveConverter;

  /** Throws if `input` cannot be converted. */
  constructor(
    input: PcmFormat,
    private readonly mix: PcmFormat,
    private readonly runtime: Runtime,
  ) {
    this.converter = this.converterFor(input);
  }

  get frames(): number {
    return this.stored.length / frameBytes(this.converter.to) - this.takenFrames;
  }

  /** What the resampler has yet to give for the input so far. */
  get heldFrames(): number {
    return this.converter.heldFrames;
  }

  /** The input that would bring the queue up to this length. */
  bytesToReach(frames: number): number {
    const { from, to } = this.converter;
    const inputFrames = Math.ceil(((frames - this.frames) * from.rate) / to.rate);
    return Math.max(0, inputFrames * frameBytes(from) - this.partial.length);
  }

  /** Throws if `input` cannot be converted. */
  setInput(input: PcmFormat): void {
    if (sameFormat(input, this.converter.from)) return;
    this.drain();
    const next =
      this.frames > 0 ? new LiveConverter(input, { ...this.mix, ...F64 }, this.runtime) : this.converterFor(input);
    const rest = Buffer.from(this.stored.bytes.subarray(this.takenFrames * frameBytes(this.converter.to)));
    this.clear();
    new LiveConverter(this.converter.to, next.to, this.runtime).push(rest, this.stored);
    this.converter = next;
  }

  /** Takes any number of bytes. */
  push(bytes: Uint8Array): void {
    const { partial } = this;
    if (partial.length === 0 && bytes.length % frameBytes(this.converter.from) === 0) return this.convert(bytes);
    partial.append(bytes);
    const whole = partial.length - (partial.length % frameBytes(this.converter.from));
    this.convert(partial.bytes.subarray(0, whole));
    partial.drop(whole);
  }

  /** The sound ends here, so the resampler gives what it holds. */
  drain(): void {
    this.converter.drain(this.stored);
  }

  /** Removes frames from the front, and adds them, times the gain, to `sum`. */
  mixInto(sum: Sum, frames: number, gain: Gain): void {
    const { to } = this.converter;
    const Samples = to.bits === 16 ? Int16Array : Float64Array;
    sum.add(
      new Samples(this.stored.storage as ArrayBuffer, this.takenFrames * frameBytes(to), frames * to.channels),
      gain,
    );
    this.takenFrames += frames;
    // Moving the rest only when that frees as much keeps a long queue as cheap as a short one.
    if (this.takenFrames < this.frames) return;
    this.stored.drop(this.takenFrames * frameBytes(this.converter.to));
    this.takenFrames = 0;
  }

  /** A partial frame stays, since the next write completes it. */
  clear(): void {
    this.converter.reset();
    this.stored.clear();
    this.takenFrames = 0;
  }

  private converterFor(input: PcmFormat): LiveConverter {
    const isPlain = sameFormat(input, { ...this.mix, ...S16 });
    return new LiveConverter(input, isPlain ? input : { ...this.mix, ...F64 }, this.runtime);
  }

  private convert(bytes: Uint8Array): void {
    const start = this.stored.length;
    this.converter.push(bytes, this.stored);
    if (this.converter.from.encoding !== 'float') return;
    // A NaN in one stream would silence all the others.
    tameSamples(
      new Float64Array(this.stored.storage, start, (this.stored.length - start) / Float64Array.BYTES_PER_ELEMENT),
    );
  }
}
