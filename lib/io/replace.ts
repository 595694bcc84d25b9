import {
  closeSync,
  fchmodSync,
  fsyncSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ioError } from '../errors';
import { descriptorSink, type Sink } from './sink';

const unfinished = new Set<string>();

/** For a process that is about to die of a signal. */
export function removeUnfinishedFiles(): void {
  for (const path of unfinished) rmSync(path, { force: true });
}

function attempt<Result>(action: string, call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    throw ioError(action, error);
  }
}

/** Where a path leads, even through a link whose target does not exist yet. */
function destinationOf(path: string): string {
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? destinationOf(resolve(realpathSync(dirname(path)), readlinkSync(path))) : path;
}

async function writeAndClose(fd: number, write: (sink: Sink) => Promise<void>, finish?: () => void): Promise<void> {
  try {
    await write(descriptorSink(fd));
    if (finish) attempt('cannot write', finish);
  } finally {
    closeSync(fd);
  }
}

/**
 * Writes a file that appears only when it is complete; until then, whatever had its name is untouched.
 * A device or a FIFO is written directly. Errors do not name the file.
 */
export async function replaceFile(path: string, write: (sink: Sink) => Promise<void>): Promise<void> {
  const old = attempt('cannot create', () => statSync(path, { throwIfNoEntry: false }));
  if (old && !old.isFile()) {
    const device = attempt('cannot open', () => openSync(path, 'w'));
    return writeAndClose(device, write);
  }
  const destination = attempt('cannot create', () => destinationOf(path));
  const temporary = join(dirname(destination), `.audio9-${Math.random().toString(36).slice(2)}.part`);
  const fd = attempt('cannot create', () => openSync(temporary, 'wx', old ? 0o600 : 0o666));
  unfinished.add(temporary);
  try {
    await writeAndClose(fd, write, () => {
      if (!old) return;
      fchmodSync(fd, old.mode & 0o777);
      // The old file may be the only other copy, so the new one reaches the disk before it takes that one's place.
      fsyncSync(fd);
    });
    attempt('cannot create', () => renameSync(temporary, destination));
  } finally {
    rmSync(temporary, { force: true });
    unfinished.delete(temporary);
  }
}
