// Cuts a stretch out of a compressed file with no lossy step: a lossy codec's packets are copied, and a lossless one's
// audio is encoded anew.

import { setTimeout as sleep } from 'node:timers/promises';
import type { DeferredFailure } from '../base/deferred-failure';
import { malformed, unsupported } from '../base/errors';
import { clockTime } from '../base/text';
import { alacEncoder } from '../codecs/alac/encode';
import { flacEncoder } from '../codecs/flac/encode';
import { mp3CutRule } from '../codecs/mpeg/cut';
import { parseHeader } from '../codecs/mpeg/header';
import { adtsMuxer } from '../containers/adts/mux';
import { flacMuxer } from '../containers/flac/mux';
import { m4aMuxer } from '../containers/mp4/mux';
import { mp3Muxer } from '../containers/mpeg/mux';
import { oggMuxer } from '../containers/ogg/mux';
import { eachPacket } from '../engine/codec';
import type { Encoded } from '../io/sink';
import type { ByteSource } from '../io/source';
import type { Block } from '../pcm/format';
import { positionAfter } from '../stream/batch-builder';
import type { EncodeContext } from '../stream/encoder';
import type { EncodedTrack, Muxer } from '../stream/muxer';
import { PacketCut, type CutRule } from '../stream/packet-cut';
import type { PacketBatch } from '../stream/track';
import { excerptTags } from '../tags/excerpt';
import type { ReadTagsOptions, Tags } from '../tags/tags';
import { CONTAINERS } from './containers';
import { decodeSource } from './decode';
import { describeAudio } from './describe';
import { previewSource } from './preview';
import { tagsOfSource } from './read-tags';
import { toolFor, TrackReader, type OpenTrack, type TrackOptions } from './tracks';

export interface CutOptions extends TrackOptions, ReadTagsOptions {
  readonly startSeconds?: number;
  readonly endSeconds?: number;
  /** Give the output at the pace of play. */
  readonly realTime?: boolean;
  /** In place of the source's own. */
  readonly tags?: Tags;
  /** AAC from an ADTS stream goes into an M4A file too. */
  readonly avoidsAdts?: boolean;
  /** Hears how much has been given. */
  readonly onProgress?: (seconds: number) => void;
}

const ROUGH: CutRule = { reachFrames: 0, lead: () => [], isRough: true };

const leadOf = (reachFrames: number): CutRule => ({ reachFrames, lead: (before) => before });

/** The first packet that a Vorbis decoder is fed gives no audio. None is longer than 8192 frames. */
const VORBIS_RULE: CutRule = {
  reachFrames: 8192,
  lead: (before) => before.slice(-1).map(({ data }) => ({ data, frames: 0 })),
};

function planFor({ container, track, codec, name }: OpenTrack, { avoidsAdts }: CutOptions): [CutRule, Muxer] {
  const { codec: id, firstPacket } = track.parameters;
  const { rate } = codec.format;
  if (id === 'vorbis') return [VORBIS_RULE, oggMuxer];
  if (id === 'opus') return [leadOf(rate / 2), oggMuxer];
  if (id === 'aac' && container === CONTAINERS.adts && !avoidsAdts) return [ROUGH, adtsMuxer];
  if (id === 'aac') return [leadOf(codec.name === 'AAC' ? codec.packetFrames! : rate), m4aMuxer];
  const header = id === 'mpeg' ? parseHeader(firstPacket!, 0) : undefined;
  if (header)
    return header.layer === 3 && header.kbps > 0
      ? [mp3CutRule(header), mp3Muxer()]
      : [ROUGH, mp3Muxer({ noXing: true })];
  const instead = container.isPcm && id === 'pcm' ? 'pcmcut' : `${toolFor(container, id)} -s and -t`;
  throw unsupported(`this is ${name}, which cannot be cut as it is; use ${instead}`);
}

/** Under `realTime`, each packet is given when it is due to be played. */
async function* paced(
  batches: AsyncIterable<PacketBatch>,
  rate: number,
  options: CutOptions,
): AsyncGenerator<PacketBatch> {
  let begunAt: number | undefined;
  for await (const batch of batches) {
    options.onProgress?.(Math.max(0, positionAfter(batch)) / rate);
    if (!options.realTime || batch.sizes.length === 0) {
      yield batch;
      continue;
    }
    let [index, position] = [0, batch.position];
    for (const data of eachPacket(batch)) {
      const waitMs = (begunAt ??= performance.now()) + (1000 * position) / rate - performance.now();
      if (waitMs > 0) await sleep(waitMs);
      const frames = batch.frames[index++]!;
      yield { data, sizes: [data.length], frames: [frames], position, end: batch.end };
      position += frames;
    }
  }
}

