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
import { watchingOgg, withoutIcy, type OnTitle } from '../net/stream-titles';
import { listedEntries } from './targets';

/** A server can make up new playlists without end, which no identity would catch. */
const MAX_NESTING = 8;

export interface Track {
  readonly name: string;
  readonly source: ByteSource;
  /** Whether opening it again gives the same sound, which is how seeking is done. */
  readonly canReopen: boolean;
  /** Of a regular file. */
  readonly path?: Buffer;
  readonly station?: string;
  /** Throws if the source ended early. Its failure waits for this, so that all that arrived is played. */
  readonly checkEnd?: () => void;
}

/** Bytes that may yet prove to be a playlist. */
interface Content extends Track {
  readonly identity: string;
  /** What a playlist's lines are relative to. */
  readonly base: Buffer | URL;
  readonly mediaType?: string;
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
        canReopen: true,
        path,
        base: folderOf(path),
      };
    }
    const source = closedOnAbort(await fifoSource(path, signal), signal);
    return { ...common, source, canReopen: false, base: Buffer.alloc(0) };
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
    canReopen: !hasIcy && headers['content-length'] !== undefined,
    station: station && decodeText(Buffer.from(station, 'latin1')),
    checkEnd: () => deferred.rethrow(),
    identity: url.href,
    base: url,
    mediaType,
  };
}

async function openContent(entry: Entry, signal: AbortSignal, onTitle: OnTitle): Promise<Content | Entry[]> {
  const place = entry.locate();
  if (place.kind === 'path') return openPath(place.path, entry, signal);
  if (place.kind === 'url') return openUrl(place.url, entry, signal, onTitle);
  const source = closedOnAbort(place.open(), signal);
  return { name: entry.name, source, canReopen: false, identity: 'stdin', base: Buffer.alloc(0) };
}

async function entriesOf({ source, name, identity, base, checkEnd }: Content, { lists }: Entry): Promise<Entry[]> {
  if (lists.includes(identity)) throw malformed('the playlist includes itself');
  if (lists.length >= MAX_NESTING) throw unsupported(`playlists are nested more than ${MAX_NESTING} deep`);
  const items = await readPlaylist(source);
  checkEnd?.();
  return listedEntries(items, base, name, [...lists, identity]);
}

/** All that it opens is closed when `signal` aborts, which the caller must see to. */
export async function openEntry(entry: Entry, signal: AbortSignal, onTitle: OnTitle): Promise<Track | Entry[]> {
  const content = await openContent(entry, signal, onTitle);
  if (Array.isArray(content)) return content;
  const { source, base, name, mediaType, path } = content;
  if (await isPlaylist(source, base instanceof URL ? base.pathname : name, mediaType)) return entriesOf(content, entry);
  const isOggStream = !path && (await source.peek(4)).toString('latin1') === 'OggS';
  return isOggStream ? { ...content, source: sourceOf(watchingOgg(source, onTitle)) } : content;
}
