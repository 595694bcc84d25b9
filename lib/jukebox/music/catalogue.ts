// The tracks and folders of the music, held in memory for searching and kept in the store for the next start.

import { groupBy } from '../../base/collections';
import { filterInTurns, forEachInTurns } from '../state/pace';
import type { Store } from '../state/store';
import { fieldValues, fold, foldCase, folderPath, nameInFolder, searchTextOf, type Track } from './track';

export interface FolderFacts {
  readonly path: string;
  readonly modifiedAt: number;
  /** The playlist files in it. */
  readonly playlists: readonly { readonly path: string; readonly modifiedAt: number }[];
}

export interface Folder extends FolderFacts {
  readonly folders: Folder[];
  readonly tracks: Track[];
}

/** How long a track that has gone is remembered, so that it does not count as new when its disk comes back. */
const MISSING_KEPT_MS = 365 * 24 * 3600 * 1000;

let collator: Intl.Collator | undefined;

export const compareText = (a: string, b: string): number =>
  a === b ? 0 : (collator ??= new Intl.Collator('en')).compare(a, b);

/** As mpd orders a folder: by album, disc, track number and name. */
export function inAlbumOrder(tracks: readonly Track[]): Track[] {
  const numberIn = (track: Track, field: string): number => parseInt(fieldValues(track, field)[0] ?? '') || 0;
  return tracks
    .map((track) => ({
      track,
      album: fieldValues(track, 'ALBUM')[0] ?? '',
      disc: numberIn(track, 'DISCNUMBER'),
      number: numberIn(track, 'TRACKNUMBER'),
    }))
    .sort(
      (a, b) =>
        compareText(a.album, b.album) ||
        a.disc - b.disc ||
        a.number - b.number ||
        compareText(a.track.path, b.track.path),
    )
    .map(({ track }) => track);
}

/** The tracks of a folder, and then those of each folder in it. */
export function tracksUnder(folder: Folder, into: Track[] = []): Track[] {
  for (const track of inAlbumOrder(folder.tracks)) into.push(track);
  for (const child of foldersIn(folder)) tracksUnder(child, into);
  return into;
}

export const foldersIn = ({ folders }: Folder): Folder[] =>
  folders.toSorted((a, b) => compareText(nameInFolder(a.path), nameInFolder(b.path)));

/** Puts tracks from any folders in the order that `tracksUnder` would give them. */
export function inTreeOrder(tracks: readonly Track[]): Track[] {
  return tracksUnder(treeOf(tracks, new Map()).get('')!);
}

/** A folder is in the tree if there is a track or a playlist somewhere under it. */
function treeOf(tracks: Iterable<Track>, facts: ReadonlyMap<string, FolderFacts>): Map<string, Folder> {
  const tree = new Map<string, Folder>();
  function folderAt(path: string): Folder {
    let folder = tree.get(path);
    if (folder) return folder;
    tree.set(path, (folder = { path, modifiedAt: 0, playlists: [], ...facts.get(path), folders: [], tracks: [] }));
    if (path !== '') folderAt(folderPath(path)).folders.push(folder);
    return folder;
  }
  folderAt('');
  for (const track of tracks) folderAt(folderPath(track.path)).tracks.push(track);
  for (const { path, playlists } of facts.values()) if (playlists.length > 0) folderAt(path);
  return tree;
}

const looseForm = (name: string): string => foldCase(name).trim();

const looseIndexes = new WeakMap<Folder, Map<string, (Folder | Track)[]>>();

/** What a folder holds under this name, whatever its case and the blanks around it. */
function looselyNamed(folder: Folder, name: string): (Folder | Track)[] {
  const keyOf = ({ path }: Folder | Track): string => looseForm(nameInFolder(path));
  if (!looseIndexes.has(folder)) looseIndexes.set(folder, groupBy([...folder.folders, ...folder.tracks], keyOf));
  return looseIndexes.get(folder)!.get(looseForm(name)) ?? [];
}

