// The two qualities that use no filter: `linear` and `zero_order_hold`.

import { periodOf, type Resampler, type Resampling } from './resampler';
import { slidingResampler } from './sliding';

export function create(settings: Resampling): Resampler {
  const { channels, quality } = settings;
  const slope = quality === 'linear' ? 1 / periodOf(settings.fromRate, settings.toRate).outFrames : 0;
  return slidingResampler(settings, 2, (input, out, frames, starts, phases) => {
    for (let frame = 0; frame < frames; frame++) {
      for (let channel = 0; channel < channels; channel++) {
        const at = starts[frame]! + channel;
        out[frame * channels + channel] = input[at]! + (input[at + channels]! - input[at]!) * phases[frame]! * slope;
      }
    }
  });
}
