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

/** A card whose buffer is low for more pieces in a row has a fast clock, and not a moment's bad luck. */
const MAX_LOW_PIECES = 15;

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
  private lowPieces = 0;
  /** What it was last delayed by. When that is called off, the sound stays as late until the next silence. */
  private lastLagMs = 0;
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

  /** What the buffer holds when the next piece is wanted. */
  private get fullFrames(): number {
    return this.device.bufferFrames - periodFor(this.device.bufferFrames, this.rate);
  }

  /** When a frame that is written now will be heard. */
  private get nextHeardMs(): number {
    return performance.now() + framesToMs(this.device.delayFrames(), this.rate);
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
    return this.backlogMs > limitMs + this.host.bufferMs + (this.lagMs ?? this.lastLagMs);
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
    this.playedMs = this.owedFrames = this.lastLagMs = 0;
    this.lateMs = undefined;
    const keepsTime = this.host.isShared && device.timing !== 'card';
    const frames = keepsTime ? Math.min(this.fullFrames, msToFrames(dueMs - performance.now(), rate)) : this.fullFrames;
    return device.rest(Math.max(0, frames - device.bufferedFrames()));
  }

  private async playOut(): Promise<void> {
    await this.writeTail();
    await this.device.drain();
  }

  private async send(piece: Piece): Promise<void> {
    const { bytes, lengthMs, dueMs } = piece;
    const correction = this.correction(piece);
    this.owedFrames -= Math.min(0, correction);
    if (correction > 1) await this.restUntil(dueMs + this.lagMs!);
    if (bytes) {
      await this.write(this.convert(bytes), correction === 1);
      this.playedMs += lengthMs;
      this.probationMs -= lengthMs;
      if (this.state === 'playing') this.failure = undefined;
    } else {
      await this.writeTail();
      const frames = msToFrames(lengthMs, this.rate) + Number(correction === 1);
      await this.device.rest(frames - this.takeOwed(frames));
    }
    this.lateMs = this.nextHeardMs - (dueMs + lengthMs);
  }

  /** The frames to add before a piece, or to leave out, for a card that does not set the pace itself. */
  private correction({ bytes, lengthMs, dueMs }: Piece): number {
    const { device, lagMs } = this;
    if (device.timing !== 'card' || !this.host.isShared || this.owedFrames > 0) return 0;
    if (lagMs === undefined) {
      // It has only to keep from running dry and from falling ever further behind.
      this.lowPieces = device.bufferedFrames() < this.fullFrames / 4 ? this.lowPieces + 1 : 0;
      return Number(this.lowPieces > MAX_LOW_PIECES) - Number(this.backlogMs > this.patienceMs + this.lastLagMs);
    }
    this.lastLagMs = lagMs;
    // It cannot be made earlier than its own delay allows.
    const waitedMs = Math.max(0, performance.now() + framesToMs(this.fullFrames, this.rate) - dueMs);
    return this.aligner.correction(Math.min(this.nextHeardMs - (dueMs + lagMs), waitedMs), lengthMs, !bytes);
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

  private async write(bytes: Uint8Array, repeatsFrame: boolean): Promise<void> {
    const width = frameBytes(this.device.input);
    const skipped = this.takeOwed(bytes.length / width);
    if (skipped > 1) this.lostMs += framesToMs(skipped, this.rate);
    const rest = bytes.subarray(skipped * width);
    await this.device.write(repeatsFrame ? Buffer.concat([rest.subarray(0, width), rest]) : rest);
  }

  /** Measures again after each step, since a card that has only just started does not yet know its delay. */
  private async restUntil(heardMs: number): Promise<void> {
    const step = periodFor(this.device.bufferFrames, this.rate);
    for (let frames = Infinity; frames > step; this.busySinceMs = performance.now()) {
      frames = msToFrames(heardMs - this.nextHeardMs, this.rate);
      if (frames > 0) await this.device.rest(Math.min(frames, step));
    }
  }

  /** What the resampler holds of a sound that has ended. */
  private async writeTail(): Promise<void> {
    this.converted.clear();
    this.converter.drain(this.converted);
    if (this.converted.length > 0) await this.device.write(this.converted.bytes);
  }
}
