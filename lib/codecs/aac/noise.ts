/** The standard leaves the noise to the decoder. This is libavcodec's seed, so that both engines give the same noise. */
const SEED = 0x1f2e3d4c;

/** Perceptual noise substitution. The generator starts afresh with each run, and a seek does not move the runs. */
export class Noise {
  private readonly state = Int32Array.of(SEED);

  /** Fills a band with noise whose energy is the square of `gain`. */
  fill(gain: number, lines: Float32Array, from: number, to: number): void {
    let state = this.state[0]!;
    let energy = Number.MIN_VALUE;
    for (let at = from; at < to; at++) {
      state = (Math.imul(state, 1664525) + 1013904223) | 0;
      lines[at] = state;
      energy += state * state;
    }
    this.state[0] = state;
    const scale = gain / Math.sqrt(energy);
    for (let at = from; at < to; at++) lines[at]! *= scale;
  }
}
