// Mounts and unmounts through fusermount3, which holds the privilege for it.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, closeSync, constants, statSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { receiveDescriptor, socketPair } from '../../../native/unix';
import { AudioError, errorCode, ioError, unsupported } from '../../base/errors';
import { listMounts } from '../mounts';

const PROGRAM = 'fusermount3';
const DEVICE = '/dev/fuse';

export interface MountOptions {
  /** Shows in the mount table as `fuse.NAME`. */
  readonly typeName: string;
  readonly allowOthers: boolean;
  /** A descriptor for fusermount3 to keep. It outlives us a little, and may still unmount what is at the path. */
  readonly lock: number;
}

export interface Channel {
  /** Where the kernel's requests come. */
  readonly device: number;
  /** fusermount3 unmounts when this closes, so that a crash leaves nothing mounted. */
  readonly lifeline: number;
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

/** Until the channel is served, whoever touches `path` waits. */
export async function mount(path: string, { typeName, allowOthers, lock }: MountOptions): Promise<Channel> {
  const options = [
    `fsname=${typeName}`,
    `subtype=${typeName}`,
    'auto_unmount',
    ...(allowOthers ? ['allow_other'] : []),
  ];
  const [lifeline, theirs] = socketPair();
  const helper = spawn('env', ['_FUSE_COMMFD=3', PROGRAM, '-o', options.join(), '--', path], {
    cwd: '/',
    stdio: ['ignore', 'ignore', 'pipe', theirs, lock],
  });
  closeSync(theirs);
  const device = receiveDescriptor(lifeline);
  if (device !== undefined) {
    helper.stderr!.destroy();
    helper.unref();
    return { device, lifeline };
  }
  closeSync(lifeline);
  const [complaint] = await Promise.all([text(helper.stderr!), once(helper, 'exit')]);
  const cause = complaint.split('\n')[0]!.replace(`${PROGRAM}: `, '') || `${PROGRAM} failed`;
  // A container may show the device, and still refuse to open it or to mount.
  const lacksFuse = /fuse device|\/dev\/fuse|Operation not permitted/.test(cause);
  throw new AudioError(lacksFuse ? 'unsupported' : 'io', `cannot mount on ${path}: ${cause}`);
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
