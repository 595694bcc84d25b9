// Joins a broadcast again each time it is lost, with back-off.

import { setTimeout as sleep } from 'node:timers/promises';
import { AudioError } from '../base/errors';
import { abortScope } from '../net/abort-scope';
import { frameCount, type Block } from '../pcm/format';

const FIRST_WAIT_SECONDS = 1;
const LONGEST_WAIT_SECONDS = 30;

/** A connection that lasts this long starts the back-off over. Its sound is no measure: servers send a burst at once. */
const STEADY_MS = 10_000;

/**
 * `first` is the connection that is open. It ends only with a stream that was complete, or one that never had sound.
 * Each connection that `rejoin` makes is closed by the signal that it is given.
 */
export async function* reconnecting(
  first: AsyncIterable<Block>,
  rejoin: (signal: AbortSignal) => AsyncIterable<Block>,
  signal: AbortSignal,
  warn: (message: string) => void,
): AsyncGenerator<Block> {
  let hadSound = false;
  for (let waitSeconds = 0; ;) {
    const attempt = abortScope(signal);
    let soundSinceMs: number | undefined;
    try {
      for await (const block of waitSeconds === 0 ? first : rejoin(attempt.signal)) {
        if (frameCount(block) + (block.skippedFrames ?? 0) > 0) soundSinceMs ??= performance.now();
        yield block;
      }
      return;
    } catch (error) {
      hadSound ||= soundSinceMs !== undefined;
      // What fails while it still is connected, as a format that we cannot read, would do so again.
      const isLost = error instanceof AudioError && (error.kind === 'io' || waitSeconds > 0);
      if (signal.aborted || !hadSound || !isLost) throw error;
      const wasSteady = performance.now() - (soundSinceMs ?? Infinity) >= STEADY_MS;
      waitSeconds = Math.min(Math.max(wasSteady ? 0 : 2 * waitSeconds, FIRST_WAIT_SECONDS), LONGEST_WAIT_SECONDS);
      warn(`${error.message}; reconnecting in ${waitSeconds} s`);
    } finally {
      attempt.abort();
    }
    await sleep(waitSeconds * 1000, undefined, { signal });
  }
}
