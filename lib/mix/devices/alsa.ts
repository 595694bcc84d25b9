import type { Runtime } from '../../engine/backend';
import { ioError } from '../../base/errors';
import { ByteBuffer } from '../../io/byte-buffer';
import { Converter, planConversion } from '../../pcm/converter';
import { DEFAULT_FORMAT, frameBytes, type PcmFormat } from '../../pcm/format';
import type { Fill } from './alsa-playback';
import { AlsaThread } from './alsa-thread';
import { DEFAULT_BUFFER_MS, FRAME_BYTES, msToFrames, periodFor, type Control, type Device } from './device';
import { Pacer } from './pacer';

const EMPTY: Fill = { bufferedFrames: 0, delayFrames: 0 };

/** Lists and controls have a thread apart, so that asking for them never makes a card wait for its sound. */
const enquiries = new AlsaThread();

/** The PCMs that ALSA lists for playback; none where there is no ALSA. */
export const listAlsaDevices = (): Promise<string[]> => enquiries.call('playbackNames').catch(() => []);

/** An ALSA PCM. The sound is converted where it cannot take the default format. */
export class AlsaDevice implements Device {
  readonly timing = 'card';
  readonly input = DEFAULT_FORMAT;
  format: PcmFormat = DEFAULT_FORMAT;
  bufferFrames = msToFrames(DEFAULT_BUFFER_MS);
  private thread: AlsaThread | undefined;
  private converter: Converter | undefined;
  private readonly converted = new ByteBuffer();
  /** Frames that went into the converter and have yet to come out. */
  private heldFrames = 0;
  private fill = EMPTY;
  private filledAtMs = 0;
  /** For plugins, such as `file`, that take sound as fast as it comes. */
  private readonly pacer = new Pacer();
  private drops = 0;

  constructor(
    readonly name: string,
    private readonly runtime: Runtime,
  ) {}

  async acquire(bufferFrames: number): Promise<void> {
    const setup = await this.attempt('open', (thread) => thread.call('open', this.name, bufferFrames));
    this.format = setup.format;
    this.bufferFrames = Math.round(this.toDefaultRate(setup.bufferFrames));
    this.forget();
  }

  async write(bytes: Uint8Array): Promise<void> {
    const step = periodFor(this.bufferFrames) * FRAME_BYTES;
    for (let at = 0, drops = this.drops; at < bytes.length && drops === this.drops; at += step) {
      await this.send(bytes.subarray(at, at + step));
    }
  }

  rest(frames: number): Promise<void> {
    return this.write(new Uint8Array(frames * FRAME_BYTES));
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
    const period = periodFor(this.bufferFrames);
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
    this.thread?.giveBack();
    this.thread = undefined;
  }

  controls(): Promise<Control[]> {
    return enquiries.call('readControls', this.name).catch(() => []);
  }

  async setControl(control: Control): Promise<void> {
    try {
      await enquiries.call('writeControl', this.name, control);
    } catch (error) {
      throw ioError(`cannot set ${control.name} on ${this.name}`, error);
    }
  }

  private async send(bytes: Uint8Array): Promise<void> {
    const drops = this.drops;
    this.converter ??= new Converter(planConversion(DEFAULT_FORMAT, this.format, this.runtime));
    this.converted.clear();
    this.converter.push(bytes, this.converted);
    const frames = this.toDefaultRate(this.converted.length / frameBytes(this.format));
    this.heldFrames += bytes.length / FRAME_BYTES - frames;
    const fill = await this.attempt('play on', (thread) => thread.call('write', this.converted.bytes));
    if (drops !== this.drops) return;
    this.fill = fill;
    this.filledAtMs = performance.now();
    if (fill.bufferedFrames > 0 || fill.delayFrames > 0) return;
    this.pacer.add(frames);
    await this.pacer.fallTo(this.bufferFrames - periodFor(this.bufferFrames));
  }

  /** What is left now of a count of the card's frames that was taken at the last write. */
  private remaining(cardFrames: number): number {
    const left = Math.round(this.toDefaultRate(cardFrames)) - msToFrames(performance.now() - this.filledAtMs);
    return Math.max(left, this.pacer.bufferedFrames());
  }

  private toDefaultRate(cardFrames: number): number {
    return (cardFrames * DEFAULT_FORMAT.rate) / this.format.rate;
  }

  private forget(): void {
    this.drops++;
    this.converter?.close();
    this.converter = undefined;
    this.heldFrames = 0;
    this.fill = EMPTY;
    this.pacer.clear();
  }

  private async attempt<Result>(verb: string, call: (thread: AlsaThread) => Promise<Result>): Promise<Result> {
    try {
      return await call((this.thread ??= AlsaThread.take()));
    } catch (error) {
      throw ioError(`cannot ${verb} ${this.name}`, error);
    }
  }
}
