// Sources that are already in the target's lossy codec, and so need no lossy step.

import { DeferredFailure } from '../base/deferred-failure';
import { parseHeader } from '../codecs/mpeg/header';
import { drain } from '../io/sink';
import type { ByteSource } from '../io/source';
import { CODECS } from '../media/codecs';
import { CONTAINERS } from '../media/containers';
import type { CutOptions } from '../media/cut/output';
import type { Target } from '../media/targets';
import { TrackReader, type OpenTrack, type TrackOptions } from '../media/tracks';
import { positionAfter } from '../stream/batch-builder';
import type { PacketBatch } from '../stream/track';
import type { Content } from './write-output';

/** The source as a file in the target's lossy format, if it is one already. ADF is an MP3 once decrypted. */
export async function asTarget(
  source: ByteSource,
  { container, track }: OpenTrack,
  target: Target,
): Promise<ByteSource | undefined> {
  const { codec, firstPacket } = track.parameters;
  if (codec !== target.codec || CODECS[codec].kind !== 'lossy' || track.hasVideo) return undefined;
  if (codec === 'mpeg' && parseHeader(firstPacket!, 0)?.layer !== 3) return undefined;
  if (container === CONTAINERS.adf) return (await import('../containers/adf/demux')).decrypted(source);
  // Old programs wrote MP3 files with a WAV header in front.
  return container === target.container || (container === CONTAINERS.wav && codec === 'mpeg') ? source : undefined;
}

/** As with Opus in WebM, or AAC beside a video. Its packets can go into the target's container as they are. */
export const isInOtherContainer = ({ track }: OpenTrack, { codec }: Target): boolean =>
  track.parameters.codec === codec && CODECS[codec].kind === 'lossy' && codec !== 'mpeg' && !track.codec;

/** The bitrate of the packets. It refuses a damaged file, and gives nothing for one that `mustBeOnePart` and is not. */
export async function kbpsOf(
  source: ByteSource,
  options: TrackOptions,
  mustBeOnePart: boolean,
): Promise<number | undefined> {
  let [sizeInBytes, seconds, parts] = [0, 0, 0];
  async function* batchesOf({ track, codec }: OpenTrack): AsyncGenerator<[PacketBatch, number]> {
    parts++;
    for await (const batch of track.packets(codec, 0)) yield [batch, codec.format.rate];
  }
  for await (const [batch, rate] of new TrackReader(source, options).each(batchesOf)) {
    sizeInBytes += batch.data.length;
    seconds += (positionAfter(batch) - batch.position) / rate;
  }
  source.rewind();
  return mustBeOnePart && parts > 1 ? undefined : (8 * sizeInBytes) / seconds / 1000;
}

export const remuxing =
  (source: ByteSource, options: CutOptions): Content['write'] =>
  async (sink) => {
    const [{ cutSource }, deferred] = [await import('../media/cut'), new DeferredFailure()];
    await drain(cutSource(source, { ...options, avoidsAdts: true }, !!sink.rewriteStart, deferred), sink);
    deferred.rethrow();
  };
