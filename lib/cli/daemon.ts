// The life of a server: going into the background, signals, and cleaning up at the end.

import { spawn } from 'node:child_process';
import { closeSync, fstatSync, openSync, writeSync } from 'node:fs';
import { userInfo } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { exitAtOnce, replaceDescriptor } from '../../native/unix';
import { AudioError, ioError } from '../base/errors';
import type { Owner } from '../fs/tree';

/** Set for the copy that runs in the background. */
const MARK = 'AUDIO9_DAEMON';
const READY_FD = 3;

export interface Daemon {
  readonly owner: Owner;
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** Steps are undone last first, at any end but SIGKILL. */
  readonly atEnd: (undo: () => void) => void;
  /** Ends the process, with status 0. */
  readonly stop: () => void;
}

export interface DaemonOptions {
  readonly foreground: boolean;
  /** Keep stderr in the background even if it is a pipe, whose reader then waits for the server's end. */
  readonly keepsStderr: boolean;
}

function currentOwner(): Owner {
  const [uid, gid] = [process.getuid!(), process.getgid!()];
  try {
    return { uid, gid, name: userInfo().username };
  } catch {
    // What plan9port calls a user who is not in the password database.
    return { uid, gid, name: 'none' };
  }
}

/** Node cannot fork, so the command runs again in a session of its own. Resolves to a status once that is ready or over. */
function startCopy(): Promise<number> {
  const copy = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    detached: true,
    env: { ...process.env, [MARK]: '1' },
    stdio: ['ignore', 'inherit', 'inherit', 'pipe'],
  });
  return new Promise((resolve, reject) => {
    copy.stdio[READY_FD]!.on('data', () => resolve(0));
    copy.on('error', (error) => reject(ioError('cannot start', error)));
    copy.on('close', (status, signal) =>
      status === null ? reject(new AudioError('io', `ended by ${signal} while starting`)) : resolve(status),
    );
  });
}

/** Lets go of all that the starter might wait on, and lets it return. A terminal or a file still gets the messages. */
function detach({ keepsStderr }: DaemonOptions): void {
  const nowhere = openSync('/dev/null', 'w');
  const stderr = fstatSync(2);
  replaceDescriptor(1, nowhere);
  if (!keepsStderr && (stderr.isFIFO() || stderr.isSocket())) replaceDescriptor(2, nowhere);
  closeSync(nowhere);
  process.chdir('/');
  writeSync(READY_FD, '\n');
  closeSync(READY_FD);
}

/** Node would wait for its threads, and one may be inside a library that waits for a hung sound server. */
export function abandonThreadsAtExit(): void {
  process.on('exit', (status) => exitAtOnce(status));
}

/** Runs `start`, and then serves until a signal or `stop`. Without `foreground`, this returns once `start` has. */
export async function runDaemon(options: DaemonOptions, start: (daemon: Daemon) => Promise<void>): Promise<number> {
  const isCopy = process.env[MARK] !== undefined;
  delete process.env[MARK];
  if (!options.foreground && !isCopy) return startCopy();

  // Left to itself, V8 lets the garbage of a long run take 30 MB more, and collects it in longer pauses.
  const keepNurserySmall = (): void => setFlagsFromString('--semi-space-growth-factor=1');
  keepNurserySmall();
  // V8 undoes that for each new thread.
  process.on('worker', (worker) => worker.once('online', keepNurserySmall));
  const steps: (() => void)[] = [];
  const stop = (): never => process.exit(0);
  process.on('exit', () => steps.reverse().forEach((undo) => undo()));
  abandonThreadsAtExit();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);
  await start({ owner: currentOwner(), variables: process.env, atEnd: (undo) => steps.push(undo), stop });
  if (isCopy) detach(options);
  return new Promise(() => undefined);
}
