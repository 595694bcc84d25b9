import { chooseBackend, type Backend, type Runtime } from '../../engine/backend';
import { eachPacket, type Packets } from '../../engine/codec';
import { encodeInFeeds, inFeeds } from '../../engine/feeds';
import { threadCount } from '../../engine/pieces';
import { BatchBuilder } from '../../stream/batch-builder';
import { acceptAudio } from '../../stream/encoder';
import { FrameCounter, takeFingerprint, takeHeaders, type PacketEncoder } from '../../stream/muxer';
import type { PacketBatch } from '../../stream/track';
import { checkRange } from '../../base/limits';
import { vorbisOrder, withUsualLayout } from '../common/channel-order';
import { F32, frameBytes, isInteger, type PcmFormat } from '../../pcm/format';
import { vorbisEncoders, type VorbisEncoding } from './backends';
import { BlockClock, parseIdentification } from './headers';

export interface VorbisOptions {
  /** From -1 to 10; 5 by default. */
  readonly quality?: number;
}

/** As vorbis-tools feeds it, so that the packets are the same. */
const FEED_FRAMES = 1024;

/** What libvorbisenc has tunings for. */
const MIN_RATE = 4000;
const MAX_RATE = 200_000;

function encodableFormat(source: PcmFormat): PcmFormat {
  const highest = source.rate % 11025 === 0 ? 176_400 : 192_000;
  const rate = source.rate > MAX_RATE ? highest : Math.max(MIN_RATE, source.rate);
  const format = { ...withUsualLayout(source), rate };
  return isInteger(source) && rate === source.rate && format.channels === source.channels
    ? format
    : { ...format, ...F32 };
}

/** The portable package shows nothing between samples and pages, so only libvorbisenc's work can be shared among threads. */
async function* encodePackets(
  chunks: AsyncIterable<Uint8Array>,
  settings: VorbisEncoding,
  { engine, module }: Backend<VorbisEncoding>,
  runtime: Runtime,
): AsyncGenerator<Packets> {
  const feedBytes = FEED_FRAMES * frameBytes(settings.format);
  const parallel = engine === 'native' && threadCount(runtime) > 1 ? await import('./parallel') : undefined;
  yield* parallel?.canSplitEncoder
    ? parallel.encodeInRuns(inFeeds(chunks, feedBytes), settings, runtime)
    : encodeInFeeds(chunks, feedBytes, { module, settings });
}

export function vorbisEncoder({ quality = 5 }: VorbisOptions = {}): PacketEncoder {
  checkRange('quality', quality, -1, 10);
  return async (blocks, { runtime }) => {
    const { format, chunks: audio } = await acceptAudio(blocks, encodableFormat, runtime);
    const { rate, channels } = format;
    const settings = { format, order: vorbisOrder(channels), quality };
    const backend = chooseBackend(vorbisEncoders, settings, runtime);
    const [fingerprint, chunks] = await takeFingerprint(audio, format);
    const input = new FrameCounter();
    const output = encodePackets(input.count(chunks, format), settings, backend, runtime);
    const [[identification, , setup], packets] = await takeHeaders(output, 3);
    const clock = new BlockClock(parseIdentification(identification!), setup!);

    async function* batches(): AsyncGenerator<PacketBatch> {
      const batch = new BatchBuilder(0);
      for await (const some of packets) {
        batch.end = input.total;
        for (const packet of eachPacket(some)) batch.add(packet, clock.framesIn(packet) ?? 0);
        yield batch.take();
      }
    }
    const parameters = { codec: 'vorbis', rate, channels, setup: [identification!, setup!] } as const;
    return { parameters, delay: 0, fingerprint, batches: batches() };
  };
}
