import { Condition } from '../base/condition';
import { errorMessage } from '../base/errors';
import type { Runtime } from '../engine/backend';
import { ByteBuffer } from '../io/byte-buffer';
import { frameBytes, sameFormat, type PcmFormat } from '../pcm/format';
import { Aligner } from './aligner';
import { framesToMs, msToFrames, periodFor, type Device } from './devices/device';
import { LiveConverter } from './live-converter';

const RETRY_MS = 500;

/** How long a call may take, beyond the length of the buffer, before the device counts as stalled. */
const PATIENCE_MS = 200;

/** How far behind a device may fall before its sound is discarded. A wireless speaker takes seconds to wake. */
const MAX_BEHIND_MS = { starting: 3000, playing: 1000 };

/** Sound that a device which fell behind must play before that counts as news again. */
const SLOW_PROBATION_MS = 10_000;

/** A period of the mix. */
export interface Piece {
  /** Undefined for a rest. They are never changed. */
  readonly bytes: Uint8Array | undefined;
  readonly lengthMs: number;
  /** When it leaves the buffer, on the clock of `performance.now()`. */
  readonly dueMs: number;
}

const totalMs = (pieces: readonly Piece[]): number => pieces.reduce((sum, { lengthMs }) => sum + lengthMs, 0);

/** What a feed needs of the output that it belongs to. */
export interface FeedHost {
  readonly settings: { readonly format: PcmFormat; readonly runtime: Runtime; warn(message: string): void };
  readonly bufferMs: number;
  /** Whether the clock sets the pace, as it does for several devices. */
  readonly isShared: boolean;
  /** How long after it is due a card should play a piece, if there are rooms to keep in step with. */
  readonly cardLagMs: number | undefined;
}

/**
 * One device, and the pieces that wait for it. No call waits for the device or fails with it, save `open`, so a device
 * holds up only its own queue.
 */
export class Feed {
  /** Why it last failed, until it plays again. */
  failure: string | undefined;
  /** Sound that was discarded because the device had failed or fallen behind. */
  lostMs = 0;
  /** How long after it was due the last piece will be heard. */
  lateMs: number | undefined;
  /** Notified whenever the device finishes something. */
  readonly progress = new Condition();
  private state: 'asleep' | 'playing' | 'failed' = 'asleep';
  private retryAtMs = 0;
  /** Sound that the device must play before another failure counts as news. */
  private probationMs = 0;
  private playedMs = 0;
  private busySinceMs: number | undefined;
  /** The first is being written. Discarding them makes a new array. */
  private waiting: Piece[] = [];
  private turns = 0;
  private lastTurn: Promise<unknown> = Promise.resolve();
  private aligner: Aligner;
  /** What the aligner has yet to leave out. */
  private owedFrames = 0;
  private readonly converter: LiveConverter;
  private readonly converted = new ByteBuffer();

  constructor(
    readonly device: Device,
    private readonly host: FeedHost,
  ) {
    this.converter = new LiveConverter(host.settings.format, device.input, host.settings.runtime);
    this.aligner = new Aligner(this.rate);
  }

  get backlogMs(): number {
    return totalMs(this.waiting);
  }

  get patienceMs(): number {
    return this.host.bufferMs + PATIENCE_MS;
  }

  get isStalled(): boolean {
    return this.busySinceMs !== undefined && performance.now() - this.busySinceMs >= this.patienceMs;
  }

  get isPlaying(): boolean {
    return this.state === 'playing';
  }

  /** Whether more waits for it than bursts and keeping in step account for. */
  get isBehind(): boolean {
    return this.backlogMs > this.patienceMs + (this.lagMs ?? 0);
  }

  /** How long until all that it was given has been heard. */
  get delayMs(): number {
    return this.backlogMs + framesToMs(this.device.delayFrames(), this.rate);
  }

  get bufferedMs(): number {
    return framesToMs(this.device.bufferedFrames(), this.rate);
  }

  private get rate(): number {
    return this.device.input.rate;
  }

