// Opens an entry, and finds it to be a track, a list of more entries, or something to be received live.

import { stat } from 'node:fs/promises';
import { malformed, unsupported } from '../base/errors';
import { ByteSource, sourceOf } from '../io/source';
import { isHls, parseHls } from '../library/hls-playlist';
import { isPlaylist, parsePlaylist, playlistLines } from '../library/playlist';
import { readTags, tagsOfSource } from '../media/read-tags';
import { abortScope } from '../net/abort-scope';
import { serverOf } from '../net/url';
import type { Block } from '../pcm/format';
import { NO_TAGS, type Tags } from '../tags/tags';
import { openPath, openStdin, openUrl, type Content } from './content';
import type { Entry } from './entry';
import type { Progress } from './hls/segments';
import type { Destination } from './output';
import type { TrackInfo } from './queue';
import type { Receiver } from './reception';
import { reconnecting } from './reconnect';
import { watchingOgg } from './stream-titles';
import { listedEntries } from './targets';

/** A server can make up new playlists without end, which no identity would catch. */
const MAX_NESTING = 8;

/** How much of a pipe or a download is searched for tags. Its end cannot be waited for. */
const TAGGED_HEAD_BYTES = 256 * 1024;

export interface OpenOptions {
  /** All that is opened is closed when it aborts, which the caller must see to. */
  readonly signal: AbortSignal;
  /** Whether a broadcast that drops is joined again. */
  readonly reconnects: boolean;
  /** Whether the tags of a pipe or a download are worth a later start. */
  readonly needsTags: boolean;
  readonly refuseFeedback: Destination['refuseFeedback'];
  readonly tagEncoding?: string;
  readonly onTitle: (title: string) => void;
  readonly onWarning: (message: string) => void;
}

type Decode = (source: ByteSource) => AsyncIterable<Block>;

export interface Track {
  readonly isBroadcast?: boolean;
  /** It reads a file's tags, so it is not called for a track that is passed over. */
  describe(): Promise<TrackInfo>;
  blocks(decode: Decode): AsyncGenerator<Block>;
}

/** Undefined if it is not a playlist. */
async function linesOf({ source, base, name, mediaType, checkEnd }: Content): Promise<string[] | undefined> {
  if (!(await isPlaylist(source, base instanceof URL ? base.pathname : name, mediaType))) return undefined;
  return playlistLines(source).finally(checkEnd);
}

function entriesOf(lines: readonly string[], { name, identity, base }: Content, { lists }: Entry): Entry[] {
  if (lists.includes(identity)) throw malformed('the playlist includes itself');
  if (lists.length >= MAX_NESTING) throw unsupported(`playlists are nested more than ${MAX_NESTING} deep`);
  return listedEntries(parsePlaylist(lines), base, name, [...lists, identity]);
}

async function tagsOfHead(source: ByteSource): Promise<Tags> {
  const head = Buffer.from(await source.peek(TAGGED_HEAD_BYTES));
  const file = { sizeInBytes: head.length, readAt: (into: Uint8Array, at: number) => head.subarray(at).copy(into) };
  const copy = new ByteSource({ read: () => 0, file, close: () => undefined });
  copy.seek(0);
  return tagsOfSource(copy).catch(() => NO_TAGS);
}

/** A fault in the tags is for the decoder to report, so here it only leaves them out. */
async function plainTrack(content: Content, { needsTags, tagEncoding, onTitle }: OpenOptions): Promise<Track> {
  const { name, canSeek, path, station, isBroadcast, checkEnd } = content;
  const headTags = needsTags && !path && !isBroadcast ? await tagsOfHead(content.source) : NO_TAGS;
  return {
    isBroadcast,
    async describe() {
      const { fields } = path ? await readTags(path, { tagEncoding }).catch(() => NO_TAGS) : headTags;
      return { name, canSeek, path, station, fields };
    },
    async *blocks(decode) {
      try {
        const isOggStream = !path && (await content.source.peek(4)).toString('latin1') === 'OggS';
        yield* decode(isOggStream ? sourceOf(watchingOgg(content.source, onTitle)) : content.source);
      } finally {
        // A lost connection is the cause of whatever the decoder makes of the end.
        checkEnd?.();
      }
    },
  };
}

