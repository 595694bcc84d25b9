// The highest point of the waveform between the samples, by fourfold oversampling (BS.1770, annex 2).
//
// Few places need the filter. What it gives differs from the straight line between two samples by a weighted sum of
// the second differences around them, so by at most BULGE times the largest of those. Wherever that cannot reach the
// highest peak so far, nothing is computed.

import { besselI0 } from '../pcm/bessel';

/** Taps on either side of the interval between two samples. */
const REACH = 16;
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
const EVEN = QUARTER.slice(0, REACH).map((tap, i) => (tap + QUARTER.at(-1 - i)!) / 2);
const ODD = QUARTER.slice(0, REACH).map((tap, i) => (tap - QUARTER.at(-1 - i)!) / 2);
const MIDDLE = tapsFor(0.5);

/** The height of the parabola through three points, where it turns between them; else the middle one's. */
function summit(before: number, at: number, after: number): number {
  const [slope, bend] = [(after - before) / 2, before - 2 * at + after];
  return Math.abs(Math.abs(slope) < Math.abs(bend) ? at - (slope * slope) / (2 * bend) : at);
}

/** Points at a quarter of a sample miss a summit by less than this, at any frequency. */
const NEAR = 0.92;

/** Looks into the intervals that begin at `from` up to `to`, skipping those with both ends under `least`. */
function search(x: Float64Array, from: number, to: number, least: number, peak: number): number {
  for (let i = from; i < to; i++) {
    if (Math.abs(x[i]!) < least && Math.abs(x[i + 1]!) < least) continue;
    let even = 0;
    let odd = 0;
    let middle = 0;
    for (let tap = 0, left = i - REACH + 1, right = i + REACH; tap < REACH; tap++, left++, right--) {
      const sum = x[left]! + x[right]!;
      even += sum * EVEN[tap]!;
      middle += sum * MIDDLE[tap]!;
      odd += (x[left]! - x[right]!) * ODD[tap]!;
    }
    if (Math.abs(even) + Math.abs(odd) < NEAR * peak && Math.abs(middle) < NEAR * peak) continue;
    const early = even + odd;
    const late = even - odd;
    const summits = Math.max(
      summit(x[i]!, early, middle),
      summit(early, middle, late),
      summit(middle, late, x[i + 1]!),
    );
    peak = Math.max(peak, summits, Math.abs(even) + Math.abs(odd), Math.abs(middle));
  }
  return peak;
}

function sharpestBend(x: Float64Array, from: number, to: number): number {
  let sharpest = 0;
  for (let i = from + 1; i < to - 1; i++) {
    const bend = Math.abs(x[i - 1]! - 2 * x[i]! + x[i + 1]!);
    if (bend > sharpest) sharpest = bend;
  }
  return sharpest;
}

/** Intervals that share one bound. */
const SPAN = 256;

/**
 * One channel's meter. Within REACH samples of either end, only the samples count: what lay beyond is unknown, and to
 * take it for silence would add the overshoot of a cut.
 */
export class TruePeakMeter {
  private readonly window: Float64Array;
  private held = 0;

  constructor(maxFrames: number) {
    this.window = new Float64Array(maxFrames + 2 * REACH);
  }

  /** Takes the next samples, none of which exceeds `peak`, and returns that or anything higher between them. */
  push(samples: Float64Array, peak: number): number {
    const x = this.window;
    x.set(samples, this.held);
    const length = this.held + samples.length;
    for (let from = REACH - 1; from < length - REACH; from += SPAN) {
      const to = Math.min(from + SPAN, length - REACH);
      const least = peak - BULGE * sharpestBend(x, from - REACH + 1, to + REACH);
      if (peak > 0) peak = search(x, from, to, least, peak);
    }
    this.held = Math.min(length, 2 * REACH - 1);
    x.copyWithin(0, length - this.held, length);
    return peak;
  }
}
