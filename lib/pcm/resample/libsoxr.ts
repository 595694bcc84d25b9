import * as soxr from '../../../native/soxr';
import type { PackedBits, PackedResampler, Resampler, Resampling } from './resampler';

export const version = (): string => soxr.version().replace('libsoxr-', '');

function open(
  { fromRate, toRate, channels, quality }: Resampling,
  inBits: soxr.SampleBits,
  outBits: soxr.SampleBits,
): soxr.Soxr {
  const recipe =
    quality === 'best' ? soxr.RECIPE.bits28 : quality === 'fastest' ? soxr.RECIPE.bits16 : soxr.RECIPE.bits20;
  return new soxr.Soxr(fromRate, toRate, channels, recipe, inBits, outBits);
}

/** In samples. libsoxr works in bursts, and twice the mean output lets it catch up after each. */
function roomFor({ fromRate, toRate, channels }: Resampling, samples: number): number {
  return (2 * Math.ceil(((samples / channels) * toRate) / fromRate) + 1024) * channels;
}

export function create(settings: Resampling): Resampler {
  const resampler = open(settings, 64, 64);
  let out = new Float64Array(0);
  return {
    process(samples) {
      const room = roomFor(settings, samples.length);
      if (out.length < room) out = new Float64Array(room);
      return out.subarray(0, resampler.process(samples, out) * settings.channels);
    },
    close: () => resampler.close(),
  };
}

export function createPacked(settings: Resampling, inBits: PackedBits): PackedResampler {
  const resampler = open(settings, inBits, 32);
  let out = new Float32Array(0);
  return {
    process(data) {
      const room = roomFor(settings, (8 * data.length) / inBits);
      if (out.length < room) out = new Float32Array(room);
      return out.subarray(0, resampler.process(data, out) * settings.channels);
    },
    close: () => resampler.close(),
  };
}
