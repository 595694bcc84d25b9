// Joins one stretch of audio to another where they are most alike. The search is first on sums of frames, and then in
// ever smaller steps around the best so far.

import type { Shape } from '../pcm/format';
import { loadWat, PAGE_BYTES, type WasmMemory } from '../wasm/wasm';

/** The rate of the coarse search. It keeps the low partials, which are the ones that a bad splice makes beat. */
const COARSE_RATE = 5500;

/** Each finer search has steps this many times smaller. */
const REFINEMENT = 3;

/** splice.wat says what each does. */
interface Loops {
  readonly memory: WasmMemory;
  narrow(from: number, to: number, count: number): void;
  decimate(from: number, to: number, frames: number, channels: number, factor: number): void;
  distance(a: number, b: number, count: number): number;
  blend(from: number, to: number, weights: number, count: number): void;
}

/** The addresses of one form of the two stretches. */
interface Areas {
  readonly ending: number;
  readonly region: number;
}

export class Splicer {
  private readonly loops = loadWat<Loops>(`${__dirname}/splice`);
  private readonly memory: Float64Array;
  private readonly doubles: Areas;
  private readonly singles: Areas;
  private readonly coarse: Areas;

  /** A splice fades over `fadeFrames`, and the region that is searched has at most twice as many. */
  constructor(
    private readonly shape: Shape,
    fadeFrames: number,
  ) {
    const count = fadeFrames * shape.channels;
    // The weights of the fade come first. Each area has room for a vector more.
    const size = 16 * (Math.ceil(count / 2) + 1);
    this.doubles = { ending: size, region: 2 * size };
    this.singles = { ending: 4 * size, region: 5 * size };
    this.coarse = { ending: 6 * size, region: 7 * size };
    this.loops.memory.grow(Math.floor((8 * size) / PAGE_BYTES));
    this.memory = new Float64Array(this.loops.memory.buffer);
    for (let i = 0; i < count; i++) {
      this.memory[i] = Math.sin(((Math.PI / 2) * Math.floor(i / shape.channels)) / fadeFrames) ** 2;
    }
  }

  /**
   * Fades from `ending` into the part of `region` that is most like it, or in a tie the middle one.
   * Returns the frame at which that part begins, and the result, which lasts until the next call.
   */
  splice(ending: Float64Array, region: Float64Array): { frame: number; samples: Float64Array } {
    const { loops, memory, doubles, singles, coarse } = this;
    const { channels, rate } = this.shape;
    let step = Math.ceil(rate / COARSE_RATE);
    for (const [name, samples] of [
      ['ending', ending],
      ['region', region],
    ] as const) {
      memory.set(samples, doubles[name] / 8);
      loops.narrow(doubles[name], singles[name], samples.length);
      loops.decimate(singles[name], coarse[name], Math.floor(samples.length / channels / step), channels, step);
    }
    const frames = ending.length / channels;
    const last = region.length / channels - frames;
    const lastCoarse = Math.floor(last / step);
    let frame = step * this.closest(coarse, Math.floor(frames / step), 0, lastCoarse, lastCoarse >> 1, 1);
    while (step > 1) {
      const [low, high] = [Math.max(0, frame - step), Math.min(last, frame + step)];
      step = Math.ceil(step / REFINEMENT);
      frame = this.closest(singles, frames, low, high, frame, step);
    }
    loops.blend(doubles.ending, doubles.region + 8 * frame * channels, 0, ending.length);
    return { frame, samples: memory.subarray(doubles.ending / 8, doubles.ending / 8 + ending.length) };
  }

  /** The best of the frames from `low` to `high` that lie whole steps from `centre`, which wins a tie. */
  private closest(
    { ending, region }: Areas,
    frames: number,
    low: number,
    high: number,
    centre: number,
    step: number,
  ): number {
    const { channels } = this.shape;
    const count = (frames * channels) & ~7;
    if (count === 0) return centre;
    let best = centre;
    let least = this.loops.distance(ending, region + 4 * centre * channels, count);
    for (let frame = low + ((centre - low) % step); frame <= high; frame += step) {
      const distance = frame === centre ? least : this.loops.distance(ending, region + 4 * frame * channels, count);
      if (distance < least) {
        best = frame;
        least = distance;
      }
    }
    return best;
  }
}
