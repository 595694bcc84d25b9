// One unbroken pass of a sequence into an output: the pace, the pause, and the clock of what has been heard.

import { performance } from 'node:perf_hooks';
import { Condition } from '../base/condition';
import type { Runtime } from '../engine/backend';
import { FRAME_BYTES, framesToMs, msToFrames } from '../mix/devices/device';
import type { Entry } from './entry';
import type { Output } from './output';
import { ReadAhead } from './read-ahead';
import { Sequence, type Mark, type Start } from './sequence';

const PIECE_FRAMES = msToFrames(40);

/** The longest wait for a slow source before sound starts, or starts again after running dry. */
const CUSHION_MS = 1000;

export class Playback {
  private readonly stopping = new AbortController();
  private readonly change = new Condition();
  private readonly marks: Mark[];
  private readonly ahead: ReadAhead;
  private isPaused = false;
  /** All that was written has been heard. */
  private isSilent = true;
  private writtenFrames = 0;
  private heardFrames = 0;
  /** While the output drains: when the sound ends. Its delay then counts the silence that pushes the sound through. */
  private endsAtMs: number | undefined;

  /** Decoding begins at once. */
  constructor(
    entries: Entry[],
    private readonly start: Start,
    private readonly output: Output,
    runtime: Runtime,
  ) {
    const sequence = new Sequence(entries, start, runtime, this.stopping.signal);
    this.marks = sequence.marks;
    this.ahead = new ReadAhead(sequence.blocks(), output.bufferFrames, this.stopping.signal, () =>
      this.change.notify(),
    );
  }

  /** There is nothing to play, until more is read. */
  get isStarved(): boolean {
    return this.isSilent && this.ahead.frames === 0;
  }

  private get isStopped(): boolean {
    return this.stopping.signal.aborted;
  }

  /** How far the listener has come, in the time of the marks. */
  heardSeconds(): number {
    const delay =
      this.endsAtMs === undefined
        ? this.output.delayFrames()
        : msToFrames(Math.max(0, this.endsAtMs - performance.now()));
    this.heardFrames = Math.max(this.heardFrames, this.writtenFrames - (this.isSilent ? 0 : delay));
    return this.start.seconds + framesToMs(this.heardFrames) / 1000;
  }

  /** The marks that the listener has reached. A resampler holds a little sound back, which must not hold them back. */
  takeMarks(): Mark[] {
    const heard = this.isStarved ? Infinity : this.heardSeconds();
    const firstAhead = this.marks.findIndex(({ seconds }) => seconds > heard);
    return this.marks.splice(0, firstAhead < 0 ? Infinity : firstAhead);
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.change.notify();
  }

  /** Closes the input. `play` returns once the output is dropped too. */
  stop(): void {
    this.stopping.abort();
    this.change.notify();
  }

  /** Resolves once everything has been heard, or on `stop`. */
  async play(): Promise<void> {
    const { ahead, output } = this;
    while (!this.isStopped) {
      if (this.isPaused) await (this.isSilent || output.hold ? this.change.wait() : this.drain());
      else if (ahead.frames > 0) await (this.isSilent ? this.gatherCushion() : this.writePiece());
      else if (this.isSilent && ahead.hasEnded) break;
      else if (this.isSilent) await this.change.wait();
      else await this.runOut();
    }
    if (ahead.failure && !this.isStopped) throw ahead.failure.error;
  }

  /** A card starts before its buffer is full, so decoding must not be at work then. Only idle time counts as waiting. */
  private async gatherCushion(): Promise<void> {
    const since = performance.eventLoopUtilization();
    while (!this.ahead.isFull && !this.ahead.hasEnded && !this.isStopped) {
      const leftMs = CUSHION_MS - performance.eventLoopUtilization(since).idle;
      if (leftMs <= 0) break;
      await this.change.wait(leftMs);
    }
    this.isSilent = false;
  }

  /** Waits for more sound for as long as the output has some, and then lets that end cleanly. */
  private async runOut(): Promise<void> {
    const dryAtMs = performance.now() + framesToMs(this.output.delayFrames());
    while (!this.ahead.hasEnded && performance.now() < dryAtMs) {
      await this.change.wait(dryAtMs - performance.now());
      if (this.ahead.frames > 0 || this.isPaused || this.isStopped) return;
    }
    await this.drain();
  }

  private async writePiece(): Promise<void> {
    const piece = this.ahead.take(PIECE_FRAMES);
    await this.output.write(piece);
    this.writtenFrames += piece.length / FRAME_BYTES;
  }

  private async drain(): Promise<void> {
    if (!this.output.hold) this.endsAtMs = performance.now() + framesToMs(this.output.delayFrames());
    await this.output.drain();
    this.endsAtMs = undefined;
    this.isSilent = true;
    this.heardFrames = this.writtenFrames;
  }
}
