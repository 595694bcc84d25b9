// The encoder's choices for one packet. They owe nothing to earlier packets, so any thread makes the same ones.

import { Levinson } from '../common/levinson';
import type { Predictor } from './predictor';

/** The highest that Apple's encoder uses, and so the highest that every player is known to keep up with. */
const MAX_ORDER = 8;
const SHIFT = 9;

/** A pair is coded as its difference, and its right channel plus this many quarters of that. 0 leaves it as it is. */
export const MIX_SHIFT = 2;
const MIX_WEIGHT = { none: 0, mid: 2, left: 4 } as const;

/** Judges each signal by its second differences, which are roughly what a predictor leaves of it. */
export function chooseMixWeight(left: Int32Array, right: Int32Array): number {
  let [leftSum, rightSum, midSum, sideSum] = [1, 1, 1, 1];
  for (let at = 2; at < left.length; at += 2) {
    const l = left[at]! - 2 * left[at - 1]! + left[at - 2]!;
    const r = right[at]! - 2 * right[at - 1]! + right[at - 2]!;
    leftSum += Math.abs(l);
    rightSum += Math.abs(r);
    midSum += Math.abs(l + r) / 2;
    sideSum += Math.abs(l - r);
  }
  if (leftSum * rightSum <= Math.min(leftSum, midSum) * sideSum) return MIX_WEIGHT.none;
  return leftSum < midSum ? MIX_WEIGHT.left : MIX_WEIGHT.mid;
}

/** Each addition waits for the last to its own sum, so three sums take no longer than one. */
function threeLags(steps: Float64Array, length: number, lag: number): number[] {
  let [first, second, third] = [0, 0, 0];
  let [back1, back2] = [0, 0];
  for (let at = lag + 1; at < length; at++) {
    const step = steps[at]!;
    const back = steps[at - lag]!;
    first += step * back;
    second += step * back1;
    third += step * back2;
    back2 = back1;
    back1 = back;
  }
  return [first, second, third];
}

let steps = new Float64Array(0);

/** The autocorrelation of the differences between samples, under a Welch window. */
function autocorrelation(samples: Int32Array): number[] {
  const { length } = samples;
  if (steps.length < length) steps = new Float64Array(length);
  const windowed = steps;
  const scale = 2 / length;
  for (let at = 1; at < length; at++) {
    const fromMiddle = at * scale - 1;
    windowed[at] = (samples[at]! - samples[at - 1]!) * (1 - fromMiddle * fromMiddle);
  }
  const sums: number[] = [];
  for (let lag = 0; lag <= MAX_ORDER; lag += 3) sums.push(...threeLags(windowed, length, lag));
  return sums;
}

const levinson = new Levinson(MAX_ORDER);
const COEFFICIENT_BITS = 16;

/** ALAC's predictor passes a constant unchanged, which makes it the same thing as a predictor of steps. */
export function choosePredictor(samples: Int32Array): Predictor {
  levinson.fit(autocorrelation(samples), COEFFICIENT_BITS / samples.length);
  const fitted = levinson.order > 0 ? levinson.weights.subarray(0, levinson.order) : [0];
  const weights = Array.from(fitted, (weight) => Math.round(weight * 2 ** SHIFT));
  const coefficients = Int16Array.from(weights, (weight, k) => weight - (weights[k - 1] ?? -(2 ** SHIFT)));
  return { coefficients, shift: SHIFT };
}
