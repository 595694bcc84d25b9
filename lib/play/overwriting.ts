// Opening a `file:` empties it, so it must not be among what is to be played.

import { realpathSync, statSync, type PathLike } from 'node:fs';
import { join } from 'node:path';
import { usageError } from '../base/errors';
import { mayHoldAudio } from '../library/extensions';
import type { Entry } from './entry';

function identityOf(path: PathLike): string {
  const { dev, ino } = statSync(path, { bigint: true });
  return `${dev} ${ino}`;
}

/** Whether the entry is this regular file, or a directory that would list it. */
function leadsTo(entry: Entry, file: string): boolean {
  try {
    const place = entry.locate();
    if (place.kind === 'url' || place.kind === 'live' || !statSync(file).isFile()) return false;
    const path = place.kind === 'path' ? place.path : '/dev/stdin';
    if (identityOf(path) === identityOf(file)) return true;
    return mayHoldAudio(file) && realpathSync(file).startsWith(join(realpathSync(path), '/'));
  } catch {
    // Either the file is yet to be made, or the entry is bad and will be reported in its turn.
    return false;
  }
}

export function refuseOverwriting(deviceName: string | undefined, entries: readonly Entry[]): void {
  if (!deviceName?.startsWith('file:')) return;
  const harmed = entries.find((entry) => leadsTo(entry, deviceName.slice('file:'.length)));
  if (harmed) throw usageError(`-o ${deviceName} would overwrite what ${harmed.name} holds; name another file`);
}
