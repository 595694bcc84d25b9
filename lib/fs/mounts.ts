// What is mounted, by the kernel's own table. Unlike a stat, asking it never waits on a file server.

import { readFileSync } from 'node:fs';

export interface Mount {
  readonly path: string;
  /** Such as `ext4` or `fuse.mixfs`. */
  readonly type: string;
  /** For FUSE: who mounted it, and whether others may enter. */
  readonly ownerUid?: number;
  readonly allowsOthers: boolean;
}

function parseMount(line: string): Mount {
  const [, path = '', type = '', options = ''] = line.split(' ');
  const owner = /(?:^|,)user_id=(\d+)/.exec(options)?.[1];
  return {
    path: path.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8))),
    type,
    ownerUid: owner === undefined ? undefined : Number(owner),
    allowsOthers: options.split(',').includes('allow_other'),
  };
}

/** Oldest first. Empty on a system that has no such table. */
export function listMounts(): Mount[] {
  try {
    return readFileSync('/proc/self/mounts', 'utf8').trimEnd().split('\n').map(parseMount);
  } catch {
    return [];
  }
}
