// The standard descriptors, used directly: Node's streams over them are slower, and would make pipes non-blocking.

import { closeSync, fstatSync, openSync, statSync } from 'node:fs';
import { AudioError, ioError, usageError } from '../base/errors';
import { nameToBytes } from '../base/file-names';
import { loadModule } from '../base/lazy';
import { hasUnblockedStdin } from '../io/pipe-reader';
import { descriptorSource, fileSource } from '../io/reader';
import { descriptorSink, isStoredFile, pause, writeFully, type Sink } from '../io/sink';
import type { ByteSource } from '../io/source';
import { cleanUpOnSignals } from './signals';
import { statusLine } from './status-line';

export function isTerminal(fd: number): boolean {
  try {
    // Loading node:tty takes several milliseconds, which files, pipes and /dev/null need not pay.
    const stats = fstatSync(fd);
    if (!stats.isCharacterDevice() || stats.rdev === statSync('/dev/null', { throwIfNoEntry: false })?.rdev)
      return false;
    return loadModule<typeof import('node:tty')>('node:tty').isatty(fd);
  } catch {
    return false;
  }
}

/** `tool <a >a` has nothing left to read, and `tool <a >>a` would read its own output until the disk is full. */
function refuseIfStdout(input: string | 0): void {
  let stats, output;
  try {
    output = fstatSync(1, { bigint: true });
    stats = input === 0 ? fstatSync(0, { bigint: true }) : statSync(nameToBytes(input), { bigint: true });
  } catch {
    // Opening it will say what is wrong.
    return;
  }
  if (stats.dev !== output.dev || stats.ino !== output.ino || !isStoredFile(1)) return;
  const harm = stats.size === 0n ? ', and the redirection has emptied it' : '';
  throw new AudioError('io', `the input is the same file as the output${harm}; write to another name`);
}

function openStdin(): ByteSource {
  if (isTerminal(0)) throw usageError('will not read audio from a terminal; redirect stdin, or see --help');
  const source = descriptorSource(0);
  // Node itself puts stdin back as it was at SIGINT and SIGTERM.
  if (hasUnblockedStdin()) cleanUpOnSignals(['SIGHUP']);
  return source;
}

let latest: ByteSource | undefined;

/** What `openInput` opened last. */
export const latestInput = (): ByteSource | undefined => latest;

/** Audio from a named file, or from stdin for `-`. Messages do not name the file. */
export function openInput(operand = '-'): ByteSource {
  const isStdin = operand === '-' || operand === '/dev/stdin';
  refuseIfStdout(isStdin ? 0 : operand);
  return (latest = isStdin ? openStdin() : fileSource(operand));
}

/** Stdout, for bytes that are not text. */
export function openOutput(what = 'audio'): Sink {
  if (isTerminal(1)) throw usageError(`will not write ${what} to a terminal; redirect stdout, or see --help`);
  return descriptorSink(1);
}

/** Writes a line of text to stdout. A file's name in it keeps its own bytes. */
export function print(line: string): void {
  statusLine.clear();
  writeFully(1, nameToBytes(`${line}\n`));
}

/** A millisecond apart. A number that is held for longer stays open, which serves as well. */
const REOPEN_TRIES = 100;

/** Node and koffi still expect to flush it. A worker that is starting may take the number first, for a moment. */
function reopenAsNull(fd: number): void {
  for (let tries = 0; tries < REOPEN_TRIES; tries++) {
    const opened = openSync('/dev/null', 'r+');
    if (opened === fd) return;
    if (opened > fd) closeSync(opened);
    pause(1);
  }
}

/**
 * For the very end. Node aborts at exit if it cannot stat a standard descriptor, as when that is a file of a mixer
 * that has gone, so files are closed first. Returns the failure if that shows stdout to have lost what was written.
 */
export function closeStandardFiles(): AudioError | undefined {
  let failure: AudioError | undefined;
  for (const fd of [0, 1, 2]) {
    try {
      // Stderr is still needed, if it works.
      if (!fstatSync(fd).isFile() || fd === 2) continue;
    } catch {
      // All the more reason to close it.
    }
    try {
      closeSync(fd);
    } catch (error) {
      if (fd === 1) failure = ioError('cannot write', error);
    }
    reopenAsNull(fd);
  }
  return failure;
}

export { writeStderr } from './status-line';
