// The one mechanism by which a codec is driven, on one thread or on many.
//
// The caller cuts a stream into runs, at positions that depend on the stream alone, and each run gets a fresh codec. So
// the output is the same whichever thread does a run. A run arrives as pieces, of any size, so that live input can
// stream through it.

import { availableParallelism } from 'node:os';
import type { Runtime } from './backend';
import { LocalRunner, type Piece, type Result, type RunResult } from './local-runner';

export type { Piece, Result };

/** More threads than this gain little, since one thread does all the demuxing, and each adds to the memory. */
const MAX_DEFAULT_THREADS = 6;

export const threadCount = ({ threads }: Runtime): number =>
  threads ?? Math.min(availableParallelism(), MAX_DEFAULT_THREADS);

/**
 * Gives a result for each piece, in order. If `pieces` fails, the failure comes after the results of all before it.
 * A stream that is one endless run, as most lossy encoders' is, must ask for one thread.
 */
export async function* runPieces<Note>(
  pieces: AsyncIterable<Piece<Note>>,
  runtime: Runtime,
): AsyncGenerator<RunResult<Note>> {
  const threads = threadCount(runtime);
  if (threads > 1) {
    const { Scheduler } = await import('./scheduler');
    yield* new Scheduler<Note>(threads, new LocalRunner()).results(pieces);
    return;
  }
  const runner = new LocalRunner();
  try {
    for await (const piece of pieces) {
      yield await runner.run(piece);
      // A file is read without waiting, so timers and signals need this turn of the event loop.
      await new Promise(setImmediate);
    }
  } finally {
    runner.close();
  }
}
