// Mounts and unmounts through fusermount3, which holds the privilege for it.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, closeSync, constants, statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { receiveDescriptor, socketPair } from '../../../native/unix';
import { AudioError, errorCode, ioError, unsupported } from '../../base/errors';
import { listMounts } from '../mounts';

const PROGRAM = 'fusermount3';
const DEVICE = '/dev/fuse';

/**
 * Waits for the end of its stdin, which comes when we die, and takes away a mount ($1) that no longer answers; with $2,
 * its directory too. fusermount3's auto_unmount would do the first, but from 3.17 on it cannot hold our lock meanwhile.
 */
const JANITOR = `read -r line; [ -e "$1" ] || { ${PROGRAM} -u -z -q -- "$1" && [ "$2" ] && rmdir -- "$1"; }`;

export interface MountPoint {
  /** With no symbolic link in it, as the mount table has it. */
  readonly path: string;
  /** A descriptor of the directory. Until every copy of it is closed, the next server there waits. */
  readonly lock: number;
  /** The directory was made for this mount, and goes with it. */
  readonly isTemporary: boolean;
}

/** Throws an `unsupported` error if this user cannot have FUSE on this machine. */
export function checkFuse(): void {
  if (spawnSync(PROGRAM, ['-V'], { stdio: 'ignore' }).error) {
    throw unsupported(`cannot mount without ${PROGRAM}: install fuse3`);
  }
  try {
    accessSync(DEVICE, constants.R_OK | constants.W_OK);
  } catch (error) {
    throw unsupported(ioError(`cannot mount without access to ${DEVICE}`, error).message);
  }
}

/** Returns the descriptor where the kernel's requests come. Until that is served, whoever touches `path` waits. */
export async function mount(path: string, typeName: string, allowOthers: boolean): Promise<number> {
  const options = [`fsname=${typeName}`, `subtype=${typeName}`, ...(allowOthers ? ['allow_other'] : [])];
  const [ours, theirs] = socketPair();
  const helper = spawn('env', ['_FUSE_COMMFD=3', PROGRAM, '-o', options.join(), '--', path], {
    cwd: '/',
    stdio: ['ignore', 'ignore', 'pipe', theirs],
  });
  closeSync(theirs);
  const device = receiveDescriptor(ours);
  closeSync(ours);
  if (device !== undefined) return device;
  const [complaint] = await Promise.all([text(helper.stderr!), once(helper, 'exit')]);
  const cause = complaint.split('\n')[0]!.replace(`${PROGRAM}: `, '') || `${PROGRAM} failed`;
  // A container may show the device, and still refuse to open it or to mount.
  const lacksFuse = /fuse device|\/dev\/fuse|Operation not permitted/.test(cause);
  throw new AudioError(lacksFuse ? 'unsupported' : 'io', `cannot mount on ${path}: ${cause}`);
}

/** Sees to it that even SIGKILL leaves nothing mounted. Returns how to call that off. */
export function unmountAfterCrash({ path, lock, isTemporary }: MountPoint): () => void {
  const janitor = spawn('/bin/sh', ['-c', JANITOR, 'sh', path, isTemporary ? 'rmdir' : ''], {
    cwd: '/',
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore', lock],
  });
  // Without it, the next server still clears the mount away.
  janitor.on('error', () => undefined).unref();
  (janitor.stdin as Socket | null)?.unref();
  return () => void janitor.kill('SIGKILL');
}

/** Takes away a mount of the given type whose server has gone, and leaves any other alone. */
export function unmountIfDead(path: string, typeName: string): void {
  if (listMounts().findLast((entry) => entry.path === path)?.type !== `fuse.${typeName}`) return;
  try {
    statSync(path);
  } catch (error) {
    if (errorCode(error) !== 'ENOTCONN' && errorCode(error) !== 'ECONNABORTED') return;
    spawnSync(PROGRAM, ['-u', '-z', '-q', '--', path], { cwd: '/', stdio: 'ignore' });
  }
}
