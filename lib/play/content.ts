// Opens a file, a pipe or a URL, as bytes that may yet prove to be audio or a playlist.

import { closeSync, constants, open, openSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { DeferredFailure } from '../base/deferred-failure';
import { ioError, unsupported } from '../base/errors';
import { decodeText } from '../base/text';
import { descriptorSource, fileSource } from '../io/reader';
import { sourceOf, type ByteSource } from '../io/source';
import { YieldingSource } from '../io/yielding-source';
import { folderOf } from '../library/paths';
import { directoryEntries } from './directory';
import type { Entry } from './entry';
import type { TrackInfo } from './queue';
import { withoutIcy, type OnTitle } from './stream-titles';

export interface Content extends Omit<TrackInfo, 'fields'> {
  readonly source: ByteSource;
  readonly identity: string;
  /** What a playlist's lines are relative to. */
  readonly base: Buffer | URL;
  /** Where to get it again; none for a pipe. */
  readonly address?: Buffer | URL;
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

export async function openPath(path: Buffer, { lists }: Entry, signal: AbortSignal): Promise<Content | Entry[]> {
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
        address: path,
      };
    }
    const source = closedOnAbort(await fifoSource(path, signal), signal);
    return { ...common, source, canSeek: false, base: Buffer.alloc(0) };
  } catch (error) {
    throw ioError('cannot open', error);
  }
}

export async function openUrl(start: URL, { name }: Entry, signal: AbortSignal, onTitle: OnTitle): Promise<Content> {
  const { url, headers, body } = await (await import('../net/http')).download(start, signal);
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
    mediaType: headers['content-type'],
    address: start,
  };
}

export function openStdin(source: ByteSource, { name }: Entry, signal: AbortSignal): Content {
  return { name, source: closedOnAbort(source, signal), canSeek: false, identity: 'stdin', base: Buffer.alloc(0) };
}
