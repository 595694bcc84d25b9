import { isInteger, type SampleType } from './format';

const SEED = 0x9e3779b9;

/** G.711's finest step is that of a 13-bit integer. */
const G711_BITS = 13;

/** Triangular noise of up to one step either way, from a fixed seed, so that the same input gives the same bytes. */
export class Dither {
  private state = SEED | 0;
  private readonly unit: number;

  constructor(target: SampleType) {
    this.unit = 2 ** (1 - (isInteger(target) ? target.bits : G711_BITS)) / 0x10000;
  }

  addTo(samples: Float64Array): void {
    let state = this.state;
    for (let i = 0; i < samples.length; i++) {
      // Marsaglia's xorshift. The difference of its two halves is triangular.
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      samples[i]! += ((state & 0xffff) - (state >>> 16)) * this.unit;
    }
    this.state = state;
  }
}
