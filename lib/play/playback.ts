// One unbroken pass of sound into an output: the pace, the pause, and the clock of what has been heard.

import { performance } from 'node:perf_hooks';
import { Condition } from '../base/condition';
import { AudioError } from '../base/errors';
import { FRAME_BYTES, framesToMs, msToFrames } from '../mix/devices/device';
import type { Entry } from './entry';
import { blend, Fader, type Levels } from './fader';
import type { Output } from './output';
import type { Queue } from './queue';
import { ReadAhead, type ReadAheadOptions } from './read-ahead';
import type { Receiver } from './reception';
import type { Slot } from './slot';

/** Waking for a write costs more than its sound does, so a long buffer is fed in longer pieces. */
const pieceFrames = ({ bufferFrames }: Output): number => msToFrames(framesToMs(bufferFrames) < 500 ? 40 : 80);

/** The longest wait for a slow source before sound starts, or starts again after running dry. */
const CUSHION_MS = 1000;

export interface PlaybackHost<E extends Entry>
  extends Levels<E>, Pick<ReadAheadOptions, 'runtime' | 'reconnects' | 'refuseFeedback'> {
  readonly queue: Queue<E>;
  isPaused(): boolean;
  /** The listener may have reached something new. */
  onProgress(): void;
}

export class Playback<E extends Entry> {
  readonly ahead: ReadAhead<E>;
  private readonly fader: Fader<E>;
  private readonly change = new Condition();
  private output: Output | undefined;
  private isStopped = false;
  private dropping: Promise<void> | undefined;
  private reception: AbortController | undefined;
  /** All that was written has been heard. */
  private isSilent = true;
  private writtenFrames = 0;
  private heardSoFar = 0;
  /** While the output drains: when the sound ends. Its delay then counts the silence that pushes the sound through. */
  private endsAtMs: number | undefined;

  /** Decoding begins at once. */
  constructor(
    first: Slot<E>,
    private readonly host: PlaybackHost<E>,
  ) {
    this.ahead = new ReadAhead(first, host.queue, {
      ...host,
      extraFrames: () => (this.output?.bufferFrames ?? 0) + 2 * host.crossfadeFrames(),
      onChange: () => this.change.notify(),
    });
    this.fader = new Fader(this.ahead.slots, host);
  }

  /** There is nothing to play, until more is read. */
  get isStarved(): boolean {
    return this.isSilent && !this.hasSound;
  }

  private get hasSound(): boolean {
    return (this.fader.current()?.bufferedFrames ?? 0) > 0;
  }

  /** How far the listener has come in the output, or -1 before there is an output. */
  heardFrames(): number {
    if (!this.output) return -1;
    this.fader.current();
    const delay =
      this.endsAtMs === undefined
        ? this.output.delayFrames()
        : msToFrames(Math.max(0, this.endsAtMs - performance.now()));
    this.heardSoFar = Math.max(this.heardSoFar, this.writtenFrames - (this.isSilent ? 0 : delay));
    return Math.min(this.heardSoFar, this.fader.position);
  }

  /** Call it when the pause changes. */
  wake(): void {
    if (this.host.isPaused()) this.reception?.abort();
    this.change.notify();
  }

  /** Makes what has been decoded ahead agree with the queue. */
  recheck(): void {
    const kept = this.ahead.recheck();
    if (kept?.endsAt !== undefined) {
      this.fader.position = kept.endsAt;
      this.reception?.abort();
    }
    this.change.notify();
  }

  /** Closes the input and drops what the output holds. */
  stop(): void {
    if (this.isStopped) return;
    this.isStopped = true;
    this.ahead.stop();
    this.reception?.abort();
    this.dropping = this.output?.drop();
    // `play` reports a failure, if it is still running.
    this.dropping?.catch(() => undefined);
    this.change.notify();
  }

  /** Resolves on `stop`, and fails if the output does. */
  async play(output: Output): Promise<void> {
    this.output = output;
    for (this.host.onProgress(); !this.isStopped; this.host.onProgress()) {
      if (this.ahead.fault) throw this.ahead.fault.error;
      await this.step(output);
    }
    await this.dropping;
  }

