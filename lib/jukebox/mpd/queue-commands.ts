// MPD's commands for the queue.

import type { Track } from '../music/track';
import type { QueueEntry } from '../queue/queue';
import { filterInTurns } from '../state/pace';
import { badPosition, invalid, missing, Refusal } from '../state/refusal';
import { command, type Client, type Command, type Commands } from './client';
import { filterOf, selectTracks, takeOption } from './selection';
import { eachText, entryTexts } from './songs';
import { place, range, unsigned, within } from './words';

const entriesIn = ({ jukebox }: Client, text?: string): QueueEntry[] => within(jukebox.queue.entries, range(text));
const entryWithId = ({ jukebox }: Client, text: string): QueueEntry => jukebox.picks.entryWithId(unsigned(text));

/** Adds what `find` gives. The position is checked before the search, as mpd does, and holds for the queue after it. */
export async function addFound(
  { jukebox: { picks, queue }, user }: Client,
  position: string | undefined,
  find: () => Promise<readonly Track[]>,
): Promise<QueueEntry[]> {
  const at = (): number | undefined =>
    position === undefined ? undefined : place(position, queue.entries.length, () => queue.current?.position);
  at();
  const tracks = await find();
  return picks.add(user, tracks, at());
}

async function oneTrack({ jukebox: { catalogue, resolver }, user }: Client, uri: string): Promise<Track[]> {
  const tracks = await (catalogue.folder(uri) ? [] : resolver.tracks(user, [uri]).catch(noneIfMissing));
  if (tracks.length !== 1) throw missing('No such song');
  return tracks;
}

function noneIfMissing(error: unknown): Track[] {
  if (error instanceof Refusal && error.reason === 'missing') return [];
  throw error;
}

/** A relative place counts from where the current entry is once the moved ones are taken out. */
function move({ jukebox: { picks, queue }, user }: Client, start: number, end: number, to: string): void {
  if (end === Infinity) throw invalid('Open-ended range not supported');
  const position = place(to, Math.max(0, queue.entries.length - (end - start)), () => {
    const current = queue.current?.position;
    if (current === undefined || current < start) return current;
    if (current < end) throw invalid('Cannot move current song relative to itself');
    return current - (end - start);
  });
  if (start === end || end > queue.entries.length) throw badPosition();
  picks.move(user, queue.entries.slice(start, end), position);
}

/** The entries that the client has just added, if the range is where it expects them and they are elsewhere. */
function takeDisplaced(client: Client, text: string): QueueEntry[] | undefined {
  const { from = 0, entries = [] } = client.appended ?? {};
  client.appended = undefined;
  const { fill, fair } = client.jukebox.settings.values;
  if (fill === 'off' && fair === 'off') return undefined;
  const isDisplaced = entries.some(({ position }, index) => position !== from + index);
  return isDisplaced && range(text).start === from ? entries.filter(({ position }) => position >= 0) : undefined;
}

/** A version from the future is another daemon's, so all has changed. */
function changedSince({ jukebox: { queue } }: Client, versionText: string, rangeText?: string): QueueEntry[] {
  const [version, { start, end }] = [unsigned(versionText), range(rangeText)];
  return queue.entries.slice(start, end).filter((entry) => entry.version >= version || version > queue.version);
}

const searchAndAdd = (ignoresCase: boolean): Command =>
  command('play', 1, Infinity, async (client, ...words) => {
    await addFound(client, takeOption(words, 'position'), () => selectTracks(client, words, ignoresCase));
  });

const searchQueue = (ignoresCase: boolean): Command =>
  command('read', 1, Infinity, async (client, ...words) => {
    const filter = filterOf(words, { ignoresCase });
    const found = await filterInTurns([...client.jukebox.queue.entries], ({ track }) => filter(track));
    return entryTexts(
      client,
      found.filter(({ position }) => position >= 0),
    );
  });

const prioritize = (entriesOf: (client: Client, text: string) => QueueEntry[]): Command =>
  command('move', 2, Infinity, (client, text, ...which) => {
    const priority = unsigned(text, 255);
    for (const each of which) client.jukebox.picks.prioritize(client.user, entriesOf(client, each), priority);
  });

export const QUEUE_COMMANDS: Commands = {
  add: command('play', 1, 2, async (client, uri, position?: string) => {
    const added = await addFound(client, position, () => client.jukebox.resolver.tracks(client.user, [uri]));
    if (position !== undefined) client.appended = undefined;
    else for (const entry of added) client.appended?.entries.push(entry);
  }),
  addid: command('play', 1, 2, async (client, uri, position?: string) =>
    (await addFound(client, position, () => oneTrack(client, uri))).map(({ id }) => `Id: ${id}\n`),
  ),
  findadd: searchAndAdd(false),
  searchadd: searchAndAdd(true),

  clear: command('remove', 0, 0, ({ jukebox, user }) => jukebox.picks.clear(user)),
  delete: command('remove', 1, 1, (client, text) => client.jukebox.picks.remove(client.user, entriesIn(client, text))),
  deleteid: command('remove', 1, 1, (client, id) =>
    client.jukebox.picks.remove(client.user, [entryWithId(client, id)]),
  ),

  move: command('move', 2, 2, (client, text, to) => {
    const { events, picks } = client.jukebox;
    const displaced = takeDisplaced(client, text);
    if (!displaced) return move(client, range(text).start, range(text).end, to);
    events.change(() => displaced.forEach((entry, index) => picks.move(client.user, [entry], unsigned(to) + index)));
  }),
  moveid: command('move', 2, 2, (client, id, to) => {
    const { position } = entryWithId(client, id);
    move(client, position, position + 1, to);
  }),
  swap: command('move', 2, 2, ({ jukebox: { picks }, user }, a, b) => {
    picks.swap(user, picks.entryAt(unsigned(a)), picks.entryAt(unsigned(b)));
  }),
  swapid: command('move', 2, 2, (client, a, b) => {
    client.jukebox.picks.swap(client.user, entryWithId(client, a), entryWithId(client, b));
  }),
  shuffle: command('move', 0, 1, (client, text?: string) => {
    client.jukebox.picks.shuffle(client.user, entriesIn(client, text));
  }),
  prio: prioritize((client, text) => takeDisplaced(client, text) ?? entriesIn(client, text)),
  prioid: prioritize((client, id) => [entryWithId(client, id)]),

  playlist: command('read', 0, 0, (client) =>
    eachText(entriesIn(client).entries(), ([position, { track }]) => `${position}:file: ${track.path}\n`),
  ),
  playlistinfo: command('read', 0, 1, (client, text?: string) => entryTexts(client, entriesIn(client, text))),
  playlistid: command('read', 0, 1, (client, id?: string) =>
    entryTexts(client, id === undefined ? entriesIn(client) : [entryWithId(client, id)]),
  ),
  playlistfind: searchQueue(false),
  playlistsearch: searchQueue(true),
  plchanges: command('read', 1, 2, (client, version, text?: string) =>
    entryTexts(client, changedSince(client, version, text)),
  ),
  plchangesposid: command('read', 1, 2, (client, version, text?: string) =>
    changedSince(client, version, text).map(({ position, id }) => `cpos: ${position}\nId: ${id}\n`),
  ),
};
