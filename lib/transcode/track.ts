// The work on one file.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { AudioError, malformed } from '../base/errors';
import type { Runtime } from '../engine/backend';
import { fileSource } from '../io/reader';
import { drain } from '../io/sink';
import type { ByteSource } from '../io/source';
import { bytesOf, under, type RawPath } from '../library/raw-path';
import { CODECS } from '../media/codecs';
import { decodeSource } from '../media/decode';
import type { Target } from '../media/targets';
import { TrackReader } from '../media/tracks';
import { tagsOfSource } from '../media/read-tags';
import { F32, type Block, type PcmFormat } from '../pcm/format';
import { DamageReport } from '../stream/damage';
import type { Encoder } from '../stream/encoder';
import { UnreadParts, type Tags } from '../tags/tags';
import { askedKbps, type BitrateOptions } from './bitrates';
import { isSameStamp, stampOf, statsOf } from './files';
import type { Task } from './jobs';
import { readOptionsOf, type Cut, type Mirror, type MirrorOptions, type Output } from './mirror';
import { inheritedTags, readImage, shrunkOrKept, withCovers } from './output-tags';
import { audioDigestOf, refusalOf } from './probe';
import { asTarget, isInOtherContainer, kbpsOf, remuxing } from './same-codec';
import { isCoreFormat } from './sources';
import { writeOutput, writing, type Content } from './write-output';

/** What FORMAT and FLAGS come to. */
export interface Encoding {
  readonly target: Target;
  readonly encoder: Encoder;
  /** Gives the output's tags from those that it inherits. */
  readonly tagsFrom: (inherited: Tags) => Promise<Tags>;
  readonly id3Version?: 3;
  /** FLAGS ask for another rate, width or number of channels, which a copy would not have. */
  readonly converts: boolean;
  readonly bitrate: BitrateOptions;
}

export interface JobContext {
  readonly run: number;
  readonly runtime: Runtime;
  /** For the file in hand. */
  readonly warn: (message: string) => void;
  readonly signal?: AbortSignal;
}

type MakeTask = Extract<Task, { action: 'make' }>;

/** `--recode` spends a lossy step only on a source with at least this many times the bitrate that is asked for. */
const RECODE_RATIO = 1.3;

/** Files are read and written without waiting, so a signal needs a turn of the event loop to be seen. */
async function* interruptible<Item>(items: AsyncIterable<Item>, signal?: AbortSignal): AsyncGenerator<Item> {
  for await (const item of items) {
    yield item;
    await nextTurn();
    signal?.throwIfAborted();
  }
}

const copying =
  (source: ByteSource): Content['write'] =>
  async (sink) => {
    for await (const chunk of interruptible(source.chunks())) sink.write(chunk);
  };

async function* refusingEmpty(cut: Cut, blocks: AsyncIterable<Block>): AsyncGenerator<Block> {
  let isEmpty = true;
  for await (const block of blocks) {
    isEmpty &&= block.data.length === 0;
    yield block;
  }
  if (isEmpty) throw malformed(`the cue sheet begins track ${cut.number} after the audio has ended`);
}

/** A copy has the source's very bytes, unless an option asks for something of its tags. */
async function copyOfTrack(
  mirror: Mirror & Encoding,
  output: Output,
  source: ByteSource,
  own: Tags,
  warn: JobContext['warn'],
): Promise<Content['write']> {
  const { pictures } = await withCovers(mirror, output, own, warn);
  const options = { tagEncoding: mirror.options.tagEncoding, id3Version: mirror.id3Version, warn };
  const keepsPictures = pictures.every((picture, index) => picture === own.pictures[index]);
  if (keepsPictures && !options.tagEncoding && !options.id3Version) return copying(source);
  const { retag } = await import('../media/retag');
  return (sink) => retag(source, sink, (old) => ({ ...old, pictures }), options);
}

/** The output that a task may give new tags to, unless it or its source has changed since the plan was made. */
function reusableOutput({ from, to }: Mirror, { output, retag }: MakeTask): RawPath | undefined {
  const path = under(to, output.path);
  const isAsPlanned =
    retag &&
    isSameStamp(retag.source, stampOf(under(from, output.source))) &&
    statsOf(path)?.size === retag.output.size;
  return isAsPlanned ? path : undefined;
}

