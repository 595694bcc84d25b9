// The audio files under a directory, in the order in which a person would list them.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { malformed } from '../base/errors';
import { hasAudioExtension } from '../library/extensions';
import { bytesOf, shown, under } from '../library/raw-path';
import { walk } from '../library/walk';
import type { Entry } from './entry';

/** Playlists are left out, since an album's own would play it twice; and so are hidden files. */
export async function directoryEntries(root: Buffer, lists: readonly string[], signal: AbortSignal): Promise<Entry[]> {
  const entries: Entry[] = [];
  const rootPath = root.toString('latin1');
  for (const found of walk(rootPath, { naturalOrder: true, skipHidden: true })) {
    const path = under(rootPath, found.path);
    if (found.kind === 'folder') {
      await nextTurn();
      signal.throwIfAborted();
    } else if (found.kind === 'unreadable') {
      if (found.path === '') throw found.error;
      const locate = (): never => {
        throw found.error;
      };
      entries.push({ name: shown(path), lists, locate });
    } else if (found.kind !== 'alias' && hasAudioExtension(path)) {
      entries.push({ name: shown(path), lists, locate: () => ({ kind: 'path', path: bytesOf(path) }) });
    }
  }
  if (entries.length === 0) throw malformed('the directory holds no audio files');
  return entries;
}
