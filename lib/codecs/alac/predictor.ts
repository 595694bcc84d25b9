// ALAC's adaptive predictor. A sample is predicted from how far each of the last few lies from the one before them all.
// After each, the coefficients move by one towards a smaller error, oldest first, until the error is accounted for.

export interface Predictor {
  /** The first is for the latest sample. They change as they are used. */
  readonly coefficients: Int16Array;
  /** They are whole numbers over 2 to this power. */
  readonly shift: number;
}

/** Sums up steps from one sample to the next, in place, within `width` bits. */
export function integrate(samples: Int32Array, width: number, end = samples.length): void {
  const unused = 32 - width;
  for (let at = 1; at < end; at++) samples[at] = ((samples[at]! + samples[at - 1]!) << unused) >> unused;
}

function predict(coefficients: Int16Array, order: number, shift: number, samples: Int32Array, at: number): number {
  const base = samples[at - order - 1]!;
  let sum = (1 << shift) >> 1;
  for (let k = 0; k < order; k++) sum = (sum + Math.imul(coefficients[k]!, samples[at - 1 - k]! - base)) | 0;
  return (base + (sum >> shift)) | 0;
}

/** Signs are taken by arithmetic, since they are as good as random and a branch on them is slow. */
function adapt(
  coefficients: Int16Array,
  order: number,
  shift: number,
  samples: Int32Array,
  at: number,
  residual: number,
): void {
  const base = samples[at - order - 1]!;
  const direction = (residual >> 31) | 1;
  let left = Math.imul(residual, direction);
  for (let k = order - 1; k >= 0 && left > 0; k--) {
    const distance = (samples[at - 1 - k]! - base) | 0;
    const step = Math.imul(direction, (distance >> 31) | (((0 - distance) | 0) >>> 31));
    coefficients[k]! += step;
    left = (left - Math.imul(Math.imul(order - k, direction), Math.imul(step, distance) >> shift)) | 0;
  }
}

/** Turns residuals into samples of `width` bits, in place. The first few are steps from the sample before. */
export function restoreSamples({ coefficients, shift }: Predictor, width: number, samples: Int32Array): void {
  const order = coefficients.length;
  const unused = 32 - width;
  integrate(samples, width, Math.min(order + 1, samples.length));
  for (let at = order + 1; at < samples.length; at++) {
    const residual = samples[at]!;
    samples[at] = ((residual + predict(coefficients, order, shift, samples, at)) << unused) >> unused;
    adapt(coefficients, order, shift, samples, at, residual);
  }
}

export function findResiduals(
  { coefficients, shift }: Predictor,
  width: number,
  samples: Int32Array,
  residuals: Int32Array,
): void {
  const order = coefficients.length;
  const unused = 32 - width;
  residuals[0] = samples[0]!;
  for (let at = 1; at < samples.length; at++) {
    const predicted = at <= order ? samples[at - 1]! : predict(coefficients, order, shift, samples, at);
    const residual = ((samples[at]! - predicted) << unused) >> unused;
    residuals[at] = residual;
    if (at > order) adapt(coefficients, order, shift, samples, at, residual);
  }
}
