// The highest point of the waveform between the samples, by fourfold oversampling (BS.1770, annex 2).
//
// Few places need the filter. What it gives differs from the straight line between two samples by a weighted sum of
// the second differences around them, so by at most BULGE times the largest of those. Wherever that cannot reach the
// highest peak so far, nothing is computed.

import { besselI0 } from '../pcm/bessel';
import { MAX_FRAMES, meterLoops } from './loops';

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

  constructor(protected readonly channels: number) {
    this.history = new Float64Array((2 * REACH - 1) * channels);
    meterLoops().taps.set(TAPS);
  }

  /**
   * Takes the next frames, and returns `peak` or anything higher between the samples.
   * The intervals that it looks into lie REACH frames earlier.
   */
  push(samples: Float64Array, peak: number): number {
    const [from, to] = this.load(samples);
    for (let at = from; at < to && peak > 0; at += SPAN) peak = this.highestIn(at, Math.min(at + SPAN, to), peak);
    return peak;
  }

  /** Puts the next frames in the loops' memory, and returns the range of the intervals that can now be looked into. */
  protected load(samples: Float64Array): [number, number] {
    const { channels, history } = this;
    const loops = meterLoops();
    loops.samples.set(history);
    const length = loops.load(samples, this.held);
    this.held = Math.min(length, history.length);
    history.set(loops.samples.subarray(length - this.held, length));
    return [(REACH - 1) * channels, length - REACH * channels];
  }

  protected highestIn(from: number, to: number, peak: number): number {
    const { channels } = this;
    const { run } = meterLoops();
    const bend = run.sharpestBend(from - (REACH - 2) * channels, to + (REACH - 1) * channels, channels);
    return run.highestBetween(from, to, channels, peak - BULGE * bend, peak);
  }
}

export const CELL_FRAMES = 2 * REACH;
export const STEP_CELLS = MAX_FRAMES / CELL_FRAMES;

function highestSample(samples: Float64Array, from: number, to: number, least: number): number {
  let highest = least;
  for (let i = from; i < to; i++) {
    const size = Math.abs(samples[i]!);
    if (size > highest) highest = size;
  }
  return highest;
}

/** Gives a true peak for each short cell of a stream. A peak between samples may lie up to half a cell before its own. */
export class CellPeakMeter extends TruePeakMeter {
  private readonly peaks = new Float64Array(STEP_CELLS);
  private hasBegun = false;

  /**
   * Takes up to STEP_CELLS cells, of which only the stream's last may be short. A peak under `least` is given as that,
   * which spares work. The result lasts until the next call.
   */
  pushCells(samples: Float64Array, least: number): Float64Array {
    if (!this.hasBegun) this.mirrorStart(samples);
    const [first, end] = this.load(samples);
    const cellSamples = CELL_FRAMES * this.channels;
    const peaks = this.peaks.subarray(0, Math.ceil(samples.length / cellSamples));
    for (let cell = 0, at = 0; cell < peaks.length; cell++, at += cellSamples) {
      const peak = highestSample(samples, at, Math.min(at + cellSamples, samples.length), least);
      peaks[cell] = this.highestIn(first + at, Math.min(first + at + cellSamples, end), peak);
    }
    return peaks;
  }

  /** Meters that look into the very first intervals, as ffmpeg's does, take the start's mirror image to precede it. */
  private mirrorStart(samples: Float64Array): void {
    const { channels } = this;
    const before = new Float64Array((2 * REACH - 1) * channels);
    for (let frame = 1; frame < 2 * REACH; frame++) {
      before.set(samples.subarray(frame * channels, (frame + 1) * channels), before.length - frame * channels);
    }
    this.load(before);
    this.hasBegun = true;
  }
}
