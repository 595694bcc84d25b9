// Borrows the terminal for single keys and a status line, and gives it back on every way out.

import { openSync, readFileSync } from 'node:fs';
import type { SocketConstructorOpts } from 'node:net';
import { ReadStream } from 'node:tty';
import { loadModule } from '../../base/lazy';
import { KeyParser } from './keys';
import { dieOf } from '../signals';
import { statusLine } from '../status-line';

/** Those that end a process and that Node lets it catch. */
const FATAL_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGABRT', 'SIGALRM', 'SIGUSR2', 'SIGXCPU'] as const;

/** Raw mode leaves it to us to turn these keys into signals. */
const SIGNAL_KEYS: Readonly<Record<string, NodeJS.Signals>> = {
  '\x03': 'SIGINT',
  '\x1a': 'SIGTSTP',
  '\x1c': 'SIGQUIT',
};

/** Our process group, and the one that has the terminal. */
function processGroups(): (string | undefined)[] {
  if (process.platform === 'linux') {
    const stat = readFileSync('/proc/self/stat', 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return [fields[2], fields[5]];
  }
  const { execFileSync } = loadModule<typeof import('node:child_process')>('node:child_process');
  const words = ['-o', 'pgid=', '-o', 'tpgid=', '-p', String(process.pid)];
  return execFileSync('ps', words, { encoding: 'latin1' }).trim().split(/\s+/);
}

/** A job in the background would be stopped for touching the terminal. */
function isInForeground(): boolean {
  try {
    const [ours, foreground] = processGroups();
    return ours === foreground;
  } catch {
    return false;
  }
}

export class Terminal {
  private keyboard: ReadStream | undefined;
  private isTaken = false;
  /** It is not taken again: we are about to end, or to be stopped. */
  private isLeaving = false;

  /** Without `onKey`, the keyboard is left alone. */
  constructor(private readonly onKey?: (key: string) => void) {
    process.on('exit', () => this.giveBack());
    for (const signal of FATAL_SIGNALS) {
      process.once(signal, () => {
        this.giveBack();
        dieOf(signal);
      });
    }
    const suspend = (): void => {
      this.giveBack();
      // With no listener, the signal stops us here until the job is continued.
      process.kill(process.pid, 'SIGTSTP');
      this.isLeaving = false;
      process.once('SIGTSTP', suspend);
    };
    process.once('SIGTSTP', suspend);
    // After a SIGSTOP, the shell has put its own modes back.
    process.on('SIGCONT', () => this.giveBack());
  }

  /** Takes the terminal if it is ours to take, and tells whether it is. Call it often: no signal tells of an `fg`. */
  take(): boolean {
    if (this.isLeaving) return false;
    if (this.isTaken || !isInForeground()) return this.isTaken;
    this.isTaken = true;
    this.keyboard ??= this.openKeyboard();
    // Node skips a change to the mode that it believes the terminal to be in.
    this.keyboard?.setRawMode(false).setRawMode(true).resume();
    return true;
  }

  leave(): void {
    this.giveBack();
    this.isLeaving = true;
  }

  private giveBack(): void {
    if (!this.isTaken) return;
    this.isTaken = false;
    this.keyboard?.pause();
    // A signal for the whole job may have ended its shell script first, and the terminal has then been passed on.
    if (!isInForeground()) return;
    statusLine.clear();
    this.keyboard?.setRawMode(false);
  }

  /** Opened anew, since stdin may be the audio. Only with `onread` does a pause stop the reading. */
  private openKeyboard(): ReadStream | undefined {
    const { onKey } = this;
    if (!onKey) return undefined;
    const parser = new KeyParser();
    const buffer = Buffer.alloc(256);
    const callback = (count: number): void => {
      for (const key of parser.parse(buffer.subarray(0, count))) {
        const signal = SIGNAL_KEYS[key];
        if (!signal) onKey(key);
        else {
          // First, since the rest of the job gets the signal too, and the shell may be back before we hear of it.
          this.leave();
          process.kill(0, signal);
        }
      }
    };
    try {
      const keyboard = new ReadStream(openSync('/dev/tty', 'r'), {
        onread: { buffer, callback },
      } as SocketConstructorOpts);
      // A terminal that has gone has no keys, and no modes to restore.
      return keyboard.on('error', () => undefined);
    } catch {
      return undefined;
    }
  }
}