/** `open` gives a source that the caller will close. */
async function trackContent(
  mirror: Mirror & Encoding,
  task: MakeTask,
  open: (path: RawPath) => ByteSource,
  { runtime, warn, signal }: JobContext,
): Promise<Content> {
  const { target, encoder, options, id3Version } = mirror;
  const { output } = task;
  const { cut } = output;
  const path = under(mirror.from, output.source);
  const reading = { ...runtime, ...readOptionsOf(options) };
  const source = open(path);
  const unread = new UnreadParts();
  const own = await tagsOfSource(source, { tagEncoding: options.tagEncoding, warn, onUnread: unread.onUnread });
  async function newTags(): Promise<Tags> {
    if (own.cueSheet && !cut && target.codec !== 'flac')
      unread.onUnread('the cue sheet, which --cue would split it by');
    if (!cut?.startSeconds) unread.report(warn);
    return withCovers(mirror, output, await mirror.tagsFrom(inheritedTags(own, output)), warn);
  }

  const reusable = reusableOutput(mirror, task);
  if (reusable !== undefined) {
    const [{ replaceTags }, tags] = [await import('../media/retag'), await newTags()];
    const { method, source: known } = task.retag!;
    return {
      write: (sink) => replaceTags(open(reusable), sink, tags, { id3Version, warn }),
      method,
      audio: () => Promise.resolve(known.audio),
    };
  }

  const reader = new TrackReader(source, reading);
  const first = await reader.first();
  source.rewind();
  const mayCopy = !cut && !mirror.converts && !options.track;
  const ready = mayCopy ? await asTarget(source, first, target) : undefined;
  const isRemuxable = mayCopy && !ready && isInOtherContainer(first, target);
  const kbps = (ready || isRemuxable) && (await kbpsOf(source, reading, isRemuxable));
  const recodes =
    kbps &&
    options.recode &&
    kbps >= RECODE_RATIO * askedKbps(target.codec, mirror.bitrate, first.codec.format.channels);
  if (ready && !recodes) return { write: await copyOfTrack(mirror, output, ready, own, warn), method: 'copy' };
  if (kbps && !recodes) return { write: remuxing(source, { ...reading, warn, tags: await newTags() }), method: 'copy' };
  // This fails for want of a library, before a folder is made.
  await first.codec.decoder(first.codec.format, reader.context);
  const tags = await newTags();
  // Between two lossy codecs, floats spare the audio a rounding, and its peaks a clipping.
  const type = [first.track.parameters, target].every(({ codec }) => CODECS[codec].kind === 'lossy') ? F32 : {};
  const decoded = decodeSource(source, {
    ...reading,
    warn,
    startSeconds: cut?.startSeconds,
    endSeconds: cut?.endSeconds,
    target: (format): PcmFormat => ({ ...format, ...type }),
  });
  const blocks = interruptible(cut ? refusingEmpty(cut, decoded) : decoded, signal);
  const onClip = (samples: number): void => warn(`the format that FLAGS ask for clipped ${samples} of its samples`);
  return {
    write: (sink) => drain(encoder(blocks, { runtime, tags, onClip, rewritable: !!sink.rewriteStart }), sink),
    method: recodes ? 'recode' : undefined,
    // Where the container does the decoding, a digest would decode the whole image for each of its tracks.
    audio: cut && first.track.codec ? undefined : () => audioDigestOf(path, options),
  };
}

async function makeOutput(mirror: Mirror & Encoding, task: MakeTask, context: JobContext): Promise<void> {
  const { output, hasNoSheet } = task;
  const path = under(mirror.from, output.source);
  const opened: ByteSource[] = [];
  const open = (file: RawPath): ByteSource => opened[opened.push(fileSource(bytesOf(file))) - 1]!;
  try {
    await writeOutput(mirror, output, context.run, async () => {
      if (output.kind === 'track') return { ...(await trackContent(mirror, task, open, context)), hasNoSheet };
      if (output.kind !== 'cover') return { write: copying(open(path)) };
      return { write: writing(await shrunkOrKept(readImage(path), mirror.options.coverSize!, context.warn)) };
    });
  } finally {
    for (const source of opened) source.close();
  }
}

/** Decodes all of a file, and throws if it is damaged. Unlike a broadcast, it must also be whole. */
async function checkTrack(path: RawPath, options: MirrorOptions, { runtime, warn, signal }: JobContext): Promise<void> {
  const losses = new DamageReport();
  const onLoss = (message: string): void => losses.add(message);
  const reading = { ...runtime, ...readOptionsOf(options), warn, onLoss };
  for await (const block of interruptible(decodeSource(fileSource(bytesOf(path)), reading), signal)) void block;
  losses.throwIfAny();
}

/** What the tasks of a run have in common. */
export interface Settings {
  readonly from: RawPath;
  readonly options: MirrorOptions;
  /** Left out by `check`. */
  readonly mirror?: Mirror & Encoding;
}

/** Errors do not name the source. */
export async function doTask({ from, options, mirror }: Settings, task: Task, context: JobContext): Promise<void> {
  if (task.action === 'fail') throw new AudioError('io', task.message);
  if (task.action === 'check') return checkTrack(under(from, task.source), options, context);
  try {
    await makeOutput(mirror!, task, context);
  } catch (error) {
    if (!(error instanceof AudioError) || task.output.kind !== 'track' || isCoreFormat(task.source)) throw error;
    // A file of another format that cannot be decoded at all must not fail a library that has no other fault.
    const isRefused =
      error.kind === 'unsupported' || (await refusalOf(under(from, task.source), context.runtime, true));
    if (!isRefused) throw error;
    context.warn(`left out: ${error.message}`);
  }
}
