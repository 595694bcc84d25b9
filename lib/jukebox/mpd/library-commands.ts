// MPD's commands that browse, search and count the music.

import { compareText, foldersIn, inAlbumOrder, type Folder } from '../music/catalogue';
import { findTagType, tagValues, type TagType } from '../music/tag-types';
import { fieldValues, nameInFolder, type Track } from '../music/track';
import { filterInTurns, forEachInTurns } from '../state/pace';
import { invalid, missing } from '../state/refusal';
import { command, type Client, type Command, type Commands } from './client';
import { storedPlaylistLines } from './playlist-commands';
import { catalogueFilter, selectTracks, takeOption } from './selection';
import { eachText, fieldLines, modifiedLine, songText, toMs } from './songs';

/** A track with several values in each of many groups would fall into a vast number of them. */
const MAX_GROUPS = 4;

/** Clients name the root with or without a slash. */
const trimmed = (uri: string): string => uri.replace(/\/+$/, '');

function* folderTexts(client: Client, folder: Folder, isFull: boolean, isDeep: boolean): Generator<string> {
  const about = (kind: string, { path, modifiedAt }: Pick<Folder, 'path' | 'modifiedAt'>): string =>
    `${kind}: ${path}\n${isFull ? modifiedLine(modifiedAt) : ''}`;
  if (isDeep && folder.path !== '') yield about('directory', folder);
  for (const track of inAlbumOrder(folder.tracks)) yield isFull ? songText(client, track) : about('file', track);
  for (const playlist of folder.playlists.toSorted((a, b) => compareText(a.path, b.path))) {
    yield about('playlist', playlist);
  }
  for (const child of foldersIn(folder)) {
    if (isDeep) yield* folderTexts(client, child, isFull, isDeep);
    else yield about('directory', child);
  }
}

function browse(client: Client, uri: string, isFull: boolean, isDeep: boolean): Iterable<string> {
  const { catalogue } = client.jukebox;
  const [folder, track] = [catalogue.folder(trimmed(uri)), catalogue.tracks.get(uri)];
  if (folder) return folderTexts(client, folder, isFull, isDeep);
  if (!track) throw missing('No such directory');
  return [isFull ? songText(client, track) : `file: ${track.path}\n`];
}

function typeNamed(name: string): TagType {
  const type = findTagType(name);
  if (!type) throw invalid(`Unknown tag type: ${name}`);
  return type;
}

/** A track that lacks the tag is listed under the empty value. */
function listedValues(track: Track, type: TagType): string[] {
  const values = tagValues(track, type);
  return values.length > 0 ? values : [''];
}

/** With no words, all of the tracks. They are in no order. */
function matching(client: Client, words: string[]): Promise<readonly Track[]> | readonly Track[] {
  const { all } = client.jukebox.catalogue;
  return words.length > 0 ? filterInTurns(all, catalogueFilter(client, words, false)) : all;
}

/** The values of one tag, and under each, those of the next. */
class Values extends Map<string, Values | undefined> {
  addTrack(track: Track, [type, ...inner]: readonly TagType[]): void {
    for (const value of listedValues(track, type!)) {
      if (!this.has(value)) this.set(value, inner.length > 0 ? new Values() : undefined);
      this.get(value)?.addTrack(track, inner);
    }
  }

  *texts([type, ...inner]: readonly TagType[]): Generator<string> {
    for (const value of [...this.keys()].sort()) {
      yield `${type!.name}: ${value}\n`;
      yield* this.get(value)?.texts(inner) ?? [];
    }
  }
}

async function list(client: Client, name: string, ...words: string[]): Promise<Iterable<string>> {
  const { catalogue } = client.jukebox;
  if (/^file(name)?$/i.test(name)) {
    const filter = words.length > 0 ? catalogueFilter(client, words, false) : () => true;
    return eachText(await catalogue.select(filter), ({ path }) => `file: ${path}\n`);
  }
  const listed = typeNamed(name);
  if (words.length === 1 && !words[0]!.startsWith('(')) {
    // The oldest form is `list album ARTIST`.
    if (listed.name !== 'Album') throw invalid('should be "Album" for 3 arguments');
    words.unshift('artist');
  }
  const types: TagType[] = [];
  for (let group = takeOption(words, 'group'); group !== undefined; group = takeOption(words, 'group')) {
    if ([listed, ...types].includes(typeNamed(group))) throw invalid('Conflicting group');
    if (types.push(typeNamed(group)) > MAX_GROUPS) throw invalid(`There may be up to ${MAX_GROUPS} groups`);
  }
  types.push(listed);
  const values = new Values();
  await forEachInTurns(await matching(client, words), (track) => values.addTrack(track, types));
  return values.texts(types);
}

