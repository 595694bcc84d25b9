// The two qualities that use no filter: `linear` and `zero_order_hold`.

import { periodOf, type Resampler, type Resampling } from './resampler';
import { slidingResampler } from './sliding';

export function create(settings: Resampling): Resampler {
  const { channels, quality } = settings;
  const slope = quality === 'linear' ? 1 / periodOf(settings.fromRate, settings.toRate).outFrames : 0;
  return slidingResampler(settings, 2, (input, at, phase, out, outAt) => {
    for (let channel = 0; channel < channels; channel++) {
      const before = input[at + channel]!;
      out[outAt + channel] = before + (input[at + channels + channel]! - before) * phase * slope;
    }
  });
}
