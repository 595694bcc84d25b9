import type { ByteSource } from '../io/source';
import { frameCount, type Block } from '../pcm/format';
import { clockTime } from '../base/text';
import { statusLine } from './status-line';

/** A job that ends sooner shows nothing. */
const FIRST_SHOWN_MS = 1000;
const REDRAW_MS = 200;

/** Passes blocks on, and shows on the status line how much audio has gone by, how fast, and for a file what is left. */
export async function* withProgress(blocks: AsyncIterable<Block>, source: ByteSource): AsyncGenerator<Block> {
  const { sizeInBytes } = source;
  const begunAt = performance.now();
  let nextAt = begunAt + FIRST_SHOWN_MS;
  let seconds = 0;
  for await (const block of blocks) {
    yield block;
    seconds += frameCount(block) / block.format.rate;
    const now = performance.now();
    if (now < nextAt) continue;
    nextAt = now + REDRAW_MS;
    const elapsed = (now - begunAt) / 1000;
    const parts = [clockTime(seconds, 0), `${(seconds / elapsed).toFixed(1)}x`];
    if (sizeInBytes && source.offset > 0) {
      const done = Math.min(1, source.offset / sizeInBytes);
      parts.push(`${Math.floor(done * 100)}%`, `${clockTime((elapsed * (1 - done)) / done, 0)} left`);
    }
    statusLine.show(parts.join('  '));
  }
}
