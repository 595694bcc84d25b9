import type { Runtime } from '../engine/backend';
import { ByteBuffer } from '../io/byte-buffer';
import { F64, frameBytes, sameFormat, sameLayout, sampleBytes, type PcmFormat } from '../pcm/format';
import { tameSamples, unpackSamples } from '../pcm/samples';
import { LiveConverter } from './live-converter';

const DOUBLE_BYTES = Float64Array.BYTES_PER_ELEMENT;

/** A stream's sound, waiting to be mixed: PCM of any format goes in, and doubles at the mix's rate and channels come out. */
export class SampleQueue {
  private readonly doubles = new ByteBuffer();
  /** The bytes at the start of `doubles` that have been taken. */
  private takenBytes = 0;
  /** The start of a frame that a write ended in. */
  private readonly partial = new ByteBuffer();
  private converter: LiveConverter;

  /** Throws if `input` cannot be converted. */
  constructor(
    input: PcmFormat,
    mix: PcmFormat,
    private readonly runtime: Runtime,
  ) {
    this.converter = new LiveConverter(input, { ...mix, ...F64 }, runtime);
  }

  get frames(): number {
    return (this.doubles.length - this.takenBytes) / frameBytes(this.converter.to);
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
    this.converter = new LiveConverter(input, this.converter.to, this.runtime);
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
    this.converter.drain(this.doubles);
  }

  /** Removes frames from the front. They are valid until the next call. */
  take(frames: number): Float64Array {
    // Moving the rest only when that frees as much keeps a long queue as cheap as a short one.
    if (2 * this.takenBytes >= this.doubles.length) {
      this.doubles.drop(this.takenBytes);
      this.takenBytes = 0;
    }
    const samples = new Float64Array(this.doubles.storage, this.takenBytes, frames * this.converter.to.channels);
    this.takenBytes += samples.byteLength;
    return samples;
  }

  /** A partial frame stays, since the next write completes it. */
  clear(): void {
    this.converter.reset();
    this.doubles.clear();
    this.takenBytes = 0;
  }

  private convert(bytes: Uint8Array): void {
    const { from, to } = this.converter;
    const start = this.doubles.length;
    const isInShape = from.rate === to.rate && sameLayout(from, to);
    if (isInShape) this.doubles.extend((bytes.length / sampleBytes(from)) * DOUBLE_BYTES);
    else this.converter.push(bytes, this.doubles);
    const samples = new Float64Array(this.doubles.storage, start, (this.doubles.length - start) / DOUBLE_BYTES);
    if (isInShape) unpackSamples(from, bytes, samples);
    // A NaN in one stream would silence all the others.
    if (from.encoding === 'float') tameSamples(samples);
  }
}