  private get lagMs(): number | undefined {
    return this.device.timing === 'card' ? this.host.cardLagMs : undefined;
  }

  /** Gets the device ready, and throws if it cannot be. */
  open(): Promise<void> {
    return this.inTurn(async () => {
      await this.acquire();
      this.failure = undefined;
      this.probationMs = 0;
    });
  }

  /**
   * Fills the device with silence, up to the piece that will be due at `dueMs`. So the delay is the same from the first
   * frame on, and a writer has all of the buffer to be late in.
   */
  start(dueMs: number, isOpen = false): Promise<void> {
    this.state = 'playing';
    return this.attempt(async () => {
      if (!isOpen) await this.acquire();
      await this.prime(dueMs);
    });
  }

  play(piece: Piece): void {
    if (this.state === 'playing' && this.isTooFarBehind()) this.fallBehind();
    if (this.state !== 'playing') {
      if (piece.bytes) this.lostMs += piece.lengthMs;
      if (this.state === 'failed' && this.turns === 0 && performance.now() >= this.retryAtMs) this.retry();
      return;
    }
    const { waiting } = this;
    waiting.push(piece);
    void this.attempt(async () => {
      if (waiting === this.waiting) await this.send(piece);
      waiting.shift();
    });
  }

  /** Plays what waits, and then frees a card for other programs. `drain` also lets its buffer be heard. */
  stop({ drain = false, close = false } = {}): Promise<void> {
    const wasPlaying = this.state === 'playing';
    this.state = 'asleep';
    return this.inTurn(async () => {
      if (drain && wasPlaying) await this.playOut().catch(() => undefined);
      this.converter.reset();
      await (close ? this.device.close() : this.device.release());
    });
  }

  /** Says that the device has failed, once for each spell of failure. */
  report(reason: string, probationMs = 2 * this.host.bufferMs): void {
    if (this.probationMs <= 0) this.host.settings.warn(`${reason}; sound is discarded until it works`);
    this.failure = reason;
    this.probationMs = probationMs;
  }

  /** Whatever uses the device takes turns. */
  private inTurn(action: () => Promise<void>): Promise<void> {
    this.turns++;
    const turn = this.lastTurn.then(async () => {
      this.busySinceMs = performance.now();
      try {
        await action();
      } finally {
        this.turns--;
        this.busySinceMs = undefined;
        this.progress.notify();
      }
    });
    this.lastTurn = turn.catch(() => undefined);
    return turn;
  }

  private attempt(action: () => Promise<void>): Promise<void> {
    return this.inTurn(async () => {
      try {
        await action();
      } catch (error) {
        this.report(errorMessage(error));
        this.discard();
        await this.device.release();
      }
    });
  }

  private discard(): void {
    this.lostMs += totalMs(this.waiting.filter(({ bytes }) => bytes));
    this.waiting = [];
    this.retryAtMs = performance.now() + RETRY_MS;
    if (this.state === 'playing') this.state = 'failed';
  }

  private isTooFarBehind(): boolean {
    const hasStarted = this.playedMs > MAX_BEHIND_MS.starting;
    const limitMs = hasStarted ? MAX_BEHIND_MS.playing : MAX_BEHIND_MS.starting;
    return this.backlogMs > limitMs + this.host.bufferMs + (this.lagMs ?? 0);
  }

  private fallBehind(): void {
    const cause = this.isStalled ? 'it has stopped taking sound' : 'it takes sound too slowly';
    this.report(`cannot play on ${this.device.name}: ${cause}`, SLOW_PROBATION_MS);
    this.discard();
    this.retryAtMs = 0;
  }

  /** Runs beside the playing, since a device can take seconds to refuse. */
  private retry(): void {
    void this.attempt(async () => {
      await this.acquire();
      if (this.state !== 'failed') return;
      this.state = 'playing';
      await this.prime(performance.now() + this.host.bufferMs);
    });
  }

  private acquire(): Promise<void> {
    return this.device.acquire(Math.max(1, msToFrames(this.host.bufferMs, this.rate)));
  }

