// Cuts a lossy file by copying its packets.

import type { DeferredFailure } from '../../base/deferred-failure';
import { unsupported } from '../../base/errors';
import { clockTime } from '../../base/text';
import { mp3CutRule } from '../../codecs/mpeg/cut';
import { parseHeader } from '../../codecs/mpeg/header';
import { adtsMuxer } from '../../containers/adts/mux';
import { m4aMuxer } from '../../containers/mp4/mux';
import { mp3Muxer } from '../../containers/mpeg/mux';
import { oggMuxer } from '../../containers/ogg/mux';
import type { Encoded } from '../../io/sink';
import type { ByteSource } from '../../io/source';
import type { EncodeContext } from '../../stream/encoder';
import type { Muxer } from '../../stream/muxer';
import { PacketCut, type CutRule } from '../../stream/packet-cut';
import { CONTAINERS } from '../containers';
import { toolFor, TrackReader, type OpenTrack } from '../tracks';
import { nothingToCut, paced, type CutOptions } from './output';

/** For a format that cannot state a delay. */
const ROUGH: CutRule = { reachFrames: 0, lead: () => [], isRough: true };

/** Keeps the packets of so many frames before the start, for the decoder to settle on. */
const leadOf = (reachFrames: number): CutRule => ({ reachFrames, lead: (before) => before });

/** The first packet that a Vorbis decoder is fed gives no audio. None is longer than 8192 frames. */
const VORBIS_RULE: CutRule = {
  reachFrames: 8192,
  lead: (before) => before.slice(-1).map(({ data }) => ({ data, frames: 0 })),
};

/** How the track's codec is cut, and the container that its packets go into. */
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

/** What the user must be told where the output is not exactly what was asked for. The track begins at `originSeconds`. */
function caveatOf(
  { track, codec, name }: OpenTrack,
  cut: PacketCut,
  delay: number,
  originSeconds: number,
  rewritable: boolean,
): string | undefined {
  const { rule, range, start, position } = cut;
  const timeOf = (frames: number): string => clockTime(originSeconds + frames / codec.format.rate);
  if (rule.isRough) {
    const isEndMoved = position !== range.to && Math.abs(position - range.to) <= codec.packetFrames!;
    if (start === range.from && !isEndMoved) return undefined;
    return `${name} of this kind can be cut only between packets: this is from ${timeOf(start)} to ${timeOf(position)}`;
  }
  if (track.parameters.codec === 'mpeg' && cut.isUnstated && !rewritable) {
    return `an MP3 of unknown length cannot state its start on a pipe, and begins ${delay} frames early; give -e, or write to a file`;
  }
  // Ogg states the start by the position of the first page and the end by that of the last, which here are one page.
  if (track.parameters.codec === 'vorbis' && cut.packetCount === 1 && delay > 0) {
    return `a cut within one Vorbis packet cannot state its start, and begins and ends ${delay} frames early`;
  }
  return undefined;
}

/**
 * Each track of a chain, or of files that were joined, becomes a stream of its own. Only the first one's header can be
 * rewritten at the end. `seconds` is the source's length, if that is known beforehand.
 */
export async function* cutPackets(
  source: ByteSource,
  options: CutOptions,
  context: EncodeContext,
  deferred: DeferredFailure,
  seconds = Infinity,
): Encoded {
  const { startSeconds = 0, endSeconds = Infinity, warn } = options;
  let passedSeconds = 0;
  let isDone = false;
  let first: { muxer: Muxer; header: Uint8Array | undefined } | undefined;

  async function* streamOf(open: OpenTrack): AsyncGenerator<Uint8Array> {
    const [rule, muxer] = planFor(open, options);
    const { rate, channels } = open.codec.format;
    const frameAt = (time: number): number => Math.max(0, Math.round((time - passedSeconds) * rate));
    const cut = new PacketCut(rule, { from: frameAt(startSeconds), to: frameAt(endSeconds) });
    const packets = open.track.packets(open.codec, cut.range.from - rule.reachFrames - 1);
    const track = await cut.trackOf({ ...open.track.parameters, rate, channels }, packets, frameAt(seconds));
    if (track) {
      if (first && (muxer === m4aMuxer || first.muxer === m4aMuxer)) {
        throw unsupported(
          `another part begins at ${clockTime(passedSeconds)}, which one M4A file cannot hold; cut it on its own`,
        );
      }
      const rewritable = !!context.rewritable && !first;
      const batches = paced(track.batches, rate, options);
      const header = yield* muxer({ ...track, batches }, { ...context, rewritable });
      first ??= { muxer, header };
      const caveat = caveatOf(open, cut, track.delay, passedSeconds, rewritable);
      if (caveat) warn?.(caveat);
    }
    isDone = cut.hasEnded;
    passedSeconds += cut.position / rate;
  }
  yield* deferred.watch(new TrackReader(source, options).each(streamOf, () => isDone));
  if (first) return first.header;
  deferred.rethrow();
  throw nothingToCut(startSeconds);
}
