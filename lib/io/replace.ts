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
import { dirname, resolve } from 'node:path';
import { ioError } from '../base/errors';
import { descriptorSink, type Sink } from './sink';

const unfinished = new Set<string | Buffer>();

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

/** Matches the name of a file that is being written, or that was when its process was killed. */
export const UNFINISHED_NAME = /^\.audio9-[0-9a-z]+\.part$/;

/**
 * Writes under a temporary name, and then renames to `destination`, replacing even a link that has that name.
 * `finish` is given the complete file, still open.
 */
export async function writeThenRename(
  destination: string | Buffer,
  write: (sink: Sink) => Promise<void>,
  finish: (fd: number) => void,
  mode = 0o666,
): Promise<void> {
  const path = Buffer.from(destination);
  const name = `.audio9-${Math.random().toString(36).slice(2)}.part`;
  const temporary = Buffer.concat([path.subarray(0, path.lastIndexOf('/') + 1), Buffer.from(name)]);
  const fd = attempt('cannot create', () => openSync(temporary, 'wx', mode));
  unfinished.add(temporary);
  try {
    await writeAndClose(fd, write, () => finish(fd));
    attempt('cannot create', () => renameSync(temporary, destination));
  } finally {
    rmSync(temporary, { force: true });
    unfinished.delete(temporary);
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
  const finish = (fd: number): void => {
    if (!old) return;
    fchmodSync(fd, old.mode & 0o777);
    // The old file may be the only other copy, so the new one reaches the disk before it takes that one's place.
    fsyncSync(fd);
  };
  await writeThenRename(destination, write, finish, old ? 0o600 : 0o666);
}
