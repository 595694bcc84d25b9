import { chooseBackend, type BackendTable, type Runtime } from '../../engine/backend';
import { unsupported } from '../../base/errors';
import { MAX_RATE_RATIO } from '../../base/limits';

export const QUALITIES = ['best', 'medium', 'fastest', 'linear', 'zero_order_hold'] as const;
export type Quality = (typeof QUALITIES)[number];

export interface Resampling {
  readonly fromRate: number;
  readonly toRate: number;
  readonly channels: number;
  readonly quality: Quality;
}

/** Output frame n is the signal at input time n × fromRate / toRate, with silence before the first input. */
export interface Resampler {
  /** Takes interleaved samples, and returns the output that is ready, valid until the next call. */
  process(samples: Float64Array): Float64Array;
  close(): void;
}

/** 16 for s16, or 32 for f32. */
export type PackedBits = 16 | 32;

/** The same, from samples as they are stored to single floats. */
export interface PackedResampler {
  process(data: Uint8Array): Float32Array;
  close(): void;
}

/** The exports of a resampler's module. */
export interface ResamplerAdapter {
  readonly create: (settings: Resampling) => Resampler;
  readonly createPacked?: (settings: Resampling, inBits: PackedBits) => PackedResampler;
}

export const resamplers: BackendTable<Resampling> = {
  task: 'resampling',
  backends: [
    {
      engine: 'native',
      name: 'libsoxr',
      module: `${__dirname}/libsoxr`,
      install: 'libsoxr0 (Debian), soxr (Fedora) or libsoxr (Homebrew)',
    },
    { engine: 'portable', name: 'built-in polyphase filter', module: `${__dirname}/polyphase` },
  ],
};

/** The path of the `ResamplerAdapter` for a job. */
export function chooseResampler(settings: Resampling, runtime: Runtime): string {
  const { fromRate, toRate, quality } = settings;
  if (Math.max(fromRate / toRate, toRate / fromRate) > MAX_RATE_RATIO) {
    throw unsupported(
      `cannot resample ${fromRate} Hz to ${toRate} Hz: the ratio is over ${MAX_RATE_RATIO}; go in two steps`,
    );
  }
  if (quality === 'linear' || quality === 'zero_order_hold') return `${__dirname}/interpolate`;
  return chooseBackend(resamplers, settings, runtime).module;
}

/** The ratio in lowest terms: every `inFrames` of input give exactly `outFrames` of output. */
export function periodOf(fromRate: number, toRate: number): { inFrames: number; outFrames: number } {
  let [divisor, rest] = [fromRate, toRate];
  while (rest !== 0) [divisor, rest] = [rest, divisor % rest];
  return { inFrames: fromRate / divisor, outFrames: toRate / divisor };
}

/** round(frames × toRate / fromRate), with no product too large for a double. */
export function resampledLength(frames: number, fromRate: number, toRate: number): number {
  return Math.floor(frames / fromRate) * toRate + Math.round(((frames % fromRate) * toRate) / fromRate);
}
