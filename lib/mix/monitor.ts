// The mix for those who read it.

import { FileError, type Call } from '../fs/tree';
import { ByteBuffer } from '../io/byte-buffer';
import { frameBytes, NO_BYTES, type PcmFormat } from '../pcm/format';
import { silentSample } from '../pcm/samples';
import { framesToMs, MAX_BUFFER_MS, MAX_PERIOD_MS, msToFrames } from './devices/device';
import { LiveConverter } from './live-converter';
import type { Output } from './output';

/** One open of a file that gives the mix. */
export class Listener {
  /** Called when a read may have become possible. */
  onReadable: (() => void) | undefined;
  /** Of the next frame to take from the monitor. */
  private position: number;
  private readonly converted = new ByteBuffer();
  private readonly waiting = new Set<() => void>();

  constructor(
    private readonly monitor: Monitor,
    private readonly converter: LiveConverter,
  ) {
    this.position = monitor.writtenFrames;
  }

  get isReadable(): boolean {
    this.fill(1);
    return this.converted.length > 0;
  }

  /** Waits until there is something to give. */
  read(count: number, call: Call): Promise<Uint8Array> {
    if (call.nonBlocking && !this.isReadable) return Promise.reject(new FileError('EAGAIN'));
    return new Promise((resolve, reject) => {
      const retry = (): void => {
        this.fill(count);
        if (count > 0 && this.converted.length === 0) return;
        this.waiting.delete(retry);
        const bytes = Buffer.from(this.converted.bytes.subarray(0, count));
        this.converted.drop(bytes.length);
        resolve(bytes);
      };
      call.interrupt = () => this.waiting.delete(retry) && reject(new FileError('EINTR'));
      this.waiting.add(retry);
      retry();
    });
  }

  notify(): void {
    for (const retry of this.waiting) retry();
    this.onReadable?.();
  }

  close(): void {
    this.monitor.remove(this);
    this.converter.reset();
  }

  /** Converts until it has `count` bytes, or all that there is. */
  private fill(count: number): void {
    const { monitor, converter, converted } = this;
    this.position = monitor.caughtUp(this.position);
    while (converted.length < count && this.position < monitor.writtenFrames) {
      const wanted = ((count - converted.length) / frameBytes(converter.to) / converter.to.rate) * converter.from.rate;
      const bytes = monitor.bytesAt(this.position, Math.ceil(wanted));
      converter.push(bytes, converted);
      this.position += bytes.length / frameBytes(converter.from);
    }
    if (monitor.isSilent && this.position === monitor.writtenFrames) converter.drain(converted);
  }
}

/** The sound of the mix, without its rests. Listeners share one ring, which is overwritten without regard for them. */
export class Monitor {
  writtenFrames = 0;
  /** Nothing more comes until the next sound. */
  isSilent = true;
  /** How far a listener may fall behind, besides the buffer's worth that the mixer can make in one burst. */
  protected readonly slackMs: number = 1000;
  protected readonly format: PcmFormat;
  protected readonly listeners = new Set<Listener>();
  private ring = NO_BYTES;
  /** Where the newest piece begins. */
  private newestAt = 0;

  constructor(protected readonly output: Output) {
    this.format = output.settings.format;
  }

  /** Throws if the mix cannot be converted to `format`. */
  listen(format: PcmFormat): Listener {
    const listener = new Listener(this, new LiveConverter(this.format, format, this.output.settings.runtime));
    if (this.ring.length === 0) {
      this.ring = Buffer.alloc(msToFrames(this.slackMs + MAX_BUFFER_MS, this.format.rate) * frameBytes(this.format));
    }
    this.listeners.add(listener);
    return listener;
  }

  remove(listener: Listener): void {
    this.listeners.delete(listener);
  }

  publish(bytes: Buffer): void {
    this.isSilent = false;
    this.append(bytes);
  }

  rest(): void {
    if (this.isSilent) return;
    this.isSilent = true;
    for (const listener of this.listeners) listener.notify();
  }

  /** Where a listener goes on from: where it is or, if that is too far behind, the present. */
  caughtUp(position: number): number {
    const behindMs = framesToMs(this.writtenFrames - position, this.format.rate);
    return behindMs > this.slackMs + this.output.bufferMs ? this.newestAt : position;
  }

  /** Up to `frames`, valid until the next piece. */
  bytesAt(position: number, frames: number): Buffer {
    const width = frameBytes(this.format);
    const at = (position * width) % this.ring.length;
    return this.ring.subarray(at, at + Math.min(frames, this.writtenFrames - position) * width);
  }

  protected append(bytes: Buffer): void {
    if (this.listeners.size === 0) return;
    const width = frameBytes(this.format);
    const fitted = bytes.copy(this.ring, (this.writtenFrames * width) % this.ring.length);
    bytes.copy(this.ring, 0, fitted);
    this.newestAt = this.writtenFrames;
    this.writtenFrames += bytes.length / width;
    for (const listener of this.listeners) listener.notify();
  }
}

/** The mix with its silences, which are measured by the clock. It keeps no device open. */
export class Recording extends Monitor {
  protected override readonly slackMs = 10_000;
  private isPadding = true;
  /** The time of position 0. */
  private originMs = 0;
  private timer: NodeJS.Timeout | undefined;

  override listen(format: PcmFormat): Listener {
    if (this.timer) this.pad();
    else this.originMs = performance.now() - framesToMs(this.writtenFrames, this.format.rate);
    const listener = super.listen(format);
    this.timer ??= setInterval(() => this.pad(), MAX_PERIOD_MS);
    return listener;
  }

  override remove(listener: Listener): void {
    super.remove(listener);
    if (this.listeners.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  override publish(bytes: Buffer): void {
    if (this.timer) this.pad();
    this.isPadding = false;
    super.publish(bytes);
  }

  override rest(): void {
    this.isPadding = true;
  }

  override caughtUp(position: number): number {
    const next = super.caughtUp(position);
    if (next !== position) {
      const seconds = ((next - position) / this.format.rate).toFixed(1);
      this.output.settings.warn(`a reader of record fell behind, and lost ${seconds} s`);
    }
    return next;
  }

  private pad(): void {
    if (!this.isPadding) return;
    const { format } = this;
    const due = msToFrames(performance.now() - this.originMs, format.rate);
    while (this.writtenFrames < due) {
      const frames = Math.min(due - this.writtenFrames, format.rate);
      this.append(Buffer.alloc(frames * frameBytes(format), silentSample(format)));
    }
  }
}
