import { ioError } from '../../base/errors';
import type { Runtime } from '../../engine/backend';
import { ByteBuffer } from '../../io/byte-buffer';
import { Converter, planConversion } from '../../pcm/converter';
import { frameBytes, type PcmFormat } from '../../pcm/format';
import { silentSample } from '../../pcm/samples';
import { DEFAULT_BUFFER_MS, msToFrames, periodFor, type Control, type Device } from './device';
import type { Driver, Fill } from './driver';
import { DriverThread, NoAnswer } from './driver-thread';
import { Pacer } from './pacer';

const EMPTY: Fill = { bufferedFrames: 0, delayFrames: 0, atMs: 0 };

/** libao is fed a little faster than the clock, so that a card whose own clock is fast fills up and sets the pace. */
const PACE: Record<Driver, number> = { alsa: 1, ao: 1.001 };

/** Lists and controls have a thread apart, so that asking for them never makes a card wait for its sound. */
const enquiries = new DriverThread('alsa');

/** The PCMs that ALSA lists for playback; none where there is no ALSA. */
export const listAlsaDevices = (): Promise<string[]> => enquiries.call('playbackNames').catch(() => []);

/** An ALSA PCM or a driver of libao. The sound is converted where the card cannot take it as it is. */
export class CardDevice implements Device {
  readonly timing = 'card';
  format: PcmFormat;
  bufferFrames: number;
  private thread: DriverThread | undefined;
  private converter: Converter | undefined;
  private readonly converted = new ByteBuffer();
  /** Frames that went into the converter and have yet to come out. */
  private heldFrames = 0;
  private fill = EMPTY;
  /** For drivers, such as ALSA's `file`, that take sound as fast as it comes. */
  private readonly pacer: Pacer;
  private drops = 0;
  /** As last read. They stand in while a sound server does not answer. */
  private knownControls: Control[] = [];

  /** `address` is the name that the driver knows it by. */
  constructor(
    readonly name: string,
    private readonly driver: Driver,
    private readonly address: string,
    readonly input: PcmFormat,
    private readonly runtime: Runtime,
  ) {
    this.format = input;
    this.bufferFrames = msToFrames(DEFAULT_BUFFER_MS, input.rate);
    this.pacer = new Pacer(input.rate * PACE[driver]);
  }

  private get periodFrames(): number {
    return periodFor(this.bufferFrames, this.input.rate);
  }

  async acquire(bufferFrames: number): Promise<void> {
    const wanted = { format: this.input, bufferFrames };
    const setup = await this.attempt('open', (thread) => thread.call('open', this.driver, this.address, wanted));
    this.format = setup.format;
    this.bufferFrames = Math.round(this.toInputRate(setup.bufferFrames));
    this.forget();
  }

  async write(bytes: Uint8Array): Promise<void> {
    const step = this.periodFrames * frameBytes(this.input);
    for (let at = 0, drops = this.drops; at < bytes.length && drops === this.drops; at += step) {
      await this.send(bytes.subarray(at, at + step));
    }
  }

  rest(frames: number): Promise<void> {
    return this.write(Buffer.alloc(frames * frameBytes(this.input), silentSample(this.input)));
  }

  delayFrames(): number {
    return this.remaining(this.fill.delayFrames) + Math.round(this.heldFrames);
  }

  bufferedFrames(): number {
    return this.remaining(this.fill.bufferedFrames);
  }

  /** Pushes the sound through with silence. Unlike snd_pcm_drain, that empties the resampler and can be cut short. */
  async drain(): Promise<void> {
    if (this.fill === EMPTY) return;
    const period = this.periodFrames;
    const drops = this.drops;
    // The delay falls only in a device that has started, which takes a full buffer.
    for (let pushed = 0; pushed < Math.max(this.bufferFrames, this.delayFrames()) + period; pushed += period) {
      await this.rest(period);
      if (drops !== this.drops) return;
    }
    await this.drop();
  }

  async drop(): Promise<void> {
    this.forget();
    await this.attempt('stop', (thread) => thread.call('drop'));
  }

  async release(): Promise<void> {
    this.forget();
    await this.thread?.call('close').catch(() => undefined);
  }

  async close(): Promise<void> {
    await this.release();
    if (this.thread?.giveBack()) this.thread = undefined;
  }

  async controls(): Promise<Control[]> {
    if (this.driver !== 'alsa') return [];
    try {
      this.knownControls = await enquiries.call('readControls', this.address);
    } catch (error) {
      if (!(error instanceof NoAnswer)) this.knownControls = [];
    }
    return this.knownControls;
  }

  async setControl(control: Control): Promise<void> {
    try {
      await enquiries.call('writeControl', this.address, control);
    } catch (error) {
      throw ioError(`cannot set ${control.name} on ${this.name}`, error);
    }
  }

  private async send(bytes: Uint8Array): Promise<void> {
    const drops = this.drops;
    this.converter ??= new Converter(planConversion(this.input, this.format, this.runtime));
    this.converted.clear();
    this.converter.push(bytes, this.converted);
    const frames = this.toInputRate(this.converted.length / frameBytes(this.format));
    this.heldFrames += bytes.length / frameBytes(this.input) - frames;
    const fill = await this.attempt('play on', (thread) => thread.call('write', this.converted.bytes));
    if (drops !== this.drops) return;
    this.fill = fill;
    if (fill.bufferedFrames > 0 || fill.delayFrames > 0) {
      this.pacer.clear();
      this.pacer.add(this.remaining(fill.bufferedFrames));
      return;
    }
    this.pacer.add(frames);
    await this.pacer.fallTo(this.bufferFrames - this.periodFrames);
  }

  /** What is left now of a count of the card's frames that was taken at the last write. */
  private remaining(cardFrames: number): number {
    const left =
      Math.round(this.toInputRate(cardFrames)) - msToFrames(performance.now() - this.fill.atMs, this.input.rate);
    return Math.max(left, this.pacer.bufferedFrames());
  }

  private toInputRate(cardFrames: number): number {
    return (cardFrames * this.input.rate) / this.format.rate;
  }

  private forget(): void {
    this.drops++;
    this.converter?.close();
    this.converter = undefined;
    this.heldFrames = 0;
    this.fill = EMPTY;
    this.pacer.clear();
  }

  private async attempt<Result>(verb: string, call: (thread: DriverThread) => Promise<Result>): Promise<Result> {
    try {
      return await call((this.thread ??= DriverThread.take(this.driver)));
    } catch (error) {
      throw ioError(`cannot ${verb} ${this.name}`, error);
    }
  }
}
