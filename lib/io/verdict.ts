// Framing judges the bytes at hand, and says `more` where they do not suffice. So no verdict depends on the reads.

import type { ByteSource } from './source';

export interface Bytes {
  readonly bytes: Buffer;
  /** The stream ends where they do. */
  readonly isWhole: boolean;
}

/** After this many reads the input is a trickle, and judging it anew for every few bytes would take quadratic time. */
const EAGER_READS = 32;

/** Reads on until `judge` has a verdict on the source's window. */
export async function awaitVerdict<Verdict>(
  source: ByteSource,
  judge: (input: Bytes) => Verdict | 'more',
): Promise<Verdict> {
  for (let reads = 0, isWhole = false; ; reads++) {
    const verdict = judge({ bytes: source.window, isWhole });
    if (verdict !== 'more') return verdict;
    isWhole = !(await source.fill(source.buffered + 1 + (reads < EAGER_READS ? 0 : source.buffered >> 4)));
  }
}
