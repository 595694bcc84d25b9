// The work on one file.

import { fsyncSync, futimesSync, mkdirSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Runtime } from '../engine/backend';
import { DamageReport } from '../stream/damage';
import { decodeSource, measure } from '../media/decode';
import { identify } from '../media/identify';
import type { Encoder } from '../stream/encoder';
import { errorCode, ioError } from '../base/errors';
import { FORMATS, type Format } from '../media/formats';
import { fileSource } from '../io/reader';
import { writeThenRename } from '../io/replace';
import { drain, type Sink } from '../io/sink';
import type { ByteSource } from '../io/source';
import { F32, type PcmFormat } from '../pcm/format';
import { id3v2Size, TAG_HEAD_BYTES } from '../tags/extent';
import { tagsOfSource } from '../media/read-tags';
import { carriedOver, type Tags } from '../tags/tags';
import { statsOf } from './library';
import { bytesOf, type RawPath } from '../library/raw-path';

export interface Encoding {
  readonly target: Format;
  readonly encoder: Encoder;
  /** Gives the output's tags from those that it inherits. */
  readonly retag: (inherited: Tags) => Promise<Tags>;
}

/** FAT holds no earlier time. */
const EARLIEST_STAMP_MS = Date.UTC(1980, 0, 3);

/** As far as identification looks for a first frame. */
const MPEG_HEAD_BYTES = 257 * 1024;

/** Files are read and written without waiting, so a signal needs a turn of the event loop to be seen. */
async function* interruptible<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item> {
  for await (const item of items) {
    yield item;
    await nextTurn();
  }
}

/** Gives the output its source's time, and has it on the disk before it takes its name. */
function seal(fd: number, source: Stats | undefined): void {
  try {
    if (source && source.mtimeMs >= EARLIEST_STAMP_MS) futimesSync(fd, Date.now() / 1000, source.mtimeMs / 1000);
  } catch {
    // Some devices keep their own times. The output is then newer than its source, which serves too.
  }
  try {
    fsyncSync(fd);
  } catch (error) {
    if (!['EINVAL', 'ENOTSUP', 'ENOSYS'].includes(errorCode(error) ?? '')) throw error;
  }
}

type Writer = (sink: Sink) => Promise<void>;

/** `prepare` may refuse the source before anything is created. */
async function produce(from: RawPath, to: RawPath, prepare: (source: ByteSource) => Promise<Writer>): Promise<void> {
  // Taken first, so that a change while we read leaves the output out of date.
  const stats = statsOf(from);
  const source = fileSource(bytesOf(from));
  try {
    const write = await prepare(source);
    try {
      mkdirSync(bytesOf(dirname(to)), { recursive: true });
    } catch (error) {
      throw ioError('cannot create', error);
    }
    await writeThenRename(bytesOf(to), write, (fd) => seal(fd, stats));
  } finally {
    source.close();
  }
}

const copying =
  (source: ByteSource): Writer =>
  async (sink) => {
    for await (const chunk of interruptible(source.chunks())) sink.write(chunk);
  };

async function isLayer3(source: ByteSource, start = 0): Promise<boolean> {
  const { firstHeader } = await import('../containers/mpeg/sync');
  let offset = start;
  for (let size; (size = id3v2Size(source.readAt(offset, TAG_HEAD_BYTES), 0)) > 0;) offset += size;
  const bytes = source.readAt(offset, MPEG_HEAD_BYTES);
  return firstHeader({ bytes, isWhole: bytes.length < MPEG_HEAD_BYTES })?.layer === 3;
}

/** Old programs wrote MP3 files with a WAV header in front. The source is left at its start. */
async function isWrappedLayer3(source: ByteSource): Promise<boolean> {
  const { holdsMpeg } = await import('../containers/wav/decode');
  await identify(source);
  const isWrapped = (await holdsMpeg(source)) && (await isLayer3(source, source.offset));
  source.seek(0);
  return isWrapped;
}

/** The source as a file in the target's lossy format, if it is one already. ADF is an MP3 once decrypted. */
async function asTarget(source: ByteSource, format: Format, target: Format): Promise<ByteSource | undefined> {
  if (target !== FORMATS.mp3) return format === target && target.kind === 'lossy' ? source : undefined;
  if (format === FORMATS.wav) return (await isWrappedLayer3(source)) ? source : undefined;
  if (format !== FORMATS.mp3 && format !== FORMATS.adf) return undefined;
  const plain = format === FORMATS.adf ? (await import('../containers/adf/decode')).decrypted(source) : source;
  return (await isLayer3(plain)) ? plain : undefined;
}

export const copyFile = (from: RawPath, to: RawPath): Promise<void> =>
  produce(from, to, (source) => Promise.resolve(copying(source)));

export function transcodeTrack(from: RawPath, to: RawPath, encoding: Encoding, runtime: Runtime): Promise<void> {
  const { target, encoder, retag } = encoding;
  return produce(from, to, async (source) => {
    const format = await identify(source);
    source.seek(0);
    const ready = await asTarget(source, format, target);
    if (ready) {
      // Refuses a file that only begins as audio.
      await measure(source, runtime);
      // The decoder may have ended the source before its trailing tags.
      source.endAt(Infinity);
      source.seek(0);
      return copying(ready);
    }
    const tags = await retag(carriedOver(await tagsOfSource(source)));
    // Between two lossy codecs, floats spare the audio a rounding, and its peaks a clipping.
    const type = format.kind === 'lossy' && target.kind === 'lossy' ? F32 : {};
    const blocks = decodeSource(source, { ...runtime, target: (own): PcmFormat => ({ ...own, ...type }) });
    return (sink) => drain(encoder(interruptible(blocks), { runtime, tags, rewritable: !!sink.rewriteStart }), sink);
  });
}

/** Decodes all of a file, and throws if it is damaged. Unlike a broadcast, it must also be whole. */
export async function checkTrack(path: RawPath, runtime: Runtime): Promise<void> {
  const losses = new DamageReport();
  const onLoss = (message: string): void => losses.add(message);
  for await (const block of decodeSource(fileSource(bytesOf(path)), { ...runtime, onLoss })) void block;
  losses.throwIfAny();
}
