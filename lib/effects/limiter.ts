// A look-ahead limiter that works from a stream's outline, so it holds no audio back and shifts nothing in time.
// It gives a gain for the start of each cell, and across the cell the gain moves in a straight line.

import { LoudnessBlocks } from '../meter/loudness';
import { CELL_FRAMES } from '../meter/outline';
import type { EffectMaker } from './effect';
import { applyRamp } from './gain';

/** The gain comes down over this long before a peak. */
const ATTACK_SECONDS = 0.005;
/** It then stays down for half a period of the lowest bass, so that it does not follow the wave. */
const HOLD_SECONDS = 0.015;
/** The time constant with which it comes back. */
const RELEASE_SECONDS = 0.05;

/** The gain is at its lowest for this many cells either side of a peak, which covers all that shapes a true peak. */
const FLAT_CELLS = 2;

export interface Outline {
  readonly rate: number;
  readonly frames: number;
  /** What an `Outliner` gave, as bytes. */
  readonly cells: Iterable<Uint8Array>;
}

/** Goes over an outline's cells, and then over silent ones. */
class CellReader {
  peak = 0;
  energy = 0;
  private readonly pieces: Iterator<Uint8Array, void>;
  private piece: Float32Array = new Float32Array(0);
  private at = 0;

  constructor(outline: Outline) {
    this.pieces = outline.cells[Symbol.iterator]();
  }

  advance(): this {
    if (this.at === this.piece.length) {
      const bytes = this.pieces.next().value ?? new Uint8Array(8);
      this.piece = new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
      this.at = 0;
    }
    this.peak = this.piece[this.at++]!;
    this.energy = this.piece[this.at++]!;
    return this;
  }
}

/**
 * The highest peak in a sliding window sets a bound, which the release keeps from rising quickly.
 * The gain is the mean of the last few bounds. Each of those has the present cell in its window, so the mean is safe too.
 */
class GainCurve {
  private readonly reader: CellReader;
  private readonly peaks: Float64Array;
  private readonly bounds: Float64Array;
  private readonly release: number;
  private cells = 0;
  private highest = 0;
  private bound: number;
  private sum: number;

  constructor(
    outline: Outline,
    private readonly gain: number,
    private readonly ceiling: number,
  ) {
    const cellsIn = (seconds: number): number => Math.ceil((seconds * outline.rate) / CELL_FRAMES);
    const lookAhead = cellsIn(ATTACK_SECONDS) + FLAT_CELLS;
    this.reader = new CellReader(outline);
    this.peaks = new Float64Array(lookAhead + cellsIn(HOLD_SECONDS) + FLAT_CELLS);
    this.bounds = new Float64Array(cellsIn(ATTACK_SECONDS)).fill(gain);
    this.release = 1 - Math.exp(-1 / cellsIn(RELEASE_SECONDS));
    this.bound = gain;
    this.sum = gain * this.bounds.length;
    for (let cell = 1; cell < lookAhead; cell++) this.next();
  }

  /** The gain at the start of the next cell. */
  next(): number {
    const { peaks, bounds, gain } = this;
    const { peak } = this.reader.advance();
    const [peakAt, boundAt] = [this.cells % peaks.length, this.cells++ % bounds.length];
    const leaving = peaks[peakAt]!;
    peaks[peakAt] = peak;
    if (peak >= this.highest) this.highest = peak;
    else if (leaving === this.highest) this.highest = peaks.reduce((a, b) => Math.max(a, b));
    this.bound = Math.min(this.ceiling / this.highest, this.bound + (gain - this.bound) * this.release);
    this.sum += this.bound - bounds[boundAt]!;
    bounds[boundAt] = this.bound;
    return this.sum / bounds.length;
  }
}

/** In LUFS: what the outlined stream would measure after `limiter`. */
export function limitedLoudness(outline: Outline, gain: number, ceiling: number): number {
  const [curve, reader] = [new GainCurve(outline, gain, ceiling), new CellReader(outline)];
  const blocks = new LoudnessBlocks(outline.rate);
  for (let left = outline.frames, from = curve.next(); left > 0; left -= CELL_FRAMES) {
    const to = curve.next();
    blocks.add(reader.advance().energy * from * to, Math.min(left, CELL_FRAMES));
    from = to;
  }
  return blocks.integrated;
}

/** Multiplies the outlined stream by `gain`, and by less wherever a true peak would pass `ceiling`. */
export function limiter(outline: Outline, gain: number, ceiling: number): EffectMaker {
  return ({ channels }) => {
    const curve = new GainCurve(outline, gain, ceiling);
    let [from, to] = [curve.next(), curve.next()];
    let framesInCell = 0;
    return {
      needsFiniteInput: true,
      push(samples) {
        for (let at = 0; at < samples.length;) {
          const part = samples.subarray(at, (at += (CELL_FRAMES - framesInCell) * channels));
          applyRamp(part, channels, from, (to - from) / CELL_FRAMES, framesInCell);
          framesInCell = (framesInCell + part.length / channels) % CELL_FRAMES;
          if (framesInCell > 0) continue;
          from = to;
          to = curve.next();
        }
        return [samples];
      },
    };
  };
}
