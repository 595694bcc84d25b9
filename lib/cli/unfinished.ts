import { removeUnfinishedFiles } from '../io/replace';

export const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Removes half-written files when a signal ends the process, which then dies of that signal as it would have. */
export function cleanUpOnSignals(): void {
  function end(signal: NodeJS.Signals): void {
    removeUnfinishedFiles();
    // Not sooner: the signal may come twice, as when make passes on one that was sent to the whole group.
    process.off(signal, end);
    process.kill(process.pid, signal);
  }
  for (const signal of ENDING_SIGNALS) process.on(signal, end);
}