export class Catalogue {
  readonly tracks = new Map<string, Track>();
  /** Those that the last scan of their folder did not find. */
  readonly missing = new Map<string, Track>();
  readonly folderFacts = new Map<string, FolderFacts>();
  private tree: Map<string, Folder> | undefined;
  private list: Track[] | undefined;

  constructor(private readonly store: Store) {
    const forgotten = 'missingSince < ? AND path NOT IN (SELECT path FROM notes UNION SELECT path FROM queue)';
    store.write(`DELETE FROM tracks WHERE ${forgotten}`, Date.now() - MISSING_KEPT_MS);
    const columns = 'path, source, size, modifiedAt, seconds, format, tags, addedAt';
    for (const [isMissing, into] of [this.tracks, this.missing].entries()) {
      const rows = store.rows<Track>(`SELECT ${columns} FROM tracks WHERE (missingSince NOT NULL) = ?`, isMissing);
      for (const track of rows) into.set(track.path, track);
    }
    for (const row of store.rows<{ path: string; modifiedAt: number; playlists: string }>('SELECT * FROM folders')) {
      this.folderFacts.set(row.path, { ...row, playlists: JSON.parse(row.playlists) as FolderFacts['playlists'] });
    }
  }

  /** In no order. The array is replaced when the catalogue changes, and never altered. */
  get all(): readonly Track[] {
    return (this.list ??= [...this.tracks.values()]);
  }

  folder(path: string): Folder | undefined {
    return (this.tree ??= treeOf(this.tracks.values(), this.folderFacts)).get(path);
  }

  /** For a path from a system that ignores case. One that could mean two tracks means neither. */
  findLoosely(path: string): Track | undefined {
    let found: (Folder | Track)[] = [this.folder('')!];
    for (const name of path.split('/'))
      found = found.flatMap((each) => ('tracks' in each ? looselyNamed(each, name) : []));
    return found.length === 1 && 'tags' in found[0]! ? found[0] : undefined;
  }

  async select(filter: (track: Track) => boolean): Promise<Track[]> {
    return inTreeOrder(await filterInTurns(this.all, filter));
  }

  /** Does now what the first search would have to. */
  prepareSearch(): Promise<void> {
    return forEachInTurns(this.all, searchTextOf);
  }

  /** The tracks whose path or tags hold all the words, whatever their case and accents. */
  search(text: string): Promise<Track[]> {
    const words = fold(text).split(/\s+/).filter(Boolean);
    return this.select((track) => words.every((word) => searchTextOf(track).includes(word)));
  }

  put(track: Track): void {
    const { path, source, size, modifiedAt, seconds, format, tags, addedAt } = track;
    const values = [path, source, size, modifiedAt, seconds, format, tags, addedAt];
    this.store.write('REPLACE INTO tracks VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL)', ...values);
    this.missing.delete(path);
    this.tracks.set(path, track);
    this.tree = this.list = undefined;
  }

  markMissing(track: Track): void {
    this.store.write('UPDATE tracks SET missingSince = ? WHERE path = ?', Date.now(), track.path);
    this.tracks.delete(track.path);
    this.missing.set(track.path, track);
    this.tree = this.list = undefined;
  }

  /** For a missing track that has turned up under another path. */
  forget(path: string): void {
    if (this.missing.delete(path)) this.store.write('DELETE FROM tracks WHERE path = ?', path);
  }

  putFolder(facts: FolderFacts): void {
    const { path, modifiedAt, playlists } = facts;
    this.store.write('REPLACE INTO folders VALUES (?, ?, ?)', path, modifiedAt, JSON.stringify(playlists));
    this.folderFacts.set(path, facts);
    this.tree = undefined;
  }

  removeFolder(path: string): void {
    this.store.write('DELETE FROM folders WHERE path = ?', path);
    this.folderFacts.delete(path);
    this.tree = undefined;
  }
}
