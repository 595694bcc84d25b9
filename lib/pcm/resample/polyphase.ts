// The portable resampler: a Kaiser-windowed sinc, with a row of taps for each position between two input frames.

import { periodOf, type Resampler, type Resampling } from './resampler';
import { slidingResampler } from './sliding';

/** `passband` is the part of the lower Nyquist frequency that is left quite flat. The stop band begins at all of it. */
const DESIGNS = {
  best: { rejectionDb: 160, passband: 0.91 },
  medium: { rejectionDb: 126, passband: 0.885 },
  fastest: { rejectionDb: 100, passband: 0.8 },
};

/** Beyond this many rows for each cycle of the cutoff, interpolating between rows errs by under -135 dB. */
const MAX_ROWS = 2048;

interface Filter {
  readonly key: string;
  readonly taps: number;
  readonly rows: number;
  readonly coefficients: Float64Array;
}

/** The modified Bessel function of order zero, by its power series. */
export function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > sum * 1e-17; k++) sum += term *= (x * x) / (4 * k * k);
  return sum;
}

/** Kaiser's formulas give the window's shape and length from the rejection and the width of the transition. */
function design({ fromRate, toRate, quality }: Resampling, key: string): Filter {
  const { rejectionDb, passband } = DESIGNS[quality === 'best' || quality === 'fastest' ? quality : 'medium'];
  const bandwidth = Math.min(1, toRate / fromRate);
  const beta = 0.1102 * (rejectionDb - 8.7);
  const taps = 4 * Math.ceil((rejectionDb - 7.95) / (2.285 * Math.PI * (1 - passband) * bandwidth) / 4);
  const cutoff = (bandwidth * (1 + passband)) / 2;
  const rows = Math.min(periodOf(fromRate, toRate).outFrames, Math.ceil(MAX_ROWS * bandwidth));
  const coefficients = new Float64Array((rows + 1) * taps);
  const gain = cutoff / besselI0(beta);
  for (let row = 0; row <= rows; row++) {
    for (let tap = 0; tap < taps; tap++) {
      const time = tap - (taps / 2 - 1) - row / rows;
      const angle = Math.PI * cutoff * time;
      const window = besselI0(beta * Math.sqrt(Math.max(0, 1 - ((2 * time) / taps) ** 2)));
      coefficients[row * taps + tap] = gain * window * (angle === 0 ? 1 : Math.sin(angle) / angle);
    }
  }
  return { key, taps, rows, coefficients };
}

/** Every run of a stream wants the same filter. */
let lastFilter: Filter | undefined;

/** Two channels at a time share each coefficient's load. `pair` is 0 for a last odd channel, which is then done twice. */
function convolve(
  row: Float64Array,
  from: number,
  taps: number,
  input: Float64Array,
  at: number,
  stride: number,
  pair: number,
  out: Float64Array,
  outAt: number,
): void {
  let a0 = 0,
    a1 = 0,
    b0 = 0,
    b1 = 0;
  for (let tap = from, end = from + taps; tap < end; tap += 2, at += 2 * stride) {
    const even = row[tap]!;
    const odd = row[tap + 1]!;
    a0 += even * input[at]!;
    b0 += even * input[at + pair]!;
    a1 += odd * input[at + stride]!;
    b1 += odd * input[at + stride + pair]!;
  }
  out[outAt] = a0 + a1;
  out[outAt + pair] = b0 + b1;
}

export function create(settings: Resampling): Resampler {
  const { fromRate, toRate, channels, quality } = settings;
  const key = `${fromRate} ${toRate} ${quality}`;
  if (lastFilter?.key !== key) lastFilter = design(settings, key);
  const { taps, rows, coefficients } = lastFilter;
  const phases = periodOf(fromRate, toRate).outFrames;
  const blended = rows === phases ? undefined : new Float64Array(taps);

  return slidingResampler(settings, taps, (input, at, phase, out, outAt) => {
    if (blended) {
      const position = (phase * rows) / phases;
      const below = Math.floor(position) * taps;
      const fraction = position % 1;
      for (let tap = 0; tap < taps; tap++) {
        const low = coefficients[below + tap]!;
        blended[tap] = low + (coefficients[below + taps + tap]! - low) * fraction;
      }
    }
    const from = blended ? 0 : phase * taps;
    for (let channel = 0; channel < channels; channel += 2) {
      const pair = channel + 1 < channels ? 1 : 0;
      convolve(blended ?? coefficients, from, taps, input, at + channel, channels, pair, out, outAt + channel);
    }
  });
}
