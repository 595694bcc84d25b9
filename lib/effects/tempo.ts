// Changes the speed and keeps the pitch, by waveform-similarity overlap-add (WSOLA).
//
// The output is made a hop at a time, from segments of the input that are two hops long. Each hop fades from the second
// half of the last segment into the first half of a new one. That is taken from near where the tempo says, at the frame
// where the two are most alike, so that they join in phase.

import type { Shape } from '../pcm/format';
import type { Effect, EffectMaker } from './effect';
import { Splicer } from './splice';

export const TEMPO_RANGE = [0.25, 4] as const;

/** The search is as wide, so it spans a whole period of any note from the bass guitar's lowest up. */
const HOP_SECONDS = 0.024;

class Stretcher implements Effect {
  /** In frames, as are all positions. */
  private readonly hop: number;
  /** How far a segment may lie from its due place. */
  private readonly reach: number;
  private readonly splicer: Splicer;
  /** The input from frame `base` on. */
  private input = new Float64Array(0);
  private base = 0;
  private framesIn = 0;
  private framesOut = 0;
  /** Where the last segment began, and where the search for it did. */
  private segment = 0;
  private searchedFrom = 0;

  constructor(
    private readonly shape: Shape,
    private readonly factor: number,
  ) {
    this.hop = Math.ceil(shape.rate * HOP_SECONDS);
    this.reach = this.hop >> 1;
    this.splicer = new Splicer(shape, this.hop);
  }

  *push(samples: Float64Array): Generator<Float64Array> {
    this.append(samples);
    this.framesIn += samples.length / this.shape.channels;
    while (this.latestStart() + 2 * this.hop <= this.framesIn) yield this.nextHop(this.latestStart(), this.hop);
  }

  *end(): Generator<Float64Array> {
    const { hop, framesIn } = this;
    // Only an input shorter than a segment reaches into this.
    this.append(new Float64Array(2 * hop * this.shape.channels));
    for (let left = Math.round(framesIn / this.factor) - this.framesOut; left > 0; left -= hop) {
      // The last segments are held inside the input, so that the sound lasts to the end.
      const latest = Math.min(this.latestStart(), framesIn - Math.min(left, 2 * hop));
      yield this.nextHop(Math.max(latest, this.searchedFrom), Math.min(left, hop));
    }
  }

  /** The last frame at which the next segment may begin. It is placed by its middle, where it is loudest. */
  private latestStart(): number {
    const due = Math.round((this.framesOut + this.hop) * this.factor) - this.hop;
    return Math.max(due, this.reach) + this.reach;
  }

  private nextHop(latest: number, frames: number): Float64Array {
    const isFirst = this.framesOut === 0;
    this.framesOut += frames;
    if (isFirst) return this.framesAt(0, frames).slice();
    const ending = this.framesAt(this.segment + this.hop, frames);
    const earliest = (this.searchedFrom = Math.max(this.searchedFrom, latest - 2 * this.reach));
    const { frame, samples } = this.splicer.splice(ending, this.framesAt(earliest, latest - earliest + frames));
    this.segment = earliest + frame;
    return samples;
  }

  private framesAt(position: number, frames: number): Float64Array {
    const at = (position - this.base) * this.shape.channels;
    return this.input.subarray(at, at + frames * this.shape.channels);
  }

  /** Puts samples after the last frame in. To make room, it drops what no search can come back to. */
  private append(samples: Float64Array): void {
    const room = this.framesAt(this.framesIn, Infinity);
    if (room.length >= samples.length) return room.set(samples);
    const kept = this.framesAt(this.searchedFrom, this.framesIn - this.searchedFrom);
    const needed = kept.length + samples.length;
    if (this.input.length < 2 * needed) this.input = new Float64Array(3 * needed);
    this.input.set(kept);
    this.input.set(samples, kept.length);
    this.base = this.searchedFrom;
  }
}

/** The chain that makes audio `factor` times as fast: round(frames / factor) frames. */
export const stretcher = (factor: number): EffectMaker[] =>
  factor === 1 ? [] : [(shape) => new Stretcher(shape, factor)];
