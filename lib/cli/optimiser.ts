import { loadModule } from '../base/lazy';

/** By then the loops over samples are optimised, and a job that wants threads has asked for them. */
const SETTLED_MS = 50;

/** V8's interrupt budget, at fifteen times the default. A high one delays optimising code that runs once a packet. */
const BUDGET = 2_000_000;

/**
 * For a job whose work is done by a codec. Left alone, V8 spends a tenth of a fast job's time optimising the code that
 * runs once a frame, which gains next to nothing. The flag is that of Node 20's V8; later ones have a cheaper tier.
 */
export function restrainOptimiser(): void {
  if (!process.versions.v8.startsWith('11.3.')) return;
  // A changed flag voids all cached bytecode, which a thread that is starting still needs.
  let awaited = 1;
  const settle = (): void => {
    if (--awaited > 0) return;
    loadModule<typeof import('node:v8')>('node:v8').setFlagsFromString(`--interrupt-budget=${BUDGET}`);
  };
  process.on('worker', (worker) => {
    awaited++;
    worker.once('message', settle);
  });
  setTimeout(settle, SETTLED_MS).unref();
}
