// What the benchmarks of daemons share: ending them, and reading their use of the machine.

import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** Runs `body` with a stand-in for a test's context, and then ends all that it started. */
export async function withCleanup(body) {
  const steps = [];
  try {
    await body({ after: (step) => steps.push(step) });
  } finally {
    for (const step of steps.reverse()) await step();
  }
}

/** Over all of a process's threads, so far. */
function work(pid) {
  const total = { cpuMs: 0, wakeups: 0 };
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    const [runNs, , turns] = readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8').split(' ').map(Number);
    total.cpuMs += runNs / 1e6;
    total.wakeups += turns;
  }
  return total;
}

export async function workDuring(pid, seconds) {
  const [before, began] = [work(pid), performance.now()];
  await sleep(seconds * 1000);
  const after = work(pid);
  return {
    percent: (100 * (after.cpuMs - before.cpuMs)) / (performance.now() - began),
    wakeups: after.wakeups - before.wakeups,
  };
}

/** So far, with the threads that have ended. The kernel counts in hundredths of a second. */
export function cpuMs(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return 10 * (Number(fields[11]) + Number(fields[12]));
}

export const peakMb = (pid) => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
