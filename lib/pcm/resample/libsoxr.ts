import * as soxr from '../../../native/soxr';
import type { Resampler, Resampling } from './resampler';

export const version = (): string => soxr.version().replace('libsoxr-', '');

export function create({ fromRate, toRate, channels, quality }: Resampling): Resampler {
  const recipe =
    quality === 'best' ? soxr.RECIPE.bits28 : quality === 'fastest' ? soxr.RECIPE.bits16 : soxr.RECIPE.bits20;
  const resampler = new soxr.Soxr(fromRate, toRate, channels, recipe);
  let out = new Float64Array(0);
  return {
    process(samples) {
      // libsoxr works in bursts. Twice the mean output lets it catch up after each.
      const room = (2 * Math.ceil(((samples.length / channels) * toRate) / fromRate) + 1024) * channels;
      if (out.length < room) out = new Float64Array(room);
      return out.subarray(0, resampler.process(samples, out) * channels);
    },
    close: () => resampler.close(),
  };
}
