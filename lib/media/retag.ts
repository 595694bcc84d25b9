// Copies a file with other tags. Every byte of its audio is kept, and all that we do not understand.

import { accessSync, constants, statSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { AudioError, ioError, malformed, unsupported } from '../base/errors';
import { nameToBytes } from '../base/file-names';
import { fileSource } from '../io/reader';
import { replaceFile } from '../io/replace';
import type { Sink } from '../io/sink';
import type { ByteSource } from '../io/source';
import {
  changesAnything,
  editBetween,
  replacingEdit,
  type RetagOptions,
  type Splice,
  type TagEdit,
} from '../tags/edit';
import { surroundingSplices } from '../tags/surrounding-editor';
import type { Tags } from '../tags/tags';
import type { Container } from './containers';
import { identify } from './identify';
import { durationForChapters } from './chapter-ends';
import { tagsOfSource } from './read-tags';

export type TagChange = (old: Tags) => Tags | Promise<Tags>;

const COPY_BYTES = 1024 * 1024;

/** The format of a file whose tags can be edited. The source is left at the container's first byte. */
export async function retaggableFormat(source: ByteSource): Promise<Container> {
  if (source.sizeInBytes === undefined) throw unsupported('only a regular file with audio in it can be edited');
  source.seek(0);
  const format = await identify(source);
  if (!format.retag) throw unsupported(`the tags of ${format.name} cannot be edited`);
  return format;
}

async function splicesFor(source: ByteSource, given: TagEdit): Promise<Splice[]> {
  const durationSeconds = given.changesChapters ? await durationForChapters(source, given.tags) : undefined;
  const edit = { ...given, durationSeconds };
  const format = await retaggableFormat(source);
  const own = await (await format.retag!()).retag(source, edit);
  const others = surroundingSplices(source, edit, !format.isPcm, own[0]);
  return [...own, ...others].sort((a, b) => a.offset - b.offset || a.sizeInBytes - b.sizeInBytes);
}

/** Files are read and written without waiting, so each part leaves the event loop a turn in which to see a signal. */
async function writeSpliced(
  source: ByteSource,
  splices: readonly Splice[],
  sink: Sink,
  signal?: AbortSignal,
): Promise<void> {
  let at = 0;
  for (const { offset, sizeInBytes, parts } of [
    ...splices,
    { offset: source.sizeInBytes!, sizeInBytes: 0, parts: [] },
  ]) {
    if (offset < at) throw malformed('its tags overlap one another or the audio');
    while (at < offset) {
      const bytes = source.readAt(at, Math.min(COPY_BYTES, offset - at));
      if (bytes.length === 0) throw new AudioError('io', 'cannot read: the file has shrunk');
      sink.write(bytes);
      at += bytes.length;
      await nextTurn();
      signal?.throwIfAborted();
    }
    for (const part of parts) sink.write(part);
    at += sizeInBytes;
  }
}

async function editOf(source: ByteSource, change: TagChange, options: RetagOptions): Promise<TagEdit> {
  await retaggableFormat(source);
  source.seek(0);
  // What cannot be read is kept as it is, so there is no loss to warn of.
  const old = await tagsOfSource(source, { tagEncoding: options.tagEncoding });
  return { ...options, ...editBetween(old, await change(old)) };
}

/** Writes a copy of a source that is a file, in which only what `change` alters is written anew. */
export async function retag(
  source: ByteSource,
  sink: Sink,
  change: TagChange,
  options: RetagOptions = {},
): Promise<void> {
  await writeSpliced(source, await splicesFor(source, await editOf(source, change, options)), sink, options.signal);
}

/** Writes a copy with these tags in place of the old, laid out as its encoder would have. */
export async function replaceTags(
  source: ByteSource,
  sink: Sink,
  tags: Tags,
  options: RetagOptions = {},
): Promise<void> {
  source.seek(0);
  const edit = replacingEdit(await tagsOfSource(source, { skipPictures: true }), tags);
  await writeSpliced(source, await splicesFor(source, { ...options, ...edit }), sink, options.signal);
}

/** Differs once a file has been written to, replaced or removed, as by a recorder or another editor. */
function stateOf(path: string): string | undefined {
  try {
    const { ino, size, mtimeMs } = statSync(nameToBytes(path));
    return `${ino} ${size} ${mtimeMs}`;
  } catch {
    return undefined;
  }
}

/**
 * Edits a file by putting a complete copy in its place. If that would change nothing, it is not touched.
 * Errors do not name the file.
 */
export async function retagFile(path: string, change: TagChange, options: RetagOptions = {}): Promise<void> {
  const before = stateOf(path);
  const source = fileSource(path);
  try {
    const edit = await editOf(source, change, options);
    const format = await retaggableFormat(source);
    const setsVersion = options.id3Version !== undefined && (await format.retag!()).writesId3;
    if (options.id3Version && !setsVersion) options.warn?.(`${format.name} has tags of its own, and gets no ID3v2`);
    const converts = setsVersion || options.tagEncoding !== undefined;
    if (!converts && !changesAnything(edit)) return;
    options.signal?.throwIfAborted();
    checkWritable(path);
    const splices = await splicesFor(source, edit);
    const write = async (sink: Sink): Promise<void> => {
      await writeSpliced(source, splices, sink, options.signal);
      if (stateOf(path) !== before) throw new AudioError('io', 'another program changed it meanwhile; try again');
    };
    await replaceFile(path, write, options.warn);
  } finally {
    source.close();
  }
}

/** Its folder might let it be replaced, but a file that was made read-only is meant to stay as it is. */
export function checkWritable(path: string): void {
  try {
    accessSync(nameToBytes(path), constants.W_OK);
  } catch (error) {
    throw ioError('cannot write', error);
  }
}
