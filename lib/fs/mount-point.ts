// The directory that a tree is mounted on: claiming and locking it, and the links in it and to it.

import { accessSync, closeSync, constants, fstatSync, mkdirSync, openSync, readdirSync, readlinkSync } from 'node:fs';
import { realpathSync, rmdirSync, statSync, symlinkSync, unlinkSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tryLock } from '../../native/unix';
import { AudioError, errorCode, ioError, usageError } from '../base/errors';
import { unmountIfDead, type MountPoint } from './fuse/fusermount';
import { listMounts, type Mount } from './mounts';

/** Linux's own limit. */
const MAX_SYMBOLIC_LINKS = 40;

/** An earlier server is waited for only so long: after a lazy unmount, it stays for as long as its clients do. */
const LEAVING_PAUSES = 500;
const PAUSE_MS = 10;

export interface Claimant {
  readonly typeName: string;
  /**
   * Whether the tree's root has a file of this name. With nothing mounted, a write to one leaves a plain file, which is
   * no reason to refuse the directory.
   */
  readonly isFileName?: (name: string) => boolean;
  readonly warn: (message: string) => void;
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

/** Where the guard of a file points: into a directory that does not exist, whose name tells the user why. */
const guardTarget = (typeName: string, name: string): string => `${typeName}-is-not-running/${name}`;

function removeGuards(path: string, typeName: string): void {
  for (const name of readdirSync(path)) {
    if (linkTarget(join(path, name)) === guardTarget(typeName, name)) unlinkSync(join(path, name));
  }
}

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
 * An unmount returns before its server has left, and that server then removes its directory, links and socket. So each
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
 * Makes a directory ready to be mounted on, and clears away what a killed server left there.
 * If it exists and belongs to `adoptingUid`, it is taken for one that such a server made.
 */
export async function claimMountPoint(given: string, claimant: Claimant, adoptingUid?: number): Promise<MountPoint> {
  const { typeName, isFileName, warn } = claimant;
  const refusal = (cause: string): AudioError => new AudioError('io', `cannot mount on ${given}: ${cause}`, 'EBUSY');
  try {
    const path = realMountPath(resolve(given));
    let lock: number | undefined;
    let wasMissing = false;
    while (lock === undefined) {
      unmountIfDead(path, typeName);
      if (mountAt(path)) throw refusal('it is in use; unmount it, or name another with -m');
      wasMissing = makeDirectory(path);
      lock = await lockDirectory(path);
    }
    accessSync(path, constants.W_OK);
    removeGuards(path, typeName);
    const hidden = readdirSync(path);
    if (!hidden.every((name) => isFileName?.(name))) {
      throw refusal('it is in use for files that a mount would hide; name another with -m');
    }
    for (const name of hidden) {
      warn(`${join(given, name)} was written while nothing was mounted; it is kept, hidden under the mount`);
    }
    return { path, lock, isTemporary: wasMissing || statSync(path).uid === adoptingUid };
  } catch (error) {
    throw ioError(`cannot mount on ${given}`, error);
  }
}

/** /mnt/NAME where this user can have it, and else NAME in the user's runtime directory. */
export async function claimDefaultMountPoint(
  name: string,
  claimant: Claimant,
  uid: number,
  runtimeDirectory: string | undefined,
): Promise<MountPoint> {
  const shared = `/mnt/${name}`;
  const holder = attempt(() => mountAt(realMountPath(shared))?.ownerUid);
  try {
    if ((holder ?? uid) === uid) return await claimMountPoint(shared, claimant, uid);
  } catch (error) {
    if (holder === uid) throw error;
  }
  if (runtimeDirectory) return claimMountPoint(join(runtimeDirectory, name), claimant, uid);
  throw new AudioError('io', `cannot have ${shared}, and XDG_RUNTIME_DIR is not set; name a directory with -m`);
}

/**
 * Puts a dangling link under the mount for each file. After a crash, `> DIR/NAME` then fails, even for root, where it
 * would make a plain file. A temporary directory needs none, since it is removed.
 */
export function guardFiles({ path, isTemporary }: MountPoint, typeName: string, names: readonly string[]): void {
  if (!isTemporary) for (const name of names) attempt(() => symlinkSync(guardTarget(typeName, name), join(path, name)));
}

/** Leaves the directory as it was found, unless a newer server has mounted on it. */
export function releaseMountPoint({ path, isTemporary }: MountPoint, typeName: string): void {
  if (!mountAt(path)) attempt(() => (isTemporary ? rmdirSync(path) : removeGuards(path, typeName)));
}

/** Fails for something that is to be made in the directory, where the mount would hide it. */
export function refuseHidden(path: string, mountPath: string): void {
  if (attempt(() => realpathSync(dirname(path))) !== mountPath) return;
  throw usageError(`the mount on ${mountPath} would hide ${path}; name a path outside it`);
}

/** Links /dev/NAME to each of these files, if it is missing and may be made. */
export function linkFromDev(mountPath: string, names: readonly string[]): void {
  for (const name of names) attempt(() => symlinkSync(join(mountPath, name), `/dev/${name}`));
}

export const isLinkedFromDev = (mountPath: string, name: string): boolean =>
  linkTarget(`/dev/${name}`) === join(mountPath, name);

/** Takes away the links to a tree that is no longer mounted. A newer server on the same directory keeps them. */
export function unlinkFromDev(mountPath: string, names: readonly string[]): void {
  if (mountAt(mountPath)) return;
  for (const name of names) if (isLinkedFromDev(mountPath, name)) attempt(() => unlinkSync(`/dev/${name}`));
}
