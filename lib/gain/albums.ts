// From the files and folders that were named to the tracks of each folder.

import { realpathSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { ioError, type AudioError } from '../base/errors';
import { nameFromBytes, nameToBytes } from '../base/file-names';
import { bytesOf, under, type RawPath } from '../library/raw-path';
import { walk } from '../library/walk';

export interface Candidate {
  readonly path: string;
  /** It was named itself, so that it is a failure if it cannot take gains. */
  readonly isNamed: boolean;
}

export interface Listeners {
  /** Hears of a file or folder that could not be done. The others still are. */
  readonly onFailure: (path: string, error: AudioError) => void;
  /** Hears of a file in a folder that is left out, and of anything else that is no failure. */
  readonly onWarning: (path: string, message: string) => void;
}

/** The files of each folder, each once, however many of `paths` lead to it. */
export function albumsOf(paths: readonly string[], { onFailure, onWarning }: Listeners): Candidate[][] {
  const albums = new Map<string, Map<string, Candidate>>();
  const realFolders = new Map<string, string>();

  function add(path: string, isNamed: boolean): void {
    const folder = dirname(path);
    const real = realFolders.get(folder) ?? realpathSync.native(nameToBytes(folder), 'latin1');
    const album = albums.get(real) ?? new Map<string, Candidate>();
    realFolders.set(folder, real);
    albums.set(real, album);
    if (isNamed || !album.has(basename(path))) album.set(basename(path), { path, isNamed });
  }

  function addAllIn(root: RawPath): void {
    for (const found of walk(root)) {
      const path = nameFromBytes(bytesOf(under(root, found.path)));
      if (found.kind === 'track') add(path, false);
      else if (found.kind === 'unreadable') onFailure(path, found.error);
      else if (found.kind === 'dangling') onWarning(path, `left out: ${found.error.message}`);
      else if (found.kind === 'foreign') onWarning(path, 'left out: audio9 cannot decode it');
      else if (found.kind === 'video') onWarning(path, 'left out, since it may be a video; name it to give it a gain');
    }
  }

  for (const path of paths) {
    try {
      const name = nameToBytes(path);
      if (statSync(name).isDirectory()) addAllIn(name.toString('latin1'));
      else add(path, true);
    } catch (error) {
      onFailure(path, ioError('cannot open', error));
    }
  }
  return [...albums.values()].map((album) => [...album.values()]);
}
