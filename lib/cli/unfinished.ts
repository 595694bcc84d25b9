import { removeUnfinishedFiles } from '../io/replace';

/** Removes half-written files when a signal ends the process, which then dies of that signal as it would have. */
export function cleanUpOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.once(signal, () => {
      removeUnfinishedFiles();
      process.kill(process.pid, signal);
    });
  }
}
