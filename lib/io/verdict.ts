// A demuxer's test of the bytes at hand may answer `more`, and is then tried again with more of them. So its answer
// never depends on how the input was cut into reads.

import type { ByteSource } from './source';

export interface Bytes {
  readonly bytes: Buffer;
  /** The stream ends where they do. */
  readonly isWhole: boolean;
}

/**
 * How many reads are each judged at once. After them the input is a trickle, and judging every few bytes would take
 * quadratic time.
 */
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
