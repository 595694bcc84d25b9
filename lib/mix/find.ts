// How a player finds a running mixer.

import { statSync } from 'node:fs';
import { join } from 'node:path';
import { listMounts } from '../fs/mounts';

export const FILE_SYSTEM_NAME = 'mixfs';

/** False for the mount of a mixer that died, and for one that does not let us in. */
function answers(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/**
 * The path of `audio` in a mounted mixfs that we may use: a private one before one that is open to all, and then the
 * newest. With `mountPoint`, a real path, only a mixfs mounted there counts.
 * Open the path without O_CREAT: were the mixer to end first, that would make a plain file.
 */
export function findMixerAudio(mountPoint?: string): string | undefined {
  return listMounts()
    .filter(({ type, path }) => type === `fuse.${FILE_SYSTEM_NAME}` && path === (mountPoint ?? path))
    .reverse()
    .sort((a, b) => Number(a.allowsOthers) - Number(b.allowsOthers))
    .map(({ path }) => join(path, 'audio'))
    .find(answers);
}
