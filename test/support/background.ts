// Programs that run beside a test. Whatever is left of them is ended when the test file ends.

import { spawn } from 'node:child_process';
import { setPriority } from 'node:os';
import { environment } from './run';

const running = new Set();
process.prependListener('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** Sound has deadlines, which a crowd of other tests must not make it miss. Only root may ask for this. */
function favour(pid) {
  try {
    setPriority(pid, -10);
  } catch {
    return;
  }
}

/**
 * Returns `{ pid, stdin, stdout(), stderr(), running(), kill(signal), ended, stop() }`, where `ended` resolves to
 * `{ status, signal, stdout, stderr }`. Options: `env`, `cwd`, and `onOutput`, which sees each chunk of stdout.
 */
export function start(path, args = [], { env = {}, cwd = undefined, onOutput = undefined } = {}) {
  const child = spawn(path, args.map(String), { env: environment(env), cwd });
  const [out, err] = [[], []];
  running.add(child);
  if (child.pid) favour(child.pid);
  child.stdin.on('error', () => undefined);
  child.stdout.on('data', onOutput ?? ((chunk) => out.push(chunk)));
  child.stderr.on('data', (chunk) => err.push(chunk));
  const stdout = () => Buffer.concat(out);
  const stderr = () => Buffer.concat(err).toString();
  const ended = new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (status, signal) => {
      running.delete(child);
      resolve({ status, signal, stdout: stdout(), stderr: stderr() });
    });
  });
  return {
    pid: child.pid,
    stdin: child.stdin,
    stdout,
    stderr,
    ended,
    running: () => running.has(child),
    kill: (signal) => child.kill(signal),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      child.kill('SIGCONT');
      return ended;
    },
  };
}
