// Second-order filters, by the formulas of Robert Bristow-Johnson's Audio EQ Cookbook, with the corners and slopes
// that sox gives its effects of the same names.

import { usageError } from '../base/errors';
import type { Shape } from '../pcm/format';
import { loadWat, type WasmMemory } from '../wasm/wasm';
import type { Effect, EffectMaker } from './effect';

export type Band =
  | { readonly type: 'highpass' | 'lowpass'; readonly hertz: number }
  | { readonly type: 'bass' | 'treble'; readonly gainDb: number }
  | { readonly type: 'peak'; readonly hertz: number; readonly gainDb: number; readonly q?: number };

export const BAND_RANGES = { hertz: [1, 500_000], gainDb: [-120, 120], q: [0.01, 1000] } as const;

export const SHELF_HERTZ = { bass: 100, treble: 3000 } as const;
const SHELF_SLOPE = 0.5;
export const DEFAULT_Q = 1;

/** b0 b1 b2 a0 a1 a2. */
function coefficientsOf(band: Band, rate: number): number[] {
  const hertz = 'hertz' in band ? band.hertz : SHELF_HERTZ[band.type];
  if (hertz >= rate / 2) throw usageError(`${band.type} at ${hertz} Hz must be under half the rate, ${rate / 2} Hz`);
  const [cos, sin] = [Math.cos((2 * Math.PI * hertz) / rate), Math.sin((2 * Math.PI * hertz) / rate)];
  if (!('gainDb' in band)) {
    const alpha = sin * Math.SQRT1_2;
    const b1 = band.type === 'lowpass' ? 1 - cos : -1 - cos;
    return [Math.abs(b1) / 2, b1, Math.abs(b1) / 2, 1 + alpha, -2 * cos, 1 - alpha];
  }
  const a = 10 ** (band.gainDb / 40);
  if (band.type === 'peak') {
    const alpha = sin / (2 * (band.q ?? DEFAULT_Q));
    return [1 + alpha * a, -2 * cos, 1 - alpha * a, 1 + alpha / a, -2 * cos, 1 - alpha / a];
  }
  // A high shelf is a low one with the spectrum turned over, which negates the cosine and the odd coefficients.
  const sign = band.type === 'bass' ? 1 : -1;
  const c = sign * cos;
  const width = sin * Math.sqrt(a * ((a + 1 / a) * (1 / SHELF_SLOPE - 1) + 2));
  const [zeros, poles] = [a + 1 - (a - 1) * c, a + 1 + (a - 1) * c];
  const [b1, a1] = [2 * a * (a - 1 - (a + 1) * c), -2 * (a - 1 + (a + 1) * c)];
  return [a * (zeros + width), sign * b1, a * (zeros - width), poles + width, sign * a1, poles - width];
}

/** After each span of this many samples, a state that has died down is cleared: denormal numbers are very slow. */
const SPAN_SAMPLES = 4096;
const FAINT = 1e-30;

const COEFFICIENTS = 5;

/** The coefficients and the state of a band, as equalizer.wat lays them out. */
function filterFor(band: Band, { channels, rate }: Shape): Float64Array {
  const unscaled = coefficientsOf(band, rate);
  const a0 = unscaled.splice(3, 1)[0]!;
  const filter = new Float64Array(COEFFICIENTS + 8 * Math.ceil(channels / 2));
  filter.set(unscaled.map((value) => value / a0));
  return filter;
}

interface Loops {
  readonly memory: WasmMemory;
  biquad(count: number, channels: number): void;
}

function cascade(bands: readonly Band[], shape: Shape): Effect {
  const filters = bands.map((band) => filterFor(band, shape));
  const loops = loadWat<Loops>(`${__dirname}/equalizer`);
  const filterArea = new Float64Array(loops.memory.buffer, 0, filters[0]!.length);
  const sampleArea = new Float64Array(loops.memory.buffer, 0x1000);
  const span = SPAN_SAMPLES - (SPAN_SAMPLES % shape.channels);
  let doneInSpan = 0;
  return {
    needsFiniteInput: true,
    *push(samples) {
      for (let at = 0; at < samples.length;) {
        const part = samples.subarray(at, (at += span - doneInSpan));
        doneInSpan = (doneInSpan + part.length) % span;
        sampleArea.set(part);
        for (const filter of filters) {
          filterArea.set(filter);
          loops.biquad(part.length, shape.channels);
          filter.set(filterArea);
          if (doneInSpan > 0) continue;
          for (let i = COEFFICIENTS; i < filter.length; i++) if (Math.abs(filter[i]!) < FAINT) filter[i] = 0;
        }
        yield sampleArea.subarray(0, part.length);
      }
    },
  };
}

/** The chain that applies the bands in their order. */
export const equalizer = (bands: readonly Band[]): EffectMaker[] =>
  bands.length > 0 ? [(shape) => cascade(bands, shape)] : [];
