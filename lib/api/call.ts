// The frame of every public function: it checks the options, obeys their `signal`, and closes the input at the end.
//
// The work is given a signal of its own, `ended`, which fires however the call ends. Inputs that were opened with it
// (input.ts, blocks.ts) close at once, even in the middle of a read that would never return.

import { checkOptions, type CallOptions, type Checks } from './options';

/** The reason when the call is simply over: it has finished or failed, or the caller has left its loop. */
const OVER = new Error('the call is over');

/** Makes `ending` follow the caller's signal. Returns the function that ends the call. */
function follow(signal: AbortSignal | undefined, ending: AbortController): () => void {
  const abort = (): void => ending.abort(signal?.reason);
  if (signal?.aborted) abort();
  signal?.addEventListener('abort', abort);
  return () => {
    signal?.removeEventListener('abort', abort);
    ending.abort(OVER);
  };
}

/** For a function that returns a promise. `name` is the function's, for warnings. */
export async function promiseCall<Options extends CallOptions, Result>(
  name: string,
  given: Options,
  checks: Checks<Options>,
  work: (options: Options, ended: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const options = checkOptions(name, given, checks);
  const ending = new AbortController();
  const end = follow(options.signal, ending);
  try {
    return await work(options, ending.signal);
  } catch (error) {
    ending.signal.throwIfAborted();
    throw error;
  } finally {
    end();
  }
}

/** For a function that returns a stream. Nothing is checked or opened until its first item is asked for. */
export function streamCall<Options extends CallOptions, Item>(
  name: string,
  given: Options,
  checks: Checks<Options> | (() => Checks<Options>),
  work: (options: Options, ended: AbortSignal) => AsyncIterable<Item>,
): AsyncGenerator<Item, void> {
  const ending = new AbortController();
  const ended = ending.signal;

  async function* items(): AsyncGenerator<Item, void> {
    const options = checkOptions(name, given, typeof checks === 'function' ? checks() : checks);
    const end = follow(options.signal, ending);
    try {
      for await (const item of work(options, ended)) {
        ended.throwIfAborted();
        yield item;
        ended.throwIfAborted();
      }
      ended.throwIfAborted();
    } catch (error) {
      if (ended.reason !== OVER) throw ended.aborted ? ended.reason : error;
    } finally {
      end();
    }
  }

  // A generator takes `return` only after a pending `next`, which on a stalled input is never.
  const generator = items();
  const leave = generator.return.bind(generator);
  generator.return = (value) => {
    ending.abort(OVER);
    return leave(value);
  };
  return generator;
}

/** Calls `close` when the call ends. If it has ended, throws the reason as well. */
export function onEnd(ended: AbortSignal, close: () => void): void {
  if (ended.aborted) close();
  ended.throwIfAborted();
  ended.addEventListener('abort', close, { once: true });
}
