// MPD's commands about one track: its pictures, its comments and its stickers, which are its preferences.

import { folderPath, isWithin, type Track } from '../music/track';
import { oneLine } from '../state/lines';
import { invalid, missing } from '../state/refusal';
import { command, type Client, type Commands, type Reply } from './client';
import { fieldLines } from './songs';
import { unsigned } from './words';

/** One in the catalogue, or one from outside that the owner has put in the queue. */
function findTrack({ jukebox: { catalogue, queue } }: Client, uri: string): Track | undefined {
  return catalogue.tracks.get(uri) ?? queue.entries.find(({ track }) => track.path === uri)?.track;
}

function trackAt(client: Client, uri: string): Track {
  const track = findTrack(client, uri);
  if (!track) throw missing('No such song');
  return track;
}

function binaryReply({ binaryLimit }: Client, data: Uint8Array, offset: number, type?: string): Reply {
  if (offset > data.length) throw invalid('Offset too large');
  const part = data.subarray(offset, offset + binaryLimit);
  return [...fieldLines({ size: data.length, type, binary: part.length }), part, '\n'];
}

const STICKER_TESTS = new Map<string, (value: string, wanted: string) => boolean>([
  ['=', (value, wanted) => value === wanted],
  ['<', (value, wanted) => value < wanted],
  ['>', (value, wanted) => value > wanted],
]);

const stickerLines = (name: string, value: string): string[] => fieldLines({ sticker: `${name}=${value}` });

async function findStickers(client: Client, uri: string, name: string, operator?: string, wanted = ''): Promise<Reply> {
  const { catalogue, notes } = client.jukebox;
  const test = operator === undefined ? () => true : STICKER_TESTS.get(operator);
  if (!test) throw invalid('bad operator');
  const valueOf = (track: Track): string | undefined => notes.of(track).preferences.get(name);
  const found = await catalogue.select(
    (track) => isWithin(track.path, uri) && valueOf(track) !== undefined && test(valueOf(track)!, wanted),
  );
  return found.flatMap((track) => [`file: ${track.path}\n`, ...stickerLines(name, valueOf(track) ?? '')]);
}

/** How many words may follow the URI. */
const STICKER_FORMS = new Map(Object.entries({ get: [1], list: [0], set: [2], delete: [0, 1], find: [1, 3] }));

function sticker(
  client: Client,
  verb: string,
  domain: string,
  uri: string,
  ...words: string[]
): Promise<Reply> | Reply {
  const { notes } = client.jukebox;
  const [name = '', ...values] = words;
  if (domain !== 'song') throw invalid('unknown sticker domain');
  if (!STICKER_FORMS.get(verb)?.includes(words.length)) throw invalid('bad request');
  if (verb === 'find') return findStickers(client, uri, name, ...values);
  const track = trackAt(client, uri);
  const { preferences } = notes.of(track);
  if (verb === 'list') return [...preferences.keys()].sort().flatMap((key) => stickerLines(key, preferences.get(key)!));
  const names = words.length > 0 ? [name] : [...preferences.keys()];
  if (verb !== 'set' && !names.some((key) => preferences.has(key))) throw missing('no such sticker');
  if (verb === 'get') return stickerLines(name, preferences.get(name)!);
  notes.prefer(
    client.user,
    track,
    names.map((key) => [key, values[0]]),
  );
  return [];
}

export const TRACK_COMMANDS: Commands = {
  albumart: command('read', 2, 2, async (client, uri, offset) => {
    const { catalogue, extras } = client.jukebox;
    // Only the folder counts, and some clients name a file that is not in it.
    const folder = catalogue.folder(folderPath(uri));
    const track = findTrack(client, uri) ?? folder?.tracks[0];
    const image = track && (await extras.folderCover(track));
    if (!image) throw missing('No file exists');
    return binaryReply(client, image, unsigned(offset));
  }),
  readpicture: command('read', 2, 2, async (client, uri, offset) => {
    const picture = await client.jukebox.extras.embeddedCover(trackAt(client, uri));
    return picture ? binaryReply(client, picture.data, unsigned(offset), picture.mimeType || undefined) : [];
  }),
  readcomments: command('read', 1, 1, async (client, uri) => {
    const { fields } = await client.jukebox.extras.tags(trackAt(client, uri));
    // As in mpd, a value of several lines is left out.
    // Upper case keeps a name from passing for `binary`, and these two would pass for the end of the reply.
    return fields.flatMap(([name, value]) =>
      /^(?!OK|ACK)[A-Z][A-Z_-]*$/.test(name) && value === oneLine(value) ? [`${name}: ${value}\n`] : [],
    );
  }),
  sticker: command('read', 3, Infinity, sticker),
};
