// Cuts a stretch out of a compressed file with no lossy step: a lossy codec's packets are copied, and a lossless one's
// audio is encoded anew.

import type { DeferredFailure } from '../base/deferred-failure';
import { alacEncoder } from '../codecs/alac/encode';
import { flacEncoder } from '../codecs/flac/encode';
import { flacMuxer } from '../containers/flac/mux';
import { m4aMuxer } from '../containers/mp4/mux';
import type { Encoded } from '../io/sink';
import type { ByteSource } from '../io/source';
import type { Block } from '../pcm/format';
import type { EncodeContext } from '../stream/encoder';
import { excerptTags } from '../tags/excerpt';
import { decodeSource } from './decode';
import { describeAudio } from './describe';
import { previewSource } from './preview';
import { tagsOfSource } from './read-tags';
import { TrackReader, type OpenTrack } from './tracks';
import { nothingToCut, paced, type CutOptions } from './cut/output';
import { cutPackets } from './cut/packets';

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
    throw nothingToCut(options.startSeconds ?? 0);
  }
  const track = await (isFlac ? flacEncoder() : alacEncoder)(audio(), context);
  const batches = paced(track.batches, track.parameters.rate, options);
  return yield* (isFlac ? flacMuxer() : m4aMuxer)({ ...track, batches }, context);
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
