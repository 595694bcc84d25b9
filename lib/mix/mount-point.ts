// Where the tree is mounted, and the links to it from /dev.

import { accessSync, closeSync, constants, fstatSync, mkdirSync, openSync, readdirSync, readlinkSync } from 'node:fs';
import { realpathSync, rmdirSync, statSync, symlinkSync, unlinkSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tryLock } from '../../native/unix';
import { AudioError, errorCode, ioError, usageError } from '../base/errors';
import { unmountIfDead } from '../fs/fuse/fusermount';
import { listMounts, type Mount } from '../fs/mounts';
import { FILE_SYSTEM_NAME } from './find';

const SHARED_MOUNT_POINT = '/mnt/mix';
const LINKED_FILES = ['audio', 'volume'];

/** With nothing mounted, `> DIR/audio` leaves a plain file, which is no reason to refuse the directory. */
const STRAY_FILES = [...LINKED_FILES, 'streams'];

/** Linux's own limit. */
const MAX_SYMBOLIC_LINKS = 40;

/** An earlier mixer is waited for only so long: after a lazy unmount, it stays for as long as its clients do. */
const LEAVING_PAUSES = 500;
const PAUSE_MS = 10;

export interface MountPoint {
  /** With no symbolic link in it, as the mount table has it. */
  readonly path: string;
  /** A descriptor of the directory. Until every copy of it is closed, the next mixer there waits. */
  readonly lock: number;
  /** Removes the directory, if it was made for this mount. */
  readonly giveUp: () => void;
}

/** For a step whose failure only means that it is not to be done. */
function attempt<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}

const mountAt = (path: string): Mount | undefined => listMounts().findLast((mount) => mount.path === path);
const linkTarget = (path: string): string | undefined => attempt(() => readlinkSync(path));

/** As realpath, but the last part may be missing, or be a mount that does not answer. */
function realMountPath(given: string, linksLeft = MAX_SYMBOLIC_LINKS): string {
  const path = join(realpathSync(dirname(given)), basename(given));
  const target = linksLeft > 0 ? linkTarget(path) : undefined;
  return target === undefined ? path : realMountPath(resolve(dirname(path), target), linksLeft - 1);
}

/** Returns whether it was missing. */
function makeDirectory(path: string): boolean {
  try {
    mkdirSync(path);
    return true;
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
    return false;
  }
}

/**
 * An unmount returns before its mixer has left, and that mixer then removes its directory, links and socket. So each
 * locks the directory for life. Undefined: it was removed or mounted on meanwhile.
 */
async function lockDirectory(path: string): Promise<number | undefined> {
  let lock: number;
  try {
    lock = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
  for (let pauses = 0; pauses < LEAVING_PAUSES && !tryLock(lock) && !mountAt(path); pauses++) await sleep(PAUSE_MS);
  if (!mountAt(path) && statSync(path, { throwIfNoEntry: false })?.ino === fstatSync(lock).ino) return lock;
  closeSync(lock);
  return undefined;
}

/**
 * Makes a directory ready to be mounted on, and clears away what a killed mixer left there.
 * If it exists and belongs to `adoptingUid`, it is taken for one that such a mixer made.
 */
export async function claimMountPoint(given: string, adoptingUid?: number): Promise<MountPoint> {
  const refusal = (cause: string): AudioError => new AudioError('io', `cannot mount on ${given}: ${cause}`, 'EBUSY');
  try {
    const path = realMountPath(resolve(given));
    let lock: number | undefined;
    let wasMissing = false;
    while (lock === undefined) {
      unmountIfDead(path, FILE_SYSTEM_NAME);
      if (mountAt(path)) throw refusal('it is in use; unmount it, or name another with -m');
      wasMissing = makeDirectory(path);
      lock = await lockDirectory(path);
    }
    const made = wasMissing || statSync(path).uid === adoptingUid;
    accessSync(path, constants.W_OK);
    if (readdirSync(path).some((name) => !STRAY_FILES.includes(name))) {
      throw refusal('it is in use for files that a mount would hide; name another with -m');
    }
    return { path, lock, giveUp: () => made && attempt(() => rmdirSync(path)) };
  } catch (error) {
    throw ioError(`cannot mount on ${given}`, error);
  }
}

/** /mnt/mix where this user can have it, and else `mix` in the user's runtime directory. */
export async function claimDefaultMountPoint(uid: number, runtimeDirectory: string | undefined): Promise<MountPoint> {
  const shared = attempt(() => realMountPath(SHARED_MOUNT_POINT));
  const holder = shared === undefined ? undefined : mountAt(shared)?.ownerUid;
  try {
    if ((holder ?? uid) === uid) return await claimMountPoint(SHARED_MOUNT_POINT, uid);
  } catch (error) {
    if (holder === uid) throw error;
  }
  if (runtimeDirectory) return claimMountPoint(join(runtimeDirectory, 'mix'), uid);
  throw new AudioError(
    'io',
    `cannot have ${SHARED_MOUNT_POINT}, and XDG_RUNTIME_DIR is not set; name a directory with -m`,
  );
}

/** Fails for something that is to be made in the directory, where the mount would hide it. */
export function refuseHidden(path: string, mountPath: string): void {
  if (attempt(() => realpathSync(dirname(path))) !== mountPath) return;
  throw usageError(`the mount on ${mountPath} would hide ${path}; name a path outside it`);
}

/** Links /dev/audio and /dev/volume to the tree, each if it is missing and may be made. True if `audio` is linked. */
export function linkFromDev(mountPath: string): boolean {
  for (const name of LINKED_FILES) attempt(() => symlinkSync(join(mountPath, name), `/dev/${name}`));
  return linkTarget('/dev/audio') === join(mountPath, 'audio');
}

/** Takes away the links to a tree that is no longer mounted. A newer mixer on the same directory keeps them. */
export function unlinkFromDev(mountPath: string): void {
  if (mountAt(mountPath)) return;
  for (const name of LINKED_FILES) {
    if (linkTarget(`/dev/${name}`) === join(mountPath, name)) attempt(() => unlinkSync(`/dev/${name}`));
  }
}
