import { msToFrames } from './devices/device';

export const FULL_LEVEL = 100;

const RAMP_FRAMES = msToFrames(5);

/** 9front's curve, which spans 60 dB: 0 is silence, 50 is about -30 dB, and 100 is exactly 1. */
const factorOf = (level: number): number => (1001 ** (level / FULL_LEVEL) - 1) / 1000;

/** A level from 0 to 100, and its factor, which moves to a new level without a click. */
export class Gain {
  level = FULL_LEVEL;
  factor = 1;
  private target = 1;
  private rampFrames = 0;

  get isRamping(): boolean {
    return this.rampFrames > 0;
  }

  set(level: number): void {
    this.level = level;
    this.target = factorOf(level);
    this.rampFrames = RAMP_FRAMES;
  }

  /** The factor for the next frame. */
  next(): number {
    if (this.rampFrames > 1) this.factor += (this.target - this.factor) / this.rampFrames--;
    else this.settle();
    return this.factor;
  }

  /** Ends the ramp, for when no sound would show the step. */
  settle(): void {
    this.factor = this.target;
    this.rampFrames = 0;
  }
}
