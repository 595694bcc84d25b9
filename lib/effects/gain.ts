import type { EffectMaker } from './effect';

/** Far beyond the range of any format, either way. */
export const MAX_GAIN_DB = 200;

export function multiply(samples: Float64Array, factor: number): void {
  let i = 0;
  // Four at a time, this takes half as long.
  for (; i + 3 < samples.length; i += 4) {
    samples[i]! *= factor;
    samples[i + 1]! *= factor;
    samples[i + 2]! *= factor;
    samples[i + 3]! *= factor;
  }
  for (; i < samples.length; i++) samples[i]! *= factor;
}

/**
 * Multiplies each frame by `gain + slope * step`, where the steps count from `firstStep`.
 * All the channels of a frame get the same gain, so nothing shifts between them.
 */
export function applyRamp(
  samples: Float64Array,
  channels: number,
  gain: number,
  slope: number,
  firstStep: number,
): void {
  if (slope === 0) return multiply(samples, gain);
  for (let channel = 0; channel < channels; channel++) {
    for (let i = channel, step = firstStep; i < samples.length; i += channels, step++)
      samples[i]! *= gain + slope * step;
  }
}

/** The chain that multiplies every sample by `factor`. */
export function amplifier(factor: number): EffectMaker[] {
  const push = (samples: Float64Array): Float64Array[] => {
    multiply(samples, factor);
    return [samples];
  };
  return factor === 1 ? [] : [() => ({ push })];
}
