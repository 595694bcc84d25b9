// SIGINT, SIGTERM and SIGHUP. Whatever a tool does about one, it then dies of it, so that its parent sees the cause.
// A handler runs only when the event loop turns, so a tool that catches them must not block for long.

import { loadModule } from '../base/lazy';
import { restoreBlocking } from '../io/pipe-reader';
import { statusLine } from './status-line';

export const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** A signal this soon after the first is the same one again: timeout and make pass on what the whole group was sent. */
const ECHO_MS = 100;

let caught: { readonly signal: NodeJS.Signals; readonly at: number } | undefined;
let finish: (() => void) | undefined;

export const wasSignalled = (): boolean => caught !== undefined;

/** Ends the process by `signal`, leaving no half-written file, and stdin and the terminal as they were. */
export function dieOf(signal: NodeJS.Signals): void {
  loadModule<typeof import('../io/replace')>(`${__dirname}/../io/replace`).removeUnfinishedFiles();
  restoreBlocking();
  statusLine.clear();
  // Not sooner, or an echo would end the process before it has cleaned up.
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
}

/** For when the work is over: dies of the signal that ended it early, if one did. */
export function dieIfSignalled(): void {
  if (caught) dieOf(caught.signal);
}

function onSignal(signal: NodeJS.Signals): void {
  if (!finish) return dieOf(signal);
  if (caught) return performance.now() - caught.at < ECHO_MS ? undefined : dieOf(signal);
  caught = { signal, at: performance.now() };
  finish();
}

/** From now on, these signals end the process by way of `dieOf`. */
export function cleanUpOnSignals(signals: readonly NodeJS.Signals[] = ENDING_SIGNALS): void {
  for (const signal of signals) process.off(signal, onSignal).on(signal, onSignal);
}

/** From now on, the first signal only calls `stop`, which must bring the tool's work to an end. A second ends it at once. */
export function finishOnSignal(stop: () => void): void {
  finish = stop;
  cleanUpOnSignals();
}
