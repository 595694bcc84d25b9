// The table of all of MPD's commands, with those that concern the connection itself.

import { ALL_CONTAINERS } from '../../media/containers';
import { findTagType, TAG_TYPES, type TagType } from '../music/tag-types';
import { invalid, missing, Refusal } from '../state/refusal';
import { command, type Client, type Command, type Commands } from './client';
import { LIBRARY_COMMANDS } from './library-commands';
import { PLAYBACK_COMMANDS } from './playback-commands';
import { PLAYLIST_COMMANDS } from './playlist-commands';
import { QUEUE_COMMANDS } from './queue-commands';
import { fieldLines } from './songs';
import { TRACK_COMMANDS } from './track-commands';
import { unsigned } from './words';

/** mpd's limits. */
const MIN_BINARY_LIMIT = 64;
const MAX_BINARY_LIMIT = 8 * 1024 * 1024;
const MAX_CHANNELS = 16;
const MAX_MESSAGES = 64;

function changeTagTypes(client: Client, verb: string, names: readonly string[]): Iterable<TagType> {
  if (verb === 'all' || verb === 'clear') {
    if (names.length > 0) throw invalid('Too many arguments');
    return verb === 'all' ? TAG_TYPES : [];
  }
  if (verb !== 'enable' && verb !== 'disable') throw invalid('Unknown sub command');
  if (names.length === 0) throw invalid('Not enough arguments');
  const named = names.map(findTagType);
  if (named.includes(undefined)) throw invalid('Unknown tag type');
  return TAG_TYPES.filter((type) => (named.includes(type) ? verb === 'enable' : client.tagTypes.has(type)));
}

const commandLines = (client: Client, isAllowed: boolean): string[] =>
  [...COMMANDS]
    .filter(([, each]) => client.may(each) === isAllowed)
    .map(([name]) => `command: ${name}\n`)
    .sort();

function checkChannel(name: string): void {
  if (!/^[\w.:-]+$/.test(name)) throw invalid('invalid channel name');
}

function announceSubscription({ all }: Client): void {
  for (const client of all) client.notify('subscription');
}

const CONNECTION_COMMANDS: Commands = {
  // The session does the work of these two.
  close: command(undefined, 0, Infinity, () => undefined),
  idle: command('read', 0, Infinity, () => undefined),
  ping: command(undefined, 0, 0, () => undefined),
  password: command(undefined, 1, 1, (client, password) => client.logIn(password)),
  commands: command(undefined, 0, 0, (client) => commandLines(client, true)),
  notcommands: command(undefined, 0, 0, (client) => commandLines(client, false)),
  tagtypes: command(undefined, 0, Infinity, (client, verb?: string, ...names) => {
    if (verb === undefined) return [...client.tagTypes].map(({ name }) => `tagtype: ${name}\n`);
    client.tagTypes = new Set(changeTagTypes(client, verb, names));
    return [];
  }),
  binarylimit: command(undefined, 1, 1, (client, text) => {
    if (unsigned(text, MAX_BINARY_LIMIT) < MIN_BINARY_LIMIT) throw invalid('Value too small');
    client.binaryLimit = Number(text);
  }),
  decoders: command('read', 0, 0, () =>
    ALL_CONTAINERS.flatMap(({ name, extensions }) => [
      `plugin: ${name}\n`,
      ...extensions.map((extension) => `suffix: ${extension}\n`),
    ]),
  ),
  urlhandlers: command('read', 0, 0, ({ user, jukebox }) =>
    user === jukebox.users.owner ? ['file', 'http', 'https', 'rtp', 'snap'].map((each) => `handler: ${each}://\n`) : [],
  ),
  listpartitions: command('read', 0, 0, () => ['partition: default\n']),
  partition: command('read', 1, 1, (_, name) => {
    if (name !== 'default') throw missing('partition does not exist');
  }),
};

/** Messages from one client to another. */
const CHANNEL_COMMANDS: Commands = {
  channels: command('read', 0, 0, ({ all }) =>
    [...new Set([...all].flatMap(({ channels }) => [...channels]))].sort().map((name) => `channel: ${name}\n`),
  ),
  subscribe: command('read', 1, 1, (client, name) => {
    checkChannel(name);
    if (client.channels.has(name)) throw new Refusal('exists', 'already subscribed to this channel');
    if (client.channels.size >= MAX_CHANNELS) throw new Refusal('exists', 'subscription list is full');
    client.channels.add(name);
    announceSubscription(client);
  }),
  unsubscribe: command('read', 1, 1, (client, name) => {
    if (!client.channels.delete(name)) throw missing('not subscribed to this channel');
    announceSubscription(client);
  }),
  readmessages: command('read', 0, 0, ({ messages }) =>
    messages.splice(0).flatMap(([channel, message]) => fieldLines({ channel, message })),
  ),
  sendmessage: command('pause', 2, 2, ({ all }, name, text) => {
    checkChannel(name);
    const readers = [...all].filter(({ channels, messages }) => channels.has(name) && messages.length < MAX_MESSAGES);
    if (readers.length === 0) throw missing('nobody is subscribed to this channel');
    for (const reader of readers) if (reader.messages.push([name, text]) === 1) reader.notify('message');
  }),
};

export const COMMANDS: ReadonlyMap<string, Command> = new Map(
  Object.entries({
    ...CONNECTION_COMMANDS,
    ...CHANNEL_COMMANDS,
    ...PLAYBACK_COMMANDS,
    ...QUEUE_COMMANDS,
    ...LIBRARY_COMMANDS,
    ...TRACK_COMMANDS,
    ...PLAYLIST_COMMANDS,
  }),
);
