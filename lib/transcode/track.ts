// The work on one file.

import { fsyncSync, futimesSync, mkdirSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Runtime } from '../engine/backend';
import { DamageReport } from '../stream/damage';
import { CODECS } from '../media/codecs';
import { decodeSource } from '../media/decode';
import { measure } from '../media/describe';
import type { Target } from '../media/targets';
import { TrackReader, type OpenTrack } from '../media/tracks';
import { parseHeader } from '../codecs/mpeg/header';
import type { Encoder } from '../stream/encoder';
import { errorCode, ioError } from '../base/errors';
import { CONTAINERS } from '../media/containers';
import { fileSource } from '../io/reader';
import { writeThenRename } from '../io/replace';
import { drain, type Sink } from '../io/sink';
import type { ByteSource } from '../io/source';
import { F32, type PcmFormat } from '../pcm/format';
import { tagsOfSource } from '../media/read-tags';
import { carriedOver, type Tags } from '../tags/tags';
import { statsOf } from './library';
import { bytesOf, type RawPath } from '../library/raw-path';

export interface Encoding {
  readonly target: Target;
  readonly encoder: Encoder;
  /** Gives the output's tags from those that it inherits. */
  readonly retag: (inherited: Tags) => Promise<Tags>;
}

/** FAT holds no earlier time. */
const EARLIEST_STAMP_MS = Date.UTC(1980, 0, 3);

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

/** The source as a file in the target's lossy format, if it is one already. ADF is an MP3 once decrypted. */
async function asTarget(
  source: ByteSource,
  { container, track }: OpenTrack,
  target: Target,
): Promise<ByteSource | undefined> {
  const { codec, firstPacket } = track.parameters;
  if (codec !== target.codec || CODECS[codec].kind !== 'lossy') return undefined;
  if (codec === 'mpeg' && parseHeader(firstPacket!, 0)?.layer !== 3) return undefined;
  if (container === CONTAINERS.adf) return (await import('../containers/adf/demux')).decrypted(source);
  // Old programs wrote MP3 files with a WAV header in front.
  return container === target.container || container === CONTAINERS.wav ? source : undefined;
}

export const copyFile = (from: RawPath, to: RawPath): Promise<void> =>
  produce(from, to, (source) => Promise.resolve(copying(source)));

export function transcodeTrack(from: RawPath, to: RawPath, encoding: Encoding, runtime: Runtime): Promise<void> {
  const { target, encoder, retag } = encoding;
  return produce(from, to, async (source) => {
    const open = await new TrackReader(source).first();
    source.endAt(Infinity);
    source.seek(0);
    const ready = await asTarget(source, open, target);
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
    const type = [open.track.parameters, target].every(({ codec }) => CODECS[codec].kind === 'lossy') ? F32 : {};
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
