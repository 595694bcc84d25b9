// Walks a tree of music, and sorts what it finds by extension.

import { readdirSync, statSync, type Stats } from 'node:fs';
import { AudioError, errorMessage, ioError } from '../base/errors';
import { ALL_FORMATS } from '../media/formats';
import { bytesOf, shown, under, type RawPath } from './paths';

const TRACK_EXTENSIONS = new Set(ALL_FORMATS.flatMap(({ extensions }) => extensions));
const COVER_EXTENSIONS = new Set(['jpg', 'jpeg', 'png', 'gif', 'webp', 'bmp']);
// prettier-ignore
const FOREIGN_EXTENSIONS = new Set([
  'aac', 'ac3', 'alac', 'amr', 'ape', 'caf', 'dff', 'dsf', 'dts', 'm4a', 'm4b', 'm4p', 'mka', 'mpc', 'shn', 'spx', 'tak',
  'tta', 'w64', 'wma', 'wv',
]);

/** What systems leave among people's files: resource forks, bins and indexes. */
const LITTER = /^(\._.*|\.AppleDouble|\.Trash(es|-\d+)?|\$RECYCLE\.BIN|@eaDir|lost\+found|System Volume Information)$/s;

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
  const extension = /\.([^./]+)$/.exec(path)?.[1]!.toLowerCase() ?? '';
  if (TRACK_EXTENSIONS.has(extension)) return 'track';
  return COVER_EXTENSIONS.has(extension) ? 'cover' : FOREIGN_EXTENSIONS.has(extension) ? 'foreign' : undefined;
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

/** Follows links, except to a folder that it is already inside. */
export function scanLibrary(root: RawPath): Library {
  const entries: Entry[] = [];
  const foreign: RawPath[] = [];
  const folders = new Set<string>();

  function walk(folder: RawPath, above: readonly string[]): void {
    const id = identity(under(root, folder)) ?? folder;
    if (above.includes(id)) return;
    folders.add(id);
    let names: RawPath[];
    try {
      names = namesIn(under(root, folder));
    } catch (error) {
      if (folder === '') throw new AudioError('io', `${shown(root)}: ${errorMessage(error)}`);
      return void entries.push({ path: `${folder}/` });
    }
    const countBefore = entries.length;
    const covers: Entry[] = [];
    for (const name of names.filter((name) => !LITTER.test(name))) {
      const path = under(folder, name);
      const [stats, kind] = [statsOf(under(root, path)), kindOf(name)];
      if (stats?.isDirectory()) walk(path, [...above, id]);
      else if (stats && !stats.isFile()) continue;
      else if (kind === 'foreign') foreign.push(path);
      else if (kind) (kind === 'track' ? entries : covers).push({ path, stats });
    }
    if (entries.length > countBefore) for (const cover of covers) entries.push(cover);
  }

  walk('', []);
  return { entries, foreign, folders };
}
