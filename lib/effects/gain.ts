import { inWholeVectors, loopsFor } from '../pcm/vectors';
import type { EffectMaker } from './effect';

/** Far beyond the range of any format, either way. */
export const MAX_GAIN_DB = 200;

export function multiply(samples: Float64Array, factor: number): void {
  const loops = loopsFor(samples);
  const done = loops ? inWholeVectors(samples) : 0;
  if (done > 0) loops!.run.multiply(samples.byteOffset, done, factor);
  for (let i = done; i < samples.length; i++) samples[i]! *= factor;
}

/** Adds `samples`, times `gain`, to the start of `sum`. */
export function addTo(sum: Float64Array, samples: Float64Array, gain: number): void {
  const loops = sum.buffer === samples.buffer ? loopsFor(samples) : undefined;
  const done = loops ? inWholeVectors(samples) : 0;
  if (done > 0) loops!.run.addTo(sum.byteOffset, samples.byteOffset, done, gain);
  for (let i = done; i < samples.length; i++) sum[i]! += samples[i]! * gain;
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
