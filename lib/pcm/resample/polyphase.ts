// The portable resampler: a Kaiser-windowed sinc, with a row of taps for each position between two input frames.

import { PAGE_BYTES } from '../../wasm/wasm';
import { besselI0 } from '../bessel';
import { convolve, memory, TAPS_AT_A_TIME } from './convolve';
import { periodOf, type Resampler, type Resampling } from './resampler';
import { slidingResampler } from './sliding';

/** `passband` is the part of the lower Nyquist frequency that is left quite flat. The stop band begins at all of it. */
const DESIGNS = {
  best: { rejectionDb: 160, passband: 0.91 },
  medium: { rejectionDb: 126, passband: 0.885 },
  fastest: { rejectionDb: 100, passband: 0.8 },
};

/** The most rows for each cycle of the cutoff. With so many, interpolating between rows errs by under -135 dB. */
const MAX_ROWS = 2048;

interface Filter {
  readonly key: string;
  readonly taps: number;
  readonly rows: number;
  readonly coefficients: Float64Array;
}

/** Kaiser's formulas give the window's shape and length from the rejection and the width of the transition. */
function design({ fromRate, toRate, quality }: Resampling, key: string): Filter {
  const { rejectionDb, passband } = DESIGNS[quality === 'best' || quality === 'fastest' ? quality : 'medium'];
  const bandwidth = Math.min(1, toRate / fromRate);
  const beta = 0.1102 * (rejectionDb - 8.7);
  const leastTaps = (rejectionDb - 7.95) / (2.285 * Math.PI * (1 - passband) * bandwidth);
  const taps = TAPS_AT_A_TIME * Math.ceil(leastTaps / TAPS_AT_A_TIME);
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

/** The filter at the start of the WebAssembly memory, which all of a thread's resamplers share. */
let loadedFilter: Filter | undefined;

/** Lays out the filter, the input and room for the output, which it returns. An odd channel's partner spills by one. */
function load(filter: Filter, input: Float64Array, outLength: number): Float64Array {
  const inputAt = filter.coefficients.length;
  const missingBytes = 8 * (inputAt + input.length + outLength + 4) - memory.buffer.byteLength;
  if (missingBytes > 0) memory.grow(Math.ceil(missingBytes / PAGE_BYTES));
  const doubles = new Float64Array(memory.buffer);
  if (loadedFilter !== filter) doubles.set(filter.coefficients);
  loadedFilter = filter;
  doubles.set(input, inputAt);
  return doubles.subarray(inputAt + input.length);
}

export function create(settings: Resampling): Resampler {
  const { fromRate, toRate, channels, quality } = settings;
  const key = `${fromRate} ${toRate} ${quality}`;
  const filter = (lastFilter = lastFilter?.key === key ? lastFilter : design(settings, key));
  const { taps, rows, coefficients } = filter;
  const phases = periodOf(fromRate, toRate).outFrames;
  const [rowBytes, inputAddress] = [8 * taps, coefficients.byteLength];

  return slidingResampler(settings, taps, (input, out, frames, starts, framePhases) => {
    const sums = load(filter, input, out.length);
    const sumsAddress = sums.byteOffset;
    for (let frame = 0; frame < frames; frame++) {
      const position = (framePhases[frame]! * rows) / phases;
      const below = Math.floor(position);
      const row = below * rowBytes;
      for (let channel = 0, at = frame * channels; channel < channels; channel += 2, at += 2) {
        const from = inputAddress + 8 * (starts[frame]! + channel);
        convolve(row, row + rowBytes, from, 8 * channels, sumsAddress + 8 * at);
        if (position === below) continue;
        // Between two rows, the result is between theirs.
        convolve(row + rowBytes, row + 2 * rowBytes, from, 8 * channels, sumsAddress + 8 * (at + 2));
        sums[at]! += (sums[at + 2]! - sums[at]!) * (position - below);
        sums[at + 1]! += (sums[at + 3]! - sums[at + 1]!) * (position - below);
      }
    }
    out.set(sums.subarray(0, out.length));
  });
}