  /** A card starts only once it is nearly full, whatever the time. */
  private prime(dueMs: number): Promise<void> {
    const { device, rate } = this;
    this.converter.reset();
    this.aligner = new Aligner(rate);
    this.playedMs = this.owedFrames = 0;
    this.lateMs = undefined;
    const full = device.bufferFrames - periodFor(device.bufferFrames, rate);
    const keepsTime = this.host.isShared && device.timing !== 'card';
    const frames = keepsTime ? Math.min(full, msToFrames(dueMs - performance.now(), rate)) : full;
    return device.rest(Math.max(0, frames - device.bufferedFrames()));
  }

  private async playOut(): Promise<void> {
    await this.writeTail();
    await this.device.drain();
  }

  private async send({ bytes, lengthMs, dueMs }: Piece): Promise<void> {
    const { device, rate } = this;
    const correction = this.correction(dueMs, !bytes);
    const added = Math.max(0, correction);
    this.owedFrames -= Math.min(0, correction);
    if (bytes) {
      await this.write(this.convert(bytes), added);
      this.playedMs += lengthMs;
      this.probationMs -= lengthMs;
      if (this.state === 'playing') this.failure = undefined;
    } else {
      await this.writeTail();
      const frames = msToFrames(lengthMs, rate);
      await this.rest(frames + added - this.takeOwed(frames));
    }
    this.lateMs = performance.now() + framesToMs(device.delayFrames(), rate) - (dueMs + lengthMs);
  }

  /** The frames to add before a piece, or to leave out, for a card that does not set the pace itself. */
  private correction(dueMs: number, isSilence: boolean): number {
    const { device, rate, lagMs, host } = this;
    if (device.timing !== 'card' || !host.isShared || this.owedFrames > 0) return 0;
    const fullFrames = device.bufferFrames - periodFor(device.bufferFrames, rate);
    if (lagMs === undefined) {
      // It has only to keep from running dry and from falling ever further behind.
      const isLow = device.bufferedFrames() < fullFrames / 4;
      return this.aligner.correction(Number(this.isBehind) - Number(isLow), isSilence, false);
    }
    const lateMs = performance.now() + framesToMs(device.delayFrames(), rate) - (dueMs + lagMs);
    // It cannot be made earlier than its own delay allows.
    const waitedMs = Math.max(0, performance.now() + framesToMs(fullFrames, rate) - dueMs);
    return this.aligner.correction(Math.min(lateMs, waitedMs), isSilence, true);
  }

  private takeOwed(most: number): number {
    const frames = Math.min(most, this.owedFrames);
    this.owedFrames -= frames;
    return frames;
  }

  private convert(bytes: Uint8Array): Uint8Array {
    if (sameFormat(this.converter.from, this.converter.to)) return bytes;
    this.converted.clear();
    this.converter.push(bytes, this.converted);
    return this.converted.bytes;
  }

  /** One added frame repeats the first. More are silence. */
  private async write(bytes: Uint8Array, addedFrames: number): Promise<void> {
    const width = frameBytes(this.device.input);
    if (addedFrames > 1) await this.rest(addedFrames);
    const skipped = this.takeOwed(bytes.length / width);
    if (skipped > 1) this.lostMs += framesToMs(skipped, this.rate);
    const rest = bytes.subarray(skipped * width);
    await this.device.write(addedFrames === 1 ? Buffer.concat([rest.subarray(0, width), rest]) : rest);
  }

  /** In steps, so that a long one does not pass for a stall. */
  private async rest(frames: number): Promise<void> {
    const step = periodFor(this.device.bufferFrames, this.rate);
    for (let left = frames; left > 0; left -= step) {
      await this.device.rest(Math.min(left, step));
      this.busySinceMs = performance.now();
    }
  }

  /** What the resampler holds of a sound that has ended. */
  private async writeTail(): Promise<void> {
    this.converted.clear();
    this.converter.drain(this.converted);
    if (this.converted.length > 0) await this.device.write(this.converted.bytes);
  }
}
