// The highest point of the waveform between the samples, by fourfold oversampling (BS.1770, annex 2).
//
// Few places need the filter. What it gives differs from the straight line between two samples by a weighted sum of
// the second differences around them, so by at most BULGE times the largest of those. Wherever that cannot reach the
// highest peak so far, nothing is computed.

import { besselI0 } from '../pcm/bessel';
import { meterLoops } from './loops';

/** Taps on either side of the interval between two samples. */
export const REACH = 16;
const KAISER_BETA = 9;

/** A windowed sinc for the point `fraction` of the way through an interval, which begins at tap REACH - 1. */
function tapsFor(fraction: number): Float64Array {
  const taps = Float64Array.from({ length: 2 * REACH }, (_, tap) => {
    const time = tap - (REACH - 1) - fraction;
    return (besselI0(KAISER_BETA * Math.sqrt(1 - (time / REACH) ** 2)) * Math.sin(Math.PI * time)) / time;
  });
  const sum = taps.reduce((all, tap) => all + tap, 0);
  return taps.map((tap) => tap / sum);
}

/** Summing the taps twice, less the straight line's, gives the weights of the second differences. */
function bulgeOf(fraction: number): number {
  const taps = tapsFor(fraction);
  taps[REACH - 1]! -= 1 - fraction;
  taps[REACH]! -= fraction;
  let [once, twice, bulge] = [0, 0, 0];
  for (const tap of taps) bulge += Math.abs((twice += once += tap));
  return bulge;
}

const BULGE = Math.max(bulgeOf(0.25), bulgeOf(0.5));

// The three-quarter point's taps mirror the quarter's, so both come from the sums and differences of mirrored samples.
const QUARTER = tapsFor(0.25);
const TAPS = Float64Array.of(
  ...QUARTER.slice(0, REACH).map((tap, i) => (tap + QUARTER.at(-1 - i)!) / 2),
  ...QUARTER.slice(0, REACH).map((tap, i) => (tap - QUARTER.at(-1 - i)!) / 2),
  ...tapsFor(0.5).slice(0, REACH),
);

/** Samples whose intervals share one bound. */
const SPAN = 256;

/**
 * Meters all the channels together. Within REACH frames of either end, only the samples count: what lay beyond is
 * unknown, and to take it for silence would add the overshoot of a cut.
 */
export class TruePeakMeter {
  /** The last frames, which the next intervals' filter reaches back to. */
  private readonly history: Float64Array;
  private held = 0;

  constructor(private readonly channels: number) {
    this.history = new Float64Array((2 * REACH - 1) * channels);
    meterLoops().taps.set(TAPS);
  }

  /**
   * Takes the next frames, and returns `peak` or anything higher between the samples.
   * The intervals that it looks into lie REACH frames earlier.
   */
  push(samples: Float64Array, peak: number): number {
    const { channels, history } = this;
    const loops = meterLoops();
    loops.samples.set(history);
    const length = loops.load(samples, this.held);
    const [before, after] = [(REACH - 1) * channels, REACH * channels];
    for (let from = before; from < length - after && peak > 0; from += SPAN) {
      const to = Math.min(from + SPAN, length - after);
      const bend = loops.run.sharpestBend(from - before + channels, to + after - channels, channels);
      peak = loops.run.highestBetween(from, to, channels, peak - BULGE * bend, peak);
    }
    this.held = Math.min(length, history.length);
    history.set(loops.samples.subarray(length - this.held, length));
    return peak;
  }
}
