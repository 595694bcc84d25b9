// Writes files that appear only when they are complete.

import * as fs from 'node:fs';
import { basename, dirname } from 'node:path';
import { ioError } from '../base/errors';
import { nameFromBytes, nameToBytes } from '../base/file-names';
import { loadModule } from '../base/lazy';
import { descriptorSink, type Sink } from './sink';

type Write = (sink: Sink) => Promise<void>;

const unfinished = new Set<Buffer>();

/** Removes the temporary files, for a process that is about to die of a signal. */
export function removeUnfinishedFiles(): void {
  for (const path of unfinished) fs.rmSync(path, { force: true });
}

function attempt<Result>(action: string, call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    throw ioError(action, error);
  }
}

const realPath = (path: string): string => nameFromBytes(fs.realpathSync.native(nameToBytes(path), 'buffer'));

/** Where a path leads, even through a link whose target does not exist yet. /dev/stdout and its like lead to a descriptor. */
function destinationOf(path: string): string | number {
  const folder = realPath(dirname(path));
  if (folder.endsWith('/fd') && /^\d+$/.test(basename(path)) && folder === realPath('/dev/fd')) {
    return Number(basename(path));
  }
  if (!fs.lstatSync(nameToBytes(path), { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  const target = nameFromBytes(fs.readlinkSync(nameToBytes(path), 'buffer'));
  return destinationOf(target.startsWith('/') ? target : `${folder}/${target}`);
}

async function writeAndClose(fd: number, write: Write, finish?: () => void): Promise<void> {
  try {
    await write(descriptorSink(fd));
    if (finish) attempt('cannot write', finish);
  } finally {
    // A network file system may not report a full disk until now.
    attempt('cannot write', () => fs.closeSync(fd));
  }
}

/** Matches the name of a file that is being written, or that was when its process was killed. */
export const UNFINISHED_NAME = /^\.audio9-[0-9a-z]+\.part$/;

/**
 * Writes under a temporary name, and then renames to `destination`, replacing even a link that has that name.
 * `finish` is given the complete file, still open to read and write. `label`, of digits and small letters, begins the
 * temporary name's random part.
 */
export async function writeThenRename(
  destination: string | Buffer,
  write: Write,
  finish: (fd: number) => void,
  { mode = 0o666, label = '' } = {},
): Promise<void> {
  const path = nameToBytes(destination);
  const name = `.audio9-${label}${Math.random().toString(36).slice(2)}.part`;
  const temporary = Buffer.concat([path.subarray(0, path.lastIndexOf('/') + 1), Buffer.from(name)]);
  const fd = attempt('cannot create', () => fs.openSync(temporary, 'wx+', mode));
  unfinished.add(temporary);
  try {
    await writeAndClose(fd, write, () => finish(fd));
    attempt('cannot create', () => fs.renameSync(temporary, path));
  } finally {
    fs.rmSync(temporary, { force: true });
    unfinished.delete(temporary);
  }
}

function changesOwner(fd: number, uid: number, gid: number): boolean {
  try {
    fs.fchownSync(fd, uid, gid);
    return true;
  } catch {
    return false;
  }
}

/** Gives a new file the old one's owner and mode. Only root may give a file away, but a member may keep the group. */
function inherit(fd: number, old: fs.Stats, warn?: (message: string) => void): void {
  const now = fs.fstatSync(fd);
  const keepsOwner = (now.uid === old.uid && now.gid === old.gid) || changesOwner(fd, old.uid, old.gid);
  if (!keepsOwner) {
    const gid = changesOwner(fd, now.uid, old.gid) ? old.gid : now.gid;
    warn?.(`its owner is now ${now.uid}:${gid}; only root could keep ${old.uid}:${old.gid}`);
  }
  const mode = old.mode & (keepsOwner ? 0o7777 : 0o777);
  // FAT gives every file the same mode, and refuses to be told one.
  if (mode !== (now.mode & 0o7777)) fs.fchmodSync(fd, mode);
}

/** Gives the names of those that are lost. Without koffi, or leave to read the old file, none can even be listed. */
function inheritAttributes(fd: number, path: Buffer): string[] {
  let old: number | undefined;
  try {
    old = fs.openSync(path, 'r');
    return loadModule<typeof import('../../native/xattr')>(`${__dirname}/../../native/xattr`).copyAttributes(old, fd);
  } catch {
    return [];
  } finally {
    if (old !== undefined) fs.closeSync(old);
  }
}

/**
 * Writes a file that appears only when it is complete; until then, whatever had its name is untouched. It keeps that
 * file's owner, mode and extended attributes, and `warn` hears if it could not, or if the old file has other names. A device, a FIFO or a descriptor such as /dev/stdout is
 * written directly. Messages do not name the file.
 */
export async function replaceFile(
  name: string | Buffer,
  write: Write,
  warn?: (message: string) => void,
): Promise<void> {
  const path = nameToBytes(name);
  const old = attempt('cannot create', () => fs.statSync(path, { throwIfNoEntry: false }));
  const destination = attempt('cannot create', () => destinationOf(nameFromBytes(path)));
  if (typeof destination === 'number') return write(descriptorSink(destination));
  if (old && !old.isFile()) {
    const device = attempt('cannot open', () => fs.openSync(path, 'w'));
    return writeAndClose(device, write);
  }
  const finish = (fd: number): void => {
    if (!old) return;
    const lost = inheritAttributes(fd, path);
    if (lost.length > 0) warn?.(`it loses the extended attribute ${lost.join(', ')}`);
    inherit(fd, old, warn);
    // The old file may be the only other copy, so the new one reaches the disk before it takes that one's place.
    fs.fsyncSync(fd);
  };
  await writeThenRename(destination, write, finish, { mode: old ? 0o600 : 0o666 });
  if (old && old.nlink > 1) warn?.('its other hard links still lead to the old file');
}
