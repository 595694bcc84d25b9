// The audio files under a directory, in the order in which a person would list them.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { AudioError, malformed, NO_AUDIO } from '../base/errors';
import { fileSource } from '../io/reader';
import type { ByteSource } from '../io/source';
import { hasAudioExtension, isSeldomAudio, kindOf } from '../library/extensions';
import { bytesOf, shown, under, type RawPath } from '../library/raw-path';
import { walk } from '../library/walk';
import { TrackReader } from '../media/tracks';
import type { Entry } from './entry';

/**
 * By its extension, save that a file such as a WebM or an MP4 is audio unless its headers show video or no sound.
 * So one that cannot be read fails aloud in its turn.
 */
async function isAudio(path: RawPath): Promise<boolean> {
  if (kindOf(path) !== 'video') return hasAudioExtension(path);
  let source: ByteSource | undefined;
  try {
    source = fileSource(bytesOf(path));
    return !(await new TrackReader(source, {}).first()).track.hasVideo;
  } catch (error) {
    if (error instanceof AudioError) return error.code !== NO_AUDIO && !isSeldomAudio(path);
    throw error;
  } finally {
    source?.close();
  }
}

/** Playlists are left out, since an album's own would play it twice; and so are videos and hidden files. */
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
    } else if (found.kind !== 'alias' && (await isAudio(path))) {
      entries.push({ name: shown(path), lists, locate: () => ({ kind: 'path', path: bytesOf(path) }) });
    }
  }
  if (entries.length === 0) throw malformed('the directory holds no audio files');
  return entries;
}
