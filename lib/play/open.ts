// Opens an entry, and finds it to be a track or a list of more entries.

import { closeSync, constants, open, openSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { DeferredFailure } from '../base/deferred-failure';
import { ioError, malformed, unsupported } from '../base/errors';
import { descriptorSource, fileSource } from '../io/reader';
import { sourceOf, type ByteSource } from '../io/source';
import { decodeText } from '../base/text';
import { directoryEntries } from './directory';
import type { Entry } from './entry';
import { YieldingSource } from '../io/yielding-source';
import { folderOf } from '../library/paths';
import { isPlaylist, readPlaylist } from '../library/playlist';
import { watchingOgg, withoutIcy, type OnTitle } from './stream-titles';
import type { TrackJoiner } from '../media/decode';
import { readTags } from '../media/read-tags';
import type { Block } from '../pcm/format';
import { NO_TAGS } from '../tags/tags';
import type { TrackInfo } from './queue';
import type { Receiver } from './receivers';
import { reconnecting } from './reconnect';
import { listedEntries } from './targets';

/** A server can make up new playlists without end, which no identity would catch. */
const MAX_NESTING = 8;

export interface OpenOptions {
  /** All that is opened is closed when it aborts, which the caller must see to. */
  readonly signal: AbortSignal;
  /** Whether a broadcast that drops is joined again. */
  readonly reconnects: boolean;
  onTitle(title: string): void;
  onWarning(message: string): void;
}

export interface Track {
  /** It reads the tags, so it is not called for a track that is passed over. */
  describe(): Promise<TrackInfo>;
  blocks(joiner: TrackJoiner): AsyncGenerator<Block>;
}

/** Bytes that may yet prove to be a playlist. */
interface Content extends Omit<TrackInfo, 'fields'> {
  readonly source: ByteSource;
  readonly identity: string;
  /** What a playlist's lines are relative to. */
  readonly base: Buffer | URL;
  readonly mediaType?: string;
  /** It comes from a server and has no stated end. */
  readonly isBroadcast?: boolean;
  /** Throws if the source ended early. Its failure waits for this, so that all that arrived is played. */
  readonly checkEnd?: () => void;
}

function closedOnAbort(inner: ByteSource, signal: AbortSignal): ByteSource {
  const source = new YieldingSource(inner);
  if (signal.aborted) source.close();
  else signal.addEventListener('abort', () => source.close());
  return source;
}

/** Waits for a writer, off the main thread. Only a writer ends that wait, so to give up we play one. */
async function fifoSource(path: Buffer, signal: AbortSignal): Promise<ByteSource> {
  let writer: number | undefined;
  const giveUp = (): void => {
    try {
      writer = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
    } catch {
      return;
    }
  };
  signal.throwIfAborted();
  signal.addEventListener('abort', giveUp);
  try {
    return descriptorSource(await promisify(open)(path, 'r'));
  } finally {
    signal.removeEventListener('abort', giveUp);
    if (writer !== undefined) closeSync(writer);
  }
}

async function openPath(path: Buffer, { lists }: Entry, signal: AbortSignal): Promise<Content | Entry[]> {
  try {
    const stats = await stat(path, { bigint: true });
    if (stats.isDirectory()) return await directoryEntries(path, lists, signal);
    if (!stats.isFile() && !stats.isFIFO()) throw unsupported('this is a device or a socket, not a file');
    const common = { name: decodeText(path), identity: `${stats.dev} ${stats.ino}` };
    if (stats.isFile()) {
      return {
        ...common,
        source: closedOnAbort(fileSource(path), signal),
        canSeek: true,
        path,
        base: folderOf(path),
      };
    }
    const source = closedOnAbort(await fifoSource(path, signal), signal);
    return { ...common, source, canSeek: false, base: Buffer.alloc(0) };
  } catch (error) {
    throw ioError('cannot open', error);
  }
}

async function openUrl(start: URL, { name }: Entry, signal: AbortSignal, onTitle: OnTitle): Promise<Content> {
  const { url, headers, body } = await (await import('../net/http')).download(start, signal);
  const mediaType = headers['content-type'];
  // AAC has no magic number, and the search for one would take a broadcast half a minute.
  if (/^audio\/(x-)?aac/i.test(mediaType ?? '')) throw unsupported('this is AAC, which audio9 cannot decode');
  const deferred = new DeferredFailure();
  const received = sourceOf(deferred.watch(body));
  const intervalBytes = Number(headers['icy-metaint']);
  const hasIcy = Number.isInteger(intervalBytes) && intervalBytes > 0;
  const station = headers['icy-name'] as string | undefined;
  return {
    name,
    source: closedOnAbort(hasIcy ? sourceOf(withoutIcy(received, intervalBytes, onTitle)) : received, signal),
    canSeek: !hasIcy && headers['content-length'] !== undefined,
    isBroadcast: hasIcy || headers['content-length'] === undefined,
    station: station && decodeText(Buffer.from(station, 'latin1')),
    checkEnd: () => deferred.rethrow(),
    identity: url.href,
    base: url,
    mediaType,
  };
}

function openStdin(source: ByteSource, { name }: Entry, signal: AbortSignal): Content {
  return { name, source: closedOnAbort(source, signal), canSeek: false, identity: 'stdin', base: Buffer.alloc(0) };
}

async function entriesOf({ source, name, identity, base, checkEnd }: Content, { lists }: Entry): Promise<Entry[]> {
  if (lists.includes(identity)) throw malformed('the playlist includes itself');
  if (lists.length >= MAX_NESTING) throw unsupported(`playlists are nested more than ${MAX_NESTING} deep`);
  const items = await readPlaylist(source);
  checkEnd?.();
  return listedEntries(items, base, name, [...lists, identity]);
}

const holdsPlaylist = ({ source, base, name, mediaType }: Content): Promise<boolean> =>
  isPlaylist(source, base instanceof URL ? base.pathname : name, mediaType);

async function* blocksOf(content: Content, joiner: TrackJoiner, onTitle: OnTitle): AsyncGenerator<Block> {
  try {
    const isOggStream = !content.path && (await content.source.peek(4)).toString('latin1') === 'OggS';
    const source = isOggStream ? sourceOf(watchingOgg(content.source, onTitle)) : content.source;
    yield* joiner.blocksOf(source);
  } finally {
    // A lost connection is the cause of whatever the decoder makes of the end.
    content.checkEnd?.();
  }
}

/** A fault in the tags is for the decoder to report, so here it only leaves them out. */
async function describe({ name, canSeek, path, station }: Content): Promise<TrackInfo> {
  const { fields } = path ? await readTags(path).catch(() => NO_TAGS) : NO_TAGS;
  return { name, canSeek, path, station, fields };
}

export async function openEntry(entry: Entry, options: OpenOptions): Promise<Track | Receiver | Entry[]> {
  const { signal, onTitle } = options;
  const place = entry.locate();
  if (place.kind === 'live') return place.receiver;
  const content =
    place.kind === 'path'
      ? await openPath(place.path, entry, signal)
      : place.kind === 'url'
        ? await openUrl(place.url, entry, signal, onTitle)
        : openStdin(place.open(), entry, signal);
  if (Array.isArray(content)) return content;
  if (await holdsPlaylist(content)) return entriesOf(content, entry);
  return {
    describe: () => describe(content),
    async *blocks(joiner) {
      const first = blocksOf(content, joiner, onTitle);
      if (place.kind !== 'url' || !content.isBroadcast || !options.reconnects) return yield* first;
      async function* rejoin(attempt: AbortSignal, url: URL): AsyncGenerator<Block> {
        yield* blocksOf(await openUrl(url, entry, attempt, onTitle), joiner, onTitle);
      }
      const warn = (message: string): void => options.onWarning(`${entry.name}: ${message}`);
      yield* reconnecting(first, (attempt) => rejoin(attempt, place.url), signal, warn);
    },
  };
}

/** The entries of a local folder or playlist. Anything else, even a named pipe, is left unread. */
export async function expandEntry(entry: Entry, signal?: AbortSignal): Promise<Entry[] | undefined> {
  const place = entry.locate();
  const stats = place.kind === 'path' ? await stat(place.path).catch(() => undefined) : undefined;
  if (place.kind !== 'path' || !(stats?.isFile() || stats?.isDirectory())) return undefined;
  const content = await openPath(place.path, entry, signal ?? new AbortController().signal);
  if (Array.isArray(content)) return content;
  try {
    return (await holdsPlaylist(content)) ? await entriesOf(content, entry) : undefined;
  } finally {
    content.source.close();
  }
}
