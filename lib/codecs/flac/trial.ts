// libFLAC's full search predicts each stereo block four ways, with two kinds of predictor each. On most music a quick
// search does as well in two thirds of the time, but on some it loses several percent. So both are tried on the first
// blocks of a run, and the quick one gets the rest of the run only if it kept up.

import type { Search } from '../../../native/flac-encoder';
import type { FrameEncoder } from './frame-codec';

/** The longer predictor makes up for most of what the rest gives away, and libFLAC fits 11 as fast as 8. */
const QUICK: Search = { isLoose: true, triesFixedPredictors: false, maxOrder: 11 };

const TRIAL_BLOCKS = 3;

/** The quick search's size over the full one's, at most. */
const TOLERANCE = 1.002;

/** An encoder for one run. `open` makes one with the level's own search, or with another. */
export function encoderByTrial(open: (search?: Search) => FrameEncoder, blockSamples: number): FrameEncoder {
  let encoder = open();
  let rival: FrameEncoder | undefined = open(QUICK);
  let samplesLeft = TRIAL_BLOCKS * blockSamples;
  let [fullBytes, quickBytes] = [0, 0];
  const countQuick = (frame: Uint8Array): void => void (quickBytes += frame.length);

  function close(): void {
    encoder.close();
    rival?.close();
    rival = undefined;
  }
  return {
    encode(samples, take) {
      if (!rival) return encoder.encode(samples, take);
      const takeFull = (frame: Uint8Array): void => {
        fullBytes += frame.length;
        take(frame);
      };
      const tried = samples.subarray(0, samplesLeft);
      encoder.encode(tried, takeFull);
      rival.encode(tried, countQuick);
      samplesLeft -= tried.length;
      if (tried.length === samples.length) return;
      encoder.finish(takeFull);
      rival.finish(countQuick);
      const chosen = open(quickBytes <= fullBytes * TOLERANCE ? QUICK : undefined);
      close();
      encoder = chosen;
      encoder.encode(samples.subarray(tried.length), take);
    },
    finish: (take) => encoder.finish(take),
    close,
  };
}