const nothingThere = (start: number): Error => malformed(`there is no audio to cut from ${clockTime(start)} on`);

async function* cutLossless(
  source: ByteSource,
  open: OpenTrack,
  options: CutOptions,
  context: EncodeContext,
  deferred: DeferredFailure,
): Encoded {
  const isFlac = open.track.parameters.codec === 'flac';

  async function* audio(): AsyncGenerator<Block> {
    let hasAudio = false;
    for await (const block of deferred.watch(decodeSource(source, options))) {
      hasAudio ||= block.data.length > 0;
      if (hasAudio) yield block;
    }
    if (hasAudio) return;
    deferred.rethrow();
    throw nothingThere(options.startSeconds ?? 0);
  }
  const track = await (isFlac ? flacEncoder() : alacEncoder)(audio(), context);
  const batches = paced(track.batches, track.parameters.rate, options);
  return yield* (isFlac ? flacMuxer() : m4aMuxer)({ ...track, batches }, context);
}

/** Each track of a chain, or of files that were joined, becomes a stream of its own. Only the first can be finished later. */
async function* cutPackets(
  source: ByteSource,
  options: CutOptions,
  context: EncodeContext,
  deferred: DeferredFailure,
  seconds?: number,
): Encoded {
  const { startSeconds = 0, endSeconds = Infinity, warn } = options;
  let [passedSeconds, isDone] = [0, false];
  let first: { muxer: Muxer; header: Uint8Array | undefined } | undefined;

  async function* streamOf(open: OpenTrack): AsyncGenerator<Uint8Array> {
    const [rule, muxer] = planFor(open, options);
    const { rate, channels } = open.codec.format;
    const [from, to, length] = [startSeconds, endSeconds, seconds ?? Infinity].map((time) =>
      Math.max(0, Math.round((time - passedSeconds) * rate)),
    ) as [number, number, number];
    const cut = new PacketCut(rule, { from, to });
    const packets = open.track.packets(open.codec, from - rule.reachFrames - 1);
    const track: EncodedTrack | undefined = await cut.trackOf(
      { ...open.track.parameters, rate, channels },
      packets,
      length,
    );
    if (track && first && (muxer === m4aMuxer || first.muxer === m4aMuxer)) {
      throw unsupported(
        `another part begins at ${clockTime(passedSeconds)}, which one M4A file cannot hold; cut it on its own`,
      );
    }
    if (track) {
      const rewritable = context.rewritable && !first;
      const header = yield* muxer(
        { ...track, batches: paced(track.batches, rate, options) },
        { ...context, rewritable },
      );
      first ??= { muxer, header };
      const [begin, end] = [cut.start, cut.position].map((frames) => clockTime(passedSeconds + frames / rate));
      const isMoved =
        cut.start !== from || (cut.position !== to && Math.abs(cut.position - to) <= open.codec.packetFrames!);
      if (rule.isRough && isMoved)
        warn?.(`${open.name} of this kind can be cut only between packets: this is from ${begin} to ${end}`);
      if (cut.isUnstated && !rewritable && open.track.parameters.codec === 'mpeg' && !rule.isRough) {
        warn?.(
          `an MP3 of unknown length cannot state its start on a pipe, and begins ${track.delay} frames early; give -e, or write to a file`,
        );
      }
    }
    isDone = cut.hasEnded;
    passedSeconds += cut.position / rate;
  }
  yield* deferred.watch(new TrackReader(source, options).each(streamOf, () => isDone));
  if (first) return first.header;
  deferred.rethrow();
  throw nothingThere(startSeconds);
}

/** Damage is left in `deferred`, so that the output can be finished before it is reported. */
export async function* cutSource(
  source: ByteSource,
  options: CutOptions,
  rewritable: boolean,
  deferred: DeferredFailure,
): Encoded {
  const { startSeconds = 0, endSeconds = Infinity, engine, threads, warn } = options;
  const preview = await previewSource(source, options);
  const tags = options.tags ?? excerptTags(await tagsOfSource(preview, options), startSeconds, endSeconds, warn);
  const open = await new TrackReader(preview, { ...options, warn: undefined }).first();
  preview.rewind();
  const context = { runtime: { engine, threads }, tags, rewritable };
  const { codec } = open.track.parameters;
  if (codec === 'flac' || codec === 'alac') return yield* cutLossless(source, open, options, context, deferred);
  // On a pipe, an MP3 must state its length before its audio.
  const needsLength = codec === 'mpeg' && !rewritable && preview === source;
  const seconds = needsLength ? (await describeAudio(source, { ...options, warn: undefined })).seconds : undefined;
  return yield* cutPackets(source, options, context, deferred, seconds);
}
