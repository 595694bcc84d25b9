// Walks a tree of music, and sorts what it finds by extension.

import { readdirSync, statSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { AudioError, errorMessage, ioError } from '../base/errors';
import { kindOf as fileKindOf } from '../library/extensions';
import { walk } from '../library/walk';
import { bytesOf, shown, under, type RawPath } from '../library/raw-path';

/** `foreign` is audio that we cannot decode. A `folder`, whose path ends in a slash, is one that cannot be read. */
export type Kind = 'track' | 'cover' | 'foreign' | 'folder';

export interface Entry {
  /** From the root of the library. */
  readonly path: RawPath;
  /** Left out if it cannot be had, as for a link that leads nowhere. */
  readonly stats?: Stats;
}

export interface Library {
  /** Tracks, the covers in their folders or above them, and folders that cannot be read. */
  readonly entries: readonly Entry[];
  readonly foreign: readonly RawPath[];
  /** The `identity` of every folder that was walked. */
  readonly folders: ReadonlySet<string>;
}

export function kindOf(path: RawPath): Kind | undefined {
  if (path.endsWith('/')) return 'folder';
  const kind = fileKindOf(path);
  return kind === 'image' ? 'cover' : kind === 'track' || kind === 'foreign' ? kind : undefined;
}

/** Follows links. */
export function statsOf(path: RawPath): Stats | undefined {
  try {
    return statSync(bytesOf(path), { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The same for every path to one file. Inode numbers can be too large for a double. */
export function identity(path: RawPath): string | undefined {
  try {
    const stats = statSync(bytesOf(path), { bigint: true, throwIfNoEntry: false });
    return stats && `${stats.dev}:${stats.ino}`;
  } catch {
    return undefined;
  }
}

export function namesIn(folder: RawPath): RawPath[] {
  try {
    return readdirSync(bytesOf(folder), 'latin1').sort();
  } catch (error) {
    throw ioError('cannot read the folder', error);
  }
}

export function scanLibrary(root: RawPath): Library {
  const entries: Entry[] = [];
  const foreign: RawPath[] = [];
  const folders = new Set<string>();
  const withTracks = new Set<RawPath>();
  const covers: RawPath[] = [];
  const entryOf = (path: RawPath): Entry => ({ path, stats: statsOf(under(root, path)) });
  for (const found of walk(root)) {
    const { kind, path } = found;
    if (kind === 'folder') folders.add(identity(under(root, path)) ?? path);
    else if (kind === 'foreign' || kind === 'video') foreign.push(path);
    else if (kind === 'image') covers.push(path);
    else if (found.kind === 'unreadable') {
      if (path === '') throw new AudioError('io', `${shown(root)}: ${errorMessage(found.error)}`);
      entries.push({ path: `${path}/` });
    } else if (kind !== 'alias' && kindOf(path) === 'track') {
      entries.push(entryOf(path));
      for (let folder = path; folder !== '.';) withTracks.add((folder = dirname(folder)));
    }
  }
  return {
    entries: entries.concat(covers.filter((path) => withTracks.has(dirname(path))).map(entryOf)),
    foreign,
    folders,
  };
}
