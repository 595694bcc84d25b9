// A slow automatic gain, with a limiter under it. Audio goes by in steps of about 10 ms, and across each the gain moves
// in a straight line, so it never jumps. One step is held back, so that the gain is down before a loud sound begins.

import { fromDecibels } from '../pcm/decibels';
import type { Shape } from '../pcm/format';
import { vectorArrays } from '../pcm/vectors';
import type { Effect } from './effect';
import { applyRamp } from './gain';

export interface Compression {
  /** The gain is reconsidered after each 2^blockBits samples. */
  readonly blockBits: number;
  /** From 0, which never amplifies, to 10, which may amplify fourfold. */
  readonly aggressiveness: number;
  /** In a block the gain rises by at most 2^-inertiaBits, or falls by twice that. */
  readonly inertiaBits: number;
  /** The peak to aim for, where full scale is 32768. */
  readonly targetLevel: number;
  /** The result is divided by 2^dampBits. */
  readonly dampBits: number;
}

export const DEFAULT_COMPRESSION: Compression = {
  blockBits: 15,
  aggressiveness: 4,
  inertiaBits: 6,
  targetLevel: 16384,
  dampBits: 0,
};

export const COMPRESSION_RANGES = {
  blockBits: [1, 31],
  aggressiveness: [0, 10],
  inertiaBits: [1, 14],
  targetLevel: [0, 32767],
  dampBits: [0, 16],
} as const;

const SHORTEST_STEP_SECONDS = 0.01;

/** Amplified peaks stay under this, which leaves room for those between the samples. */
const CEILING = fromDecibels(-1);

const clamp = (value: number, lowest: number, highest: number): number => Math.max(lowest, Math.min(highest, value));

/** NaN fails the comparison, and so does not count. */
function peakOf(samples: Float64Array): number {
  let peak = 0;
  for (let i = 0; i < samples.length; i++) {
    const size = Math.abs(samples[i]!);
    if (size > peak) peak = size;
  }
  return peak;
}

/** Decides the gain from the peaks of the steps. It is never under 1: what is loud already stays as it is. */
class GainControl {
  gain = 1;
  private readonly target: number;
  private readonly maxGain: number;
  private readonly stepsInBlock: number;
  private readonly risePerBlock: number;
  private changePerStep = 0;
  private stepsSeen = 0;
  private blockPeak = 0;

  constructor({ blockBits, aggressiveness, inertiaBits, targetLevel }: Compression, stepSamples: number) {
    this.target = targetLevel / 32768;
    this.maxGain = 1 + (3 * aggressiveness) / 10;
    // A block is made whole steps, and its rise is scaled to match, so that the rise in a second is as asked.
    this.stepsInBlock = Math.max(1, Math.round(2 ** blockBits / stepSamples));
    this.risePerBlock = (this.stepsInBlock * stepSamples) / 2 ** (blockBits + inertiaBits);
  }

  /** Moves `gain` to its value at the end of a step, given the peaks of that step and the next. */
  advance(peak: number, nextPeak: number): void {
    const planned = clamp(this.gain + this.changePerStep, 1, this.maxGain);
    const safe = Math.max(CEILING, this.target) / Math.max(peak, nextPeak);
    this.gain = clamp(safe, 1, planned);
    if (this.gain < planned) this.changePerStep = Math.min(0, this.changePerStep);
    this.blockPeak = Math.max(this.blockPeak, peak);
    if (++this.stepsSeen < this.stepsInBlock) return;
    // Stopping at the gain that meets the target keeps a steady sound from wavering around it.
    const wanted = clamp(this.target / (this.blockPeak || Number.MIN_VALUE), 1, this.maxGain);
    this.changePerStep = clamp(wanted - this.gain, -2 * this.risePerBlock, this.risePerBlock) / this.stepsInBlock;
    this.stepsSeen = this.blockPeak = 0;
  }
}

export function compressor({ channels, rate }: Shape, settings: Compression): Effect {
  const stepFrames = 2 ** Math.max(0, Math.ceil(Math.log2(rate * SHORTEST_STEP_SECONDS)));
  const control = new GainControl(settings, stepFrames * channels);
  const damping = 2 ** -settings.dampBits;
  /** The first is being filled, and the second has the step that is held back. */
  const storage = vectorArrays(2, stepFrames * channels);
  let filled = 0;
  let held: Float64Array = new Float64Array(0);
  let heldPeak = 0;

  /** Holds back the step that was being filled, and returns the one before it, with its gain. */
  function nextStep(): Float64Array {
    const [released, step] = [held, storage[0]!.subarray(0, filled)];
    const peak = peakOf(step);
    if (released.length > 0) {
      const from = control.gain;
      control.advance(heldPeak, peak);
      applyRamp(released, channels, from * damping, ((control.gain - from) * damping) / stepFrames, 1);
    }
    storage.reverse();
    [held, heldPeak, filled] = [step, peak, 0];
    return released;
  }

  return {
    *push(samples) {
      for (let at = 0; at < samples.length;) {
        const part = samples.subarray(at, (at += stepFrames * channels - filled));
        storage[0]!.set(part, filled);
        filled += part.length;
        if (filled === stepFrames * channels) yield nextStep();
      }
    },
    *end() {
      while (filled + held.length > 0) yield nextStep();
    },
  };
}
