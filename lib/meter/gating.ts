// The two gates of BS.1770. Blocks are kept as a histogram, so that any length of audio takes the same memory.

const ABSOLUTE_GATE_LUFS = -70;
const BINS_PER_LU = 100;

/** Up to +50 LUFS, which only floats far over full scale reach. */
const BINS = 120 * BINS_PER_LU;

/** The offset makes a 997 Hz tone read its own level. */
const toLufs = (power: number): number => -0.691 + 10 * Math.log10(power);

const binOf = (lufs: number): number => Math.min(BINS - 1, Math.floor((lufs - ABSOLUTE_GATE_LUFS) * BINS_PER_LU));
const total = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0);

/** A histogram of blocks by their loudness, as plain data. */
export interface GatingBlocks {
  readonly counts: Float64Array;
  /** Each bin sums its blocks' exact powers: only the place of the relative gate is rounded. */
  readonly powers: Float64Array;
}

export class GatedBlocks implements GatingBlocks {
  readonly counts = new Float64Array(BINS);
  readonly powers = new Float64Array(BINS);

  /** `relativeGateLu` is negative: blocks that far under the mean of the audible ones are left out. */
  constructor(private readonly relativeGateLu: number) {}

  add(power: number): void {
    const lufs = toLufs(power);
    if (!(lufs > ABSOLUTE_GATE_LUFS)) return;
    this.counts[binOf(lufs)]!++;
    this.powers[binOf(lufs)]! += power;
  }

  addAll({ counts, powers }: GatingBlocks): void {
    for (let bin = 0; bin < BINS; bin++) {
      this.counts[bin]! += counts[bin]!;
      this.powers[bin]! += powers[bin]!;
    }
  }

  /** In LUFS, of the blocks that pass both gates; -Infinity if none does. */
  mean(): number {
    return this.meanFrom(this.gateBin());
  }

  /** In LU, between two quantiles of the blocks that pass both gates; 0 if none does. */
  spread(lowQuantile: number, highQuantile: number): number {
    const counts = this.counts.subarray(this.gateBin());
    const binAt = (quantile: number): number => {
      let left = Math.round((total(counts) - 1) * quantile);
      return counts.findIndex((count) => (left -= count) < 0);
    };
    return total(counts) === 0 ? 0 : (binAt(highQuantile) - binAt(lowQuantile)) / BINS_PER_LU;
  }

  private gateBin(): number {
    return Math.max(0, binOf(this.meanFrom(0) + this.relativeGateLu));
  }

  private meanFrom(bin: number): number {
    return toLufs(total(this.powers.subarray(bin)) / Math.max(1, total(this.counts.subarray(bin))));
  }
}