async function count(client: Client, ...words: string[]): Promise<Iterable<string>> {
  const group = takeOption(words, 'group');
  const type = group === undefined ? undefined : typeNamed(group);
  const totals = new Map(type ? [] : [['', { songs: 0, ms: 0 }]]);
  await forEachInTurns(await matching(client, words), (track) => {
    for (const value of type ? listedValues(track, type) : ['']) {
      const { songs, ms } = totals.get(value) ?? { songs: 0, ms: 0 };
      totals.set(value, { songs: songs + 1, ms: ms + toMs(track.seconds) });
    }
  });
  return eachText([...totals.keys()].sort(), (value) => {
    const { songs, ms } = totals.get(value)!;
    return `${type ? `${type.name}: ${value}\n` : ''}songs: ${songs}\nplaytime: ${Math.floor(ms / 1000)}\n`;
  });
}

/** Clients ask again and again, so the sums are kept for as long as the catalogue's list stays the same. */
const sumsOf = new WeakMap<readonly Track[], { artists: number; albums: number; songs: number; db_playtime: number }>();

async function stats({ jukebox: { catalogue, deck, scanner } }: Client): Promise<string[]> {
  const { all } = catalogue;
  if (!sumsOf.has(all)) {
    const [artists, albums] = [new Set<string>(), new Set<string>()];
    let ms = 0;
    await forEachInTurns(all, (track) => {
      for (const artist of fieldValues(track, 'ARTIST')) artists.add(artist);
      for (const album of fieldValues(track, 'ALBUM')) albums.add(album);
      ms += toMs(track.seconds);
    });
    sumsOf.set(all, {
      artists: artists.size,
      albums: albums.size,
      songs: all.length,
      db_playtime: Math.floor(ms / 1000),
    });
  }
  return fieldLines({
    uptime: Math.floor(performance.now() / 1000),
    playtime: Math.round(deck.playedSeconds),
    ...sumsOf.get(all),
    db_update: Math.floor((scanner.updatedAt ?? 0) / 1000),
  });
}

const search = (ignoresCase: boolean): Command =>
  command('read', 1, Infinity, async (client, ...words) =>
    eachText(await selectTracks(client, words, ignoresCase), (track) => songText(client, track)),
  );

const scan = (rereads: boolean): Command =>
  command('rescan', 0, 1, ({ jukebox, user }, uri = '') =>
    fieldLines({ updating_db: jukebox.scanner.request(user, trimmed(uri), rereads) }),
  );

export const LIBRARY_COMMANDS: Commands = {
  lsinfo: command('read', 0, 1, function* (client, uri = '') {
    yield* browse(client, uri, true, false);
    if (trimmed(uri) === '') yield* storedPlaylistLines(client);
  }),
  listall: command('read', 0, 1, (client, uri = '') => browse(client, uri, false, true)),
  listallinfo: command('read', 0, 1, (client, uri = '') => browse(client, uri, true, true)),
  listfiles: command('read', 0, 1, ({ jukebox }, uri = '') => {
    const folder = jukebox.catalogue.folder(trimmed(uri));
    if (!folder) throw missing('No such directory');
    return [
      ...folder.folders.map(({ path, modifiedAt }) => `directory: ${nameInFolder(path)}\n${modifiedLine(modifiedAt)}`),
      ...folder.tracks.map(
        (each) => `file: ${nameInFolder(each.path)}\nsize: ${each.size}\n${modifiedLine(each.modifiedAt)}`,
      ),
    ];
  }),
  find: search(false),
  search: search(true),
  list: command('read', 1, Infinity, list),
  count: command('read', 1, Infinity, count),
  stats: command('read', 0, 0, stats),
  update: scan(false),
  rescan: scan(true),
};
