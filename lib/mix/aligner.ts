// Keeps a sound card, whose clock is its own, to the time of the other outputs.

import { msToFrames } from './devices/device';

/** A card's reports of its delay are noisy, so it is judged by the median of this many. */
const WINDOW = 15;

/**
 * An error this large is mended at once. A smaller one goes a frame at a time, which is too little to hear as a gap.
 * A sound server's estimate of its delay wanders by less.
 */
const JUMP_MS = 10;
const TOLERANCE_MS = 0.5;

export class Aligner {
  private errorsMs: number[] = [];
  private isFirst = true;

  constructor(private readonly rate: number) {}

  /**
   * Takes how late the next piece would be heard, and gives the frames to add before it or, if negative, to leave out.
   * Silence can be cut or stretched freely. With `mayJump` false, sound is only ever changed by one frame.
   */
  correction(lateMs: number, isSilence: boolean, mayJump: boolean): number {
    this.errorsMs = [...this.errorsMs.slice(1 - WINDOW), lateMs];
    const isKnown = this.errorsMs.length === WINDOW || (this.isFirst && mayJump);
    const errorMs = this.errorsMs.toSorted((a, b) => a - b)[this.errorsMs.length >> 1]!;
    this.isFirst = false;
    if (!isKnown || Math.abs(errorMs) < TOLERANCE_MS) return 0;
    if (!mayJump || (!isSilence && Math.abs(errorMs) < JUMP_MS)) return -Math.sign(errorMs);
    this.errorsMs = [];
    return -msToFrames(errorMs, this.rate);
  }
}
