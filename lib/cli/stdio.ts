// The standard descriptors, used directly: Node's streams over them are slower, and would make pipes non-blocking.

import { fstatSync, statSync } from 'node:fs';
import { usageError } from '../base/errors';
import { descriptorSource, fileSource } from '../io/reader';
import { descriptorSink, writeFully, type Sink } from '../io/sink';
import type { ByteSource } from '../io/source';
import { loadModule } from '../base/lazy';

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

/** Audio from a named file, or from stdin for `-`. */
export function openInput(operand = '-'): ByteSource {
  if (operand !== '-') return fileSource(operand);
  if (isTerminal(0)) throw usageError('will not read audio from a terminal; redirect stdin, or see --help');
  return descriptorSource(0);
}

/** Stdout, for bytes that are not text. */
export function openOutput(what = 'audio'): Sink {
  if (isTerminal(1)) throw usageError(`will not write ${what} to a terminal; redirect stdout, or see --help`);
  return descriptorSink(1);
}

/** Writes a line of text to stdout. */
export function print(line: string): void {
  writeFully(1, Buffer.from(`${line}\n`));
}

/** Writes text to stderr as it is. With stderr gone there is no one to tell, so a failure is dropped. */
export function writeStderr(text: string): void {
  try {
    writeFully(2, Buffer.from(text));
  } catch {
    return;
  }
}
