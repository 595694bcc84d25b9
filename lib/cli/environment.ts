import { MAX_THREADS, type Runtime } from '../engine/backend';
import { usageError } from '../base/errors';

/** Reads AUDIO9_ENGINE and AUDIO9_THREADS. An empty variable is an unset one. */
export function runtimeFromEnvironment(): Runtime {
  const engine = process.env.AUDIO9_ENGINE || undefined;
  const threads = process.env.AUDIO9_THREADS || undefined;
  if (engine !== undefined && engine !== 'native' && engine !== 'portable') {
    throw usageError(`AUDIO9_ENGINE is '${engine}'; it must be native or portable`);
  }
  if (threads !== undefined && !(/^\d+$/.test(threads) && Number(threads) >= 1 && Number(threads) <= MAX_THREADS)) {
    throw usageError(`AUDIO9_THREADS is '${threads}'; it must be a whole number from 1 to ${MAX_THREADS}`);
  }
  return { engine, threads: threads === undefined ? undefined : Number(threads) };
}
