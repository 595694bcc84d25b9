// The line of progress that a tool shows while stderr is a terminal.

import { clockTime } from '../base/text';
import { frameCount, type Block } from '../pcm/format';
import type { ByteSource } from '../io/source';
import { statusLine } from './status-line';
import { isTerminal, latestInput } from './stdio';

/** A job that ends sooner shows nothing. */
const FIRST_SHOWN_MS = 1000;
const REDRAW_MS = 200;

/**
 * Returns a function to call as the work goes on, with the seconds of audio done so far if the tool knows them.
 * For a file it also shows what is left: of `source`, or else of what `openInput` opened last.
 */
export function progressLine(source?: ByteSource): (seconds?: number) => void {
  if (!isTerminal(2)) return () => undefined;
  const begunAt = performance.now();
  let nextAt = begunAt + FIRST_SHOWN_MS;
  let file = { input: source ?? latestInput(), begunAt };
  return (seconds) => {
    const now = performance.now();
    const input = source ?? latestInput();
    if (input !== file.input) file = { input, begunAt: now };
    if (now < nextAt) return;
    nextAt = now + REDRAW_MS;
    const parts =
      seconds === undefined
        ? [`${((input?.offset ?? 0) / 1e6).toFixed(1)} MB`]
        : [clockTime(seconds, 0), `${((1000 * seconds) / (now - begunAt)).toFixed(1)}x`];
    if (input?.sizeInBytes && input.offset > 0) {
      const done = Math.min(1, input.offset / input.sizeInBytes);
      const secondsLeft = (((now - file.begunAt) / 1000) * (1 - done)) / done;
      parts.push(`${Math.floor(done * 100)}%`, `${clockTime(secondsLeft, 0)} left`);
    }
    statusLine.show(parts.join('  '));
  };
}

/** Passes blocks on, and keeps a `progressLine` of them. */
export async function* withProgress(blocks: AsyncIterable<Block>, source?: ByteSource): AsyncGenerator<Block> {
  const show = progressLine(source);
  let seconds = 0;
  for await (const block of blocks) {
    yield block;
    show((seconds += frameCount(block) / block.format.rate));
  }
}
