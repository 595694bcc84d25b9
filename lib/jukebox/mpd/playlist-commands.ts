// MPD's commands for stored playlists.

import { bareTrack, pathText, type Track } from '../music/track';
import { rawPath } from '../../library/raw-path';
import { itemOf } from '../playlists/playlists';
import { invalid } from '../state/refusal';
import { command, type Client, type Command, type Commands } from './client';
import { addFound } from './queue-commands';
import { selectTracks, takeOption } from './selection';
import { eachText, modifiedLine, songText } from './songs';
import { range, unsigned, within } from './words';

export const storedPlaylistLines = ({ jukebox, user }: Client): string[] =>
  jukebox.playlists.list(user).map(({ name, modifiedAt }) => `playlist: ${name}\n${modifiedLine(modifiedAt)}`);

const listing = (textOf: (client: Client, track: Track) => string): Command =>
  command('read', 1, 1, async (client, name) => {
    const { resolver } = client.jukebox;
    return eachText(await resolver.playlist(client.user, name), (line) =>
      textOf(client, resolver.catalogued(line) ?? bareTrack(pathText(rawPath(line.target)))),
    );
  });

function insert({ jukebox, user }: Client, name: string, tracks: Track[], position?: string): Promise<void> {
  return jukebox.playlists.change(user, name, { creates: true }, (items) => {
    const at = position === undefined ? items.length : unsigned(position);
    if (at > items.length) throw invalid('Bad position');
    return [...items.slice(0, at), ...tracks.map(itemOf), ...items.slice(at)];
  });
}

export const PLAYLIST_COMMANDS: Commands = {
  listplaylists: command('read', 0, 0, storedPlaylistLines),
  listplaylist: listing((_, { path }) => `file: ${path}\n`),
  listplaylistinfo: listing(songText),
  load: command('play', 1, 3, async (client, name, text?: string, position?: string) => {
    const { resolver } = client.jukebox;
    const { start, end } = range(text);
    await addFound(client, position, async () =>
      resolver.listedTracks(client.user, (await resolver.playlist(client.user, name)).slice(start, end)),
    );
  }),
  save: command('play', 1, 1, ({ jukebox: { playlists, queue }, user }, name) => {
    const entries = queue.entries.filter(({ origin }) => origin !== 'scratch');
    playlists.save(
      user,
      name,
      entries.map(({ track }) => itemOf(track)),
    );
  }),
  rm: command('play', 1, 1, ({ jukebox, user }, name) => jukebox.playlists.remove(user, name)),
  rename: command('play', 2, 2, ({ jukebox, user }, from, to) => jukebox.playlists.rename(user, from, to, false)),
  playlistadd: command('play', 2, 3, async (client, name, uri, position?: string) =>
    insert(client, name, await client.jukebox.resolver.tracks(client.user, [uri]), position),
  ),
  searchaddpl: command('play', 2, Infinity, async (client, name, ...words) => {
    const position = takeOption(words, 'position');
    const tracks = await selectTracks(client, words, true);
    if (tracks.length > 0) await insert(client, name, tracks, position);
  }),
  playlistclear: command('play', 1, 1, ({ jukebox, user }, name) => jukebox.playlists.change(user, name, {}, () => [])),
  playlistdelete: command('play', 2, 2, ({ jukebox, user }, name, text) => {
    const removed = range(text);
    return jukebox.playlists.change(user, name, {}, (items) =>
      items.toSpliced(removed.start, within(items, removed).length),
    );
  }),
  playlistmove: command('play', 3, 3, ({ jukebox, user }, name, ...places) => {
    const [from = 0, to = 0] = places.map((text) => unsigned(text));
    if (from === to) return undefined;
    return jukebox.playlists.change(user, name, {}, (items) => {
      if (Math.max(from, to) >= items.length) throw invalid('Bad range');
      return items.toSpliced(from, 1).toSpliced(to, 0, items[from]!);
    });
  }),
};