  private step(output: Output): Promise<void> {
    if (this.writtenFrames > this.fader.position) return this.dropSurplus(output);
    if (this.host.isPaused()) return this.isSilent || output.hold ? this.change.wait() : this.drain(output);
    if (this.hasSound) return this.isSilent ? this.gatherCushion() : this.writePiece(output);
    if (!this.isSilent) return this.runOut(output);
    if (this.writtenFrames > 0) this.ahead.carryOver();
    const slot = this.fader.current();
    return slot?.receiver ? this.receive(slot, slot.receiver, output) : this.change.wait();
  }

  /** A card starts before its buffer is full, so decoding must not be at work then. Only idle time counts as waiting. */
  private async gatherCushion(): Promise<void> {
    const since = performance.eventLoopUtilization();
    while (!this.ahead.isSettled && !this.isStopped) {
      const leftMs = CUSHION_MS - performance.eventLoopUtilization(since).idle;
      if (leftMs <= 0) break;
      await this.change.wait(leftMs);
    }
    this.isSilent = false;
  }

  /** Waits for more sound for as long as the output has some, and then lets that end cleanly. */
  private async runOut(output: Output): Promise<void> {
    const leftMs = framesToMs(output.delayFrames());
    const dryAtMs = performance.now() + leftMs;
    while (!this.ahead.isSettled && performance.now() < dryAtMs) {
      await this.change.wait(dryAtMs - performance.now());
      if (this.hasSound || this.host.isPaused() || this.isStopped) return;
    }
    await this.drain(output);
  }

  /** An edit took out an entry whose start is in the output already. The entry before it is heard to its end first. */
  private async dropSurplus(output: Output): Promise<void> {
    const leftFrames = this.fader.position - this.heardFrames();
    if (leftFrames > 0)
      return this.change.wait(this.host.isPaused() && output.hold ? undefined : framesToMs(leftFrames));
    await output.drop();
    this.heardSoFar = this.writtenFrames = this.fader.position;
    this.isSilent = true;
  }

  private async writePiece(output: Output): Promise<void> {
    const piece = this.fader.take(pieceFrames(output));
    this.ahead.refill();
    await output.write(piece);
    this.writtenFrames += piece.length / FRAME_BYTES;
  }

  private async drain(output: Output): Promise<void> {
    if (!output.hold) this.endsAtMs = performance.now() + framesToMs(output.delayFrames());
    await output.drain();
    this.endsAtMs = undefined;
    this.isSilent = true;
    this.heardSoFar = this.writtenFrames;
  }

  /** Lends the output to a receiver, until it ends or is interrupted. */
  private async receive(slot: Slot<E>, receiver: Receiver, output: Output): Promise<void> {
    const { host, fader } = this;
    const { signal } = (this.reception = new AbortController());
    let outputFailure: { error: unknown } | undefined;
    const write = async (bytes: Uint8Array): Promise<void> => {
      const factor = host.factorOf(slot);
      const piece = blend({ bytes, from: slot.factor ?? factor, to: factor });
      slot.factor = factor;
      slot.beginsAt ??= fader.position;
      this.isSilent = false;
      await output.write(piece).catch((error: unknown) => {
        outputFailure = { error };
        throw error;
      });
      this.writtenFrames = fader.position += bytes.length / FRAME_BYTES;
    };
    output.needsExactDelay = true;
    try {
      await receiver({
        output: {
          bufferFrames: output.bufferFrames,
          write,
          delayFrames: () => output.delayFrames(),
          drain: () => output.drain(),
          drop: () => output.drop(),
        },
        runtime: host.runtime,
        reconnects: host.reconnects,
        refuseFeedback: host.refuseFeedback,
        signal,
        onStart: () => (slot.track ??= { name: slot.entry.name, canSeek: false, fields: [] }),
        onTitle: (text) => slot.notes.push({ kind: 'title', frame: 0, text }),
        onWarning: (text) =>
          slot.notes.push({ kind: 'warning', frame: fader.position - (slot.beginsAt ?? fader.position), text }),
      });
    } catch (error) {
      if (!signal.aborted && !(error instanceof AudioError)) throw error;
      if (!signal.aborted) slot.failure = error as AudioError;
    }
    this.reception = undefined;
    output.needsExactDelay = false;
    if (outputFailure) throw outputFailure.error;
    if (signal.aborted) {
      // What is left would be late for the sender's clock.
      await output.drop();
      this.isSilent = true;
      return;
    }
    slot.totalFrames = slot.receivedFrames;
    slot.isEmpty = !slot.track;
    this.ahead.resume();
  }
}
