import { msToFrames } from './devices/device';

export const FULL_LEVEL = 100;

const RAMP_MS = 5;

/** 9front's curve, which spans 60 dB: 0 is silence, 50 is about -30 dB, and 100 is exactly 1. */
export const factorOf = (level: number): number => (1001 ** (level / FULL_LEVEL) - 1) / 1000;

/** A level from 0 to 100, and its factor, which moves to a new level without a click. */
export class Gain {
  /** A fraction only during a fade. */
  level = FULL_LEVEL;
  factor = 1;
  private target = 1;
  private rampFrames = 0;
  private fadeLevel = FULL_LEVEL;
  private fadeFrames = 0;
  private readonly framesPerRamp: number;

  constructor(private readonly rate: number) {
    this.framesPerRamp = Math.max(1, msToFrames(RAMP_MS, rate));
  }

  get isRamping(): boolean {
    return this.rampFrames > 0 || this.fadeFrames > 0;
  }

  set(level: number): void {
    this.fadeFrames = 0;
    this.rampTo(level, this.framesPerRamp);
  }

  /** Moves the level evenly, which the ear hears as even. The time counts only the frames that the gain is applied to. */
  fade(level: number, ms: number): void {
    const frames = msToFrames(ms, this.rate);
    if (frames <= this.framesPerRamp) return this.set(level);
    this.fadeLevel = level;
    this.fadeFrames = frames;
  }

  /** The factor for the next frame. */
  next(): number {
    if (this.rampFrames === 0 && this.fadeFrames > 0) this.continueFade();
    if (this.rampFrames > 1) this.factor += (this.target - this.factor) / this.rampFrames--;
    else this.settle();
    return this.factor;
  }

  /** Ends the ramp, for when no sound would show the step. A fade goes on. */
  settle(): void {
    this.factor = this.target;
    this.rampFrames = 0;
  }

  /** Multiplies one channel in place. */
  apply(samples: Float64Array, channel: number, channels: number): void {
    let i = channel;
    for (; i < samples.length && this.isRamping; i += channels) samples[i]! *= this.next();
    if (this.factor !== 1) for (const { factor } = this; i < samples.length; i += channels) samples[i]! *= factor;
  }

  private rampTo(level: number, frames: number): void {
    this.level = level;
    this.target = factorOf(level);
    this.rampFrames = frames;
  }

  /** A fade is a chain of short straight ramps along the curve. */
  private continueFade(): void {
    const frames = Math.min(this.framesPerRamp, this.fadeFrames);
    const shareLeft = 1 - frames / this.fadeFrames;
    this.fadeFrames -= frames;
    this.rampTo(this.fadeLevel + (this.level - this.fadeLevel) * shareLeft, frames);
  }
}
