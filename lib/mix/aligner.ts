// Keeps a sound card, whose clock is its own, in step with rooms.

import { framesToMs, msToFrames } from './devices/device';

/** A card's reports of its delay are noisy, so it is judged by medians: of a few for a gross error, and else of many. */
const WINDOW = { short: 9, long: 100 };

/** An error this large is mended at once. A smaller one goes a frame at a time, which is too little to hear as a gap. */
const JUMP_MS = { short: 40, long: 10 };
const TOLERANCE_MS = 0.25;

/** PulseAudio's first reports are good. They then stray by up to 25 ms, and take this long to come back. */
const SETTLING_MS = 12_000;

const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;

export class Aligner {
  /** As they would have been with all corrections so far. */
  private errorsMs: number[] = [];
  private playedMs = 0;

  constructor(private readonly rate: number) {}

  /**
   * Takes how late the next piece would be heard, and gives the frames to add before it or, if negative, to leave out.
   * Silence can be cut or stretched freely.
   */
  correction(lateMs: number, lengthMs: number, isSilence: boolean): number {
    this.errorsMs = [...this.errorsMs.slice(1 - WINDOW.long), lateMs];
    const frames = this.playedMs === 0 ? -msToFrames(lateMs, this.rate) : this.judge(isSilence);
    this.playedMs += lengthMs;
    const isJump = Math.abs(frames) > 1;
    this.errorsMs = isJump ? [] : this.errorsMs.map((errorMs) => errorMs + framesToMs(frames, this.rate));
    return frames;
  }

  private judge(isSilence: boolean): number {
    const { errorsMs, rate } = this;
    if (errorsMs.length < WINDOW.short) return 0;
    const recentMs = median(errorsMs.slice(-WINDOW.short));
    if (Math.abs(recentMs) >= JUMP_MS.short) return -msToFrames(recentMs, rate);
    if (this.playedMs < SETTLING_MS || errorsMs.length < WINDOW.long) return 0;
    const errorMs = median(errorsMs);
    if (Math.abs(errorMs) < TOLERANCE_MS) return 0;
    return isSilence || Math.abs(errorMs) >= JUMP_MS.long ? -msToFrames(errorMs, rate) : -Math.sign(errorMs);
  }
}
