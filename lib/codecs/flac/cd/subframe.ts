// Writes one channel of a block (RFC 9639, section 9.2), with the predictor that takes the fewest bits.

import type { Levinson } from '../../common/levinson';
import { coefficients, differenceSums, loops, RESIDUALS_ADDRESS, samples } from './loops';
import { Residuals } from './rice';

export const PRECISION = 12;
const MAX_SHIFT = 15;

/** A predictor's order is added to its type. */
const TYPE = { constant: 0, verbatim: 1, fixed: 8, fitted: 31 } as const;

/** The coefficients of the fixed predictors, by order. */
const FIXED = [[0], [1], [2, -1], [3, -3, 1], [4, -6, 4, -1]];

/** A shorter block, which only ends a stream, is stored plain. */
const LEAST_PREDICTED_FRAMES = 16;

/** A fixed predictor is tried if what it leaves is under this many times what the fitted one does, plus rounding. */
const FIXED_MARGIN = 1.05;

const fitted = new Residuals(RESIDUALS_ADDRESS.fitted);
const fixed = new Residuals(RESIDUALS_ADDRESS.fixed);

/** Sets `coefficients`, carrying each rounding error into the next, and returns their shift. */
function quantise({ weights, order }: Levinson): number {
  const limit = 2 ** (PRECISION - 1) - 1;
  let largest = 0;
  for (let tap = 0; tap < order; tap++) largest = Math.max(largest, Math.abs(weights[tap]!));
  const shift = 31 - Math.clz32(Math.min(limit / largest, 1 << MAX_SHIFT));
  coefficients[0] = 0;
  for (let tap = 0, error = 0; tap < order; tap++) {
    error += weights[tap]! * (1 << shift);
    coefficients[tap] = Math.max(-limit, Math.min(limit, Math.round(error)));
    error -= coefficients[tap]!;
  }
  return shift;
}

const differenceSum = (order: number): number =>
  differenceSums[4 * order]! +
  differenceSums[4 * order + 1]! +
  differenceSums[4 * order + 2]! +
  differenceSums[4 * order + 3]!;

function bestFixedOrder(frames: number): number {
  loops.sumDifferences(frames);
  let best = 0;
  for (let order = 1; order < FIXED.length; order++) if (differenceSum(order) < differenceSum(best)) best = order;
  return best;
}

function isConstant(frames: number): boolean {
  for (let at = 1; at < frames; at++) if (samples[at] !== samples[0]) return false;
  return true;
}

/** The header, and the first `count` samples as they are. */
function begin(type: number, wastedBits: number, width: number, count: number): void {
  loops.put((type << 1) | Number(wastedBits > 0), 8);
  if (wastedBits > 0) loops.put(1, wastedBits);
  for (let at = 0; at < count; at++) loops.put(samples[at]!, width);
}

/** Writes `samples`, which are `width` bits wide now that `wastedBits` of zeros have been taken off. */
export function writeSubframe(frames: number, width: number, wastedBits: number, predictor: Levinson): void {
  if (isConstant(frames)) return begin(TYPE.constant, wastedBits, width, 1);
  if (frames < LEAST_PREDICTED_FRAMES) return begin(TYPE.verbatim, wastedBits, width, frames);

  const { order } = predictor;
  const shift = quantise(predictor);
  loops.predict(frames, order, shift, fitted.address);
  const fittedBits = fitted.plan(frames, order) + order * (width + PRECISION) + 4 + 5;

  const fixedOrder = bestFixedOrder(frames);
  let fixedBits = Infinity;
  if (order === 0 || 2 * differenceSum(fixedOrder) < FIXED_MARGIN * fitted.sum + frames) {
    coefficients.set(FIXED[fixedOrder]!);
    loops.predict(frames, fixedOrder, 0, fixed.address);
    fixedBits = fixed.plan(frames, fixedOrder) + fixedOrder * width;
    quantise(predictor);
  }

  const isFixed = order === 0 || fixedBits <= fittedBits;
  if ((isFixed ? fixedBits : fittedBits) >= frames * width) return begin(TYPE.verbatim, wastedBits, width, frames);
  if (isFixed) {
    begin(TYPE.fixed + fixedOrder, wastedBits, width, fixedOrder);
    return fixed.write(frames, fixedOrder);
  }
  begin(TYPE.fitted + order, wastedBits, width, order);
  loops.put(((PRECISION - 1) << 5) | shift, 4 + 5);
  for (let tap = 0; tap < order; tap++) loops.put(coefficients[tap]!, PRECISION);
  fitted.write(frames, order);
}
