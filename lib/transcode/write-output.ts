// Writes one output so that it appears whole, with its source's time, and so that the record never says more than is true.

import { fstatSync, futimesSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { AudioError, ioError } from '../base/errors';
import { writeThenRename } from '../io/replace';
import type { Sink } from '../io/sink';
import { bytesOf, shown, under } from '../library/raw-path';
import { syncToDisk } from './destination';
import { checksumOf, checksumOfOpen, flacDigestOf, isSameStamp, orUndefined, sampleOf, stampOf } from './files';
import { recipeFor, type Mirror, type Output } from './mirror';
import { OWNER_LABEL } from './owner';
import { appendEntries, inputsOf, type Entry } from './record';

/** FAT holds no earlier time. */
const EARLIEST_STAMP_MS = Date.UTC(1980, 0, 3);

/** A larger source is known by its sample alone: reading it again would hold up a signal for seconds. */
const MOST_CHECKSUM_BYTES = 256 * 1024 * 1024;

/** What is to be written, and what the record should say of it. */
export interface Content extends Pick<Entry, 'method' | 'hasNoSheet'> {
  readonly write: (sink: Sink) => Promise<void>;
  /** Gives the digest of the source's audio. It is asked last, when the source is in the system's cache. */
  readonly audio?: () => Promise<string | undefined>;
}

/** `prepare` opens the source, and may refuse it before anything is created. */
export async function writeOutput(
  mirror: Mirror,
  output: Output,
  run: number,
  prepare: () => Promise<Content>,
): Promise<void> {
  const [from, to] = [under(mirror.from, output.source), under(mirror.to, output.path)];
  // Taken first, so that a change while we read leaves the output out of date.
  const [stamp, sample, inputs] = [stampOf(from), sampleOf(from), inputsOf(mirror, output)];
  const { write, audio, method, hasNoSheet } = await prepare();
  if (!stamp || sample === undefined) throw new AudioError('io', 'it could not be read at first; run again');
  let source: Entry['source'] = { root: mirror.root, path: output.source, ...stamp, sample };
  let entry: Entry;

  async function writeAndDigest(sink: Sink): Promise<void> {
    await write(sink);
    // The sample of a FLAC file takes in the MD5 of all its audio.
    const needsCrc = source.size <= MOST_CHECKSUM_BYTES && flacDigestOf(from) === undefined;
    const digests = { crc: needsCrc ? checksumOf(from) : undefined, audio: await audio?.() };
    if (isSameStamp(source, stampOf(from))) source = { ...source, ...digests };
  }

  function finish(fd: number): void {
    // Some devices keep their own times.
    if (source.mtime >= EARLIEST_STAMP_MS) orUndefined(() => futimesSync(fd, Date.now() / 1000, source.mtime / 1000));
    syncToDisk(fd);
    const { size, mtimeMs } = fstatSync(fd);
    const written = { path: output.path, size, mtime: mtimeMs, crc: checksumOfOpen(fd) };
    entry = { run, output: written, source, recipe: recipeFor(mirror, output), method, hasNoSheet, ...inputs };
    appendEntries(mirror.to, [{ ...entry, pending: true }]);
  }

  try {
    mkdirSync(bytesOf(dirname(to)), { recursive: true });
  } catch (error) {
    throw ioError(`cannot create ${shown(to)}`, error);
  }
  await writeThenRename(bytesOf(to), writeAndDigest, finish, { label: OWNER_LABEL }).catch((error: unknown) => {
    if (!(error instanceof AudioError)) throw error;
    throw new AudioError(
      error.kind,
      error.message.replace(/^cannot (write|create)(?=:)/, (what) => `${what} ${shown(to)}`),
    );
  });
  appendEntries(mirror.to, [entry!]);
}

export const writing =
  (bytes: Uint8Array): Content['write'] =>
  (sink) =>
    Promise.resolve(sink.write(bytes));
