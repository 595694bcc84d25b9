// A look-ahead limiter of true peaks. It finds a gain for the start of each cell, and across the cell the gain moves in
// a straight line. Audio is held back while it looks ahead, and is not shifted in time.

import { LoudnessBlocks } from '../meter/loudness';
import { CELL_FRAMES, CellPeakMeter, STEP_CELLS } from '../meter/true-peak';
import type { Shape } from '../pcm/format';
import { vectorArrays } from '../pcm/vectors';
import type { Effect } from './effect';
import { applyRamp } from './gain';

export interface Timing {
  /** The gain comes down over this long before a peak. */
  readonly attackSeconds: number;
  /** It then stays down this long. */
  readonly holdSeconds: number;
  /** The time constant with which it comes back. */
  readonly releaseSeconds: number;
}

/** It multiplies by `gain`, and by less wherever a true peak would pass `ceiling`. */
export interface Limiting extends Timing {
  readonly gain: number;
  readonly ceiling: number;
}

/** The gain is at its lowest for this many cells either side of a peak, which covers all that shapes a true peak. */
const FLAT_CELLS = 2;

/**
 * The highest peak in a sliding window sets a bound, which the release keeps from rising quickly.
 * The gain is the mean of the last few bounds. Each of those has the present cell in its window, so the mean is safe too.
 */
class GainCurve {
  /** In cells. */
  readonly lookAhead: number;
  private readonly peaks: Float64Array;
  private readonly bounds: Float64Array;
  private readonly release: number;
  private cells = 0;
  private highest = 0;
  private bound: number;
  private sum: number;

  constructor(
    rate: number,
    private readonly limiting: Limiting,
  ) {
    const { gain, attackSeconds, holdSeconds, releaseSeconds } = limiting;
    const cellsIn = (seconds: number): number => Math.ceil((seconds * rate) / CELL_FRAMES);
    this.lookAhead = cellsIn(attackSeconds) + FLAT_CELLS;
    this.peaks = new Float64Array(this.lookAhead + cellsIn(holdSeconds) + FLAT_CELLS);
    this.bounds = new Float64Array(cellsIn(attackSeconds)).fill(gain);
    this.release = 1 - Math.exp(-CELL_FRAMES / (releaseSeconds * rate));
    this.bound = gain;
    this.sum = gain * this.bounds.length;
  }

  /** Takes the next cell's peak, and returns the gain at the end of the cell that lies `lookAhead` before it. */
  next(peak: number): number {
    const { peaks, bounds } = this;
    const { gain, ceiling } = this.limiting;
    const peakAt = this.cells % peaks.length;
    const boundAt = this.cells++ % bounds.length;
    const leaving = peaks[peakAt]!;
    peaks[peakAt] = peak;
    if (peak >= this.highest) this.highest = peak;
    else if (leaving === this.highest) this.highest = peaks.reduce((a, b) => Math.max(a, b));
    this.bound = Math.min(ceiling / this.highest, this.bound + (gain - this.bound) * this.release);
    this.sum += this.bound - bounds[boundAt]!;
    bounds[boundAt] = this.bound;
    return this.sum / bounds.length;
  }
}

export function limiter({ channels, rate }: Shape, limiting: Limiting): Effect {
  const curve = new GainCurve(rate, limiting);
  const meter = new CellPeakMeter(channels);
  const cellSamples = CELL_FRAMES * channels;
  const [heldSamples, stepSamples] = [curve.lookAhead * cellSamples, STEP_CELLS * cellSamples];
  /** The cells that are held back, at first silent ones that are never given, and then the step that is being filled. */
  const line = vectorArrays(1, heldSamples + stepSamples)[0]!;
  const step = line.subarray(heldSamples);
  let [filled, samplesIn, position] = [0, 0, -heldSamples];
  let gain = limiting.gain;

  function* nextStep(): Generator<Float64Array> {
    const peaks = meter.pushCells(step, limiting.ceiling / limiting.gain);
    for (let cell = 0; cell < STEP_CELLS; cell++) {
      const from = gain;
      gain = curve.next(peaks[cell]!);
      applyRamp(
        line.subarray(cell * cellSamples, (cell + 1) * cellSamples),
        channels,
        from,
        (gain - from) / CELL_FRAMES,
        0,
      );
    }
    yield line.subarray(Math.max(0, -position), Math.min(stepSamples, samplesIn - position));
    line.copyWithin(0, stepSamples);
    position += stepSamples;
    filled = 0;
  }

  return {
    needsFiniteInput: true,
    *push(samples) {
      samplesIn += samples.length;
      for (let at = 0; at < samples.length;) {
        const part = samples.subarray(at, (at += stepSamples - filled));
        step.set(part, filled);
        filled += part.length;
        if (filled === stepSamples) yield* nextStep();
      }
    },
    *end() {
      while (position < samplesIn) {
        step.fill(0, filled);
        yield* nextStep();
      }
    },
  };
}

export interface Outline {
  readonly rate: number;
  readonly frames: number;
  /** What an `Outliner` gave, as bytes. */
  readonly cells: Iterable<Uint8Array>;
}

/** In LUFS: what the outlined stream would measure after the limiter. */
export function limitedLoudness({ rate, frames, cells }: Outline, limiting: Limiting): number {
  const curve = new GainCurve(rate, limiting);
  const blocks = new LoudnessBlocks(rate);
  const heldEnergies = new Float64Array(curve.lookAhead);
  let [cell, gain] = [0, limiting.gain];

  function take(peak: number, energy: number): void {
    const from = gain;
    gain = curve.next(peak);
    const framesLeft = frames - (cell - curve.lookAhead) * CELL_FRAMES;
    const at = cell % curve.lookAhead;
    const meanSquare = (from * from + from * gain + gain * gain) / 3;
    if (cell++ >= curve.lookAhead) blocks.add(heldEnergies[at]! * meanSquare, Math.min(framesLeft, CELL_FRAMES));
    heldEnergies[at] = energy;
  }

  for (const bytes of cells) {
    const pairs = new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / Float32Array.BYTES_PER_ELEMENT);
    for (let i = 0; i < pairs.length; i += 2) take(pairs[i]!, pairs[i + 1]!);
  }
  for (let left = curve.lookAhead; left > 0; left--) take(0, 0);
  return blocks.integrated;
}