async function hlsTrack(
  lines: readonly string[],
  content: Content,
  options: OpenOptions,
  progress: Progress,
): Promise<Track> {
  const { name, address, base } = content;
  const [{ mediaPlaylistOf }, { HlsStream }] = await Promise.all([import('./hls/segments'), import('./hls/stream')]);
  const media = await mediaPlaylistOf({ playlist: parseHls(lines), address, base }, options.signal);
  const stream = new HlsStream(media, progress, options.signal, options.onWarning);
  const { isLive } = media.playlist;
  return {
    isBroadcast: isLive,
    describe: () => Promise.resolve({ name, canSeek: !isLive && address !== undefined, fields: [] }),
    blocks: (decode) => stream.blocks(decode),
  };
}

async function interpret(
  content: Content,
  entry: Entry,
  options: OpenOptions,
  progress: Progress = {},
): Promise<Track | Entry[]> {
  const lines = await linesOf(content);
  if (!lines) return plainTrack(content, options);
  return isHls(lines) ? hlsTrack(lines, content, options, progress) : entriesOf(lines, content, entry);
}

async function openRemote(url: URL, entry: Entry, options: OpenOptions): Promise<Track | Entry[]> {
  if (url.protocol === 'http:') await options.refuseFeedback({ kind: 'http', ...serverOf(url) });
  const progress: Progress = {};
  const join = async (signal: AbortSignal): Promise<Track | Entry[]> =>
    interpret(await openUrl(url, entry, signal, options.onTitle), entry, { ...options, signal }, progress);
  const first = await join(options.signal);
  if (Array.isArray(first) || !first.isBroadcast || !options.reconnects) return first;
  async function* rejoin(signal: AbortSignal, decode: Decode): AsyncGenerator<Block> {
    const again = await join(signal);
    if (Array.isArray(again)) throw malformed('it is now a playlist');
    yield* again.blocks(decode);
  }
  return {
    ...first,
    blocks: (decode) =>
      reconnecting(first.blocks(decode), (signal) => rejoin(signal, decode), options.signal, options.onWarning),
  };
}

async function openPlace(entry: Entry, options: OpenOptions): Promise<Track | Receiver | Entry[]> {
  const { signal } = options;
  const place = entry.locate();
  if (place.kind === 'live') return place.receiver;
  if (place.kind === 'url') return openRemote(place.url, entry, options);
  const content =
    place.kind === 'path' ? await openPath(place.path, entry, signal) : openStdin(place.open(), entry, signal);
  return Array.isArray(content) ? content : interpret(content, entry, options);
}

/** A playlist is closed once it has been read. */
export async function openEntry(entry: Entry, options: OpenOptions): Promise<Track | Receiver | Entry[]> {
  const scope = abortScope(options.signal);
  const opened = await openPlace(entry, { ...options, signal: scope.signal });
  if (Array.isArray(opened)) scope.abort();
  return opened;
}

/** The entries of a local folder or playlist. Anything else, even a named pipe, is left unread. */
export async function expandEntry(entry: Entry, signal?: AbortSignal): Promise<Entry[] | undefined> {
  const place = entry.locate();
  const stats = place.kind === 'path' ? await stat(place.path).catch(() => undefined) : undefined;
  if (place.kind !== 'path' || !(stats?.isFile() || stats?.isDirectory())) return undefined;
  const scope = abortScope(signal ?? new AbortController().signal);
  try {
    const content = await openPath(place.path, entry, scope.signal);
    if (Array.isArray(content)) return content;
    const lines = await linesOf(content);
    return lines && !isHls(lines) ? entriesOf(lines, content, entry) : undefined;
  } finally {
    scope.abort();
  }
}
