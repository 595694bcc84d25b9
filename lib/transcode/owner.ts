// Runs on any number of machines may share a DST. So a file that a process is still writing bears that process's label,
// from which others can tell whether it has been abandoned. No lock is needed, and FAT and NFS have none to rely on.

import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { pid, kill } from 'node:process';
import { crc32 } from 'node:zlib';
import { errorCode } from '../base/errors';
import { under, type RawPath } from '../library/raw-path';
import { linkStatsOf, orUndefined } from './files';

/** A file that has not been written for this long is abandoned, whoever had it. */
const PATIENCE_MS = 60 * 60 * 1000;

const hex = (value: number): string => value.toString(16).padStart(8, '0');

/** Containers may share a host's name and not its process numbers. */
const MACHINE = hex(crc32(`${hostname()} ${orUndefined(() => readlinkSync('/proc/self/ns/pid'))}`));

export const OWNER_LABEL = `${MACHINE}x${hex(pid)}x`;

/** The label, and enough more to make it unique. */
export const uniqueLabel = (): string => OWNER_LABEL + Math.random().toString(36).slice(2);

function isRunning(owner: number): boolean {
  try {
    kill(owner, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
  // In a container, nothing may come to reap a killed job.
  return !/\) Z [^)]*$/.test(orUndefined(() => readFileSync(`/proc/${owner}/stat`, 'latin1')) ?? '');
}

/** A name with no label counts as abandoned. */
export function isAbandoned(folder: RawPath, name: RawPath): boolean {
  const [, machine, owner] = /([0-9a-f]{8})x([0-9a-f]{8})x/.exec(name) ?? [];
  if (owner === undefined || (machine === MACHINE && !isRunning(parseInt(owner, 16)))) return true;
  return Date.now() - (linkStatsOf(under(folder, name))?.ctimeMs ?? Infinity) > PATIENCE_MS;
}
