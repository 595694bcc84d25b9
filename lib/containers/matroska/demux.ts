// One audio track of a Matroska or WebM file. Its times are rounded, mostly to milliseconds, so they serve only to
// measure what damage has cost.

import { holdsNoAudio } from '../../base/errors';
import type { ByteSource } from '../../io/source';
import { chooseTrack, type DemuxContext } from '../../stream/context';
import { LEADING_PACKETS, type PacketBatch, type PacketClock, type Track } from '../../stream/track';
import { PacketTimeline } from '../common/packet-timeline';
import { Segment, type TimedBlock } from './segment';
import { delaySecondsOf, listTracks, packetRestorer, parametersOf } from './tracks';

/** Bounds a batch, since compressed packets may grow far larger than the input that was at hand. */
const MAX_BATCH_BYTES = 1024 * 1024;

/** Copies of the first blocks, which hold the packets that a codec may want to see. */
async function leadingBlocks(groups: AsyncIterator<TimedBlock[]>): Promise<TimedBlock[]> {
  const blocks: TimedBlock[] = [];
  while (blocks.length < LEADING_PACKETS) {
    const next = await groups.next();
    if (next.done) break;
    for (const block of next.value) blocks.push({ ...block, packets: block.packets.map((each) => Buffer.from(each)) });
  }
  return blocks;
}

/**
 * Rounds the length of a gap to whole packets, if it is within 2 ms of that, since the container's times are rounded.
 */
function lostFrames(frames: number, packetFrames: number, rate: number): number {
  const whole = Math.round(frames / packetFrames) * packetFrames;
  return Math.abs(whole - frames) <= rate / 500 ? whole : Math.round(frames);
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const segment = new Segment(source, context);
  await segment.readHead();
  const { audio, hasVideo } = listTracks(segment.tracks!);
  if (audio.length === 0) throw holdsNoAudio('Matroska');
  const entry = chooseTrack(audio, context);
  const parameters = await parametersOf(entry);
  const restore = packetRestorer(entry);
  const groups = segment.blocks(entry.number, !hasVideo);
  const leading = await leadingBlocks(groups);
  const [firstPacket, ...laterPackets] = leading
    .flatMap(({ packets }) => packets)
    .slice(0, LEADING_PACKETS)
    .map(restore);

  function delayFor({ format, delay = 0 }: PacketClock): number {
    const seconds = delaySecondsOf(entry);
    const startPadding = Math.max(0, -(leading[0]?.paddingSeconds ?? 0));
    return (seconds === undefined ? delay : Math.round(seconds * format.rate)) + Math.round(startPadding * format.rate);
  }

  async function* packets(clock: PacketClock, from: number): AsyncGenerator<PacketBatch> {
    const { rate } = clock.format;
    const timeline = new PacketTimeline(delayFor(clock), from, clock, context.damage);
    /** The position of time 0, as of the last block. */
    let origin = timeline.position;
    for (let blocks: TimedBlock[] | void = leading; blocks; blocks = (await groups.next()).value) {
      for (const { packets, seconds, paddingSeconds, offset, damageOffset } of blocks) {
        if (damageOffset !== undefined) {
          const gap = origin + seconds * rate - timeline.position;
          yield* timeline.addGap(lostFrames(gap, timeline.packetFrames, rate), damageOffset);
        }
        const start = timeline.position;
        origin = start - seconds * rate;
        for (const packet of packets) {
          const restored = restore(packet);
          const isLost = restored.length === 0 && packet.length > 0;
          if (isLost || !timeline.addPacket(restored)) yield* timeline.addGap(timeline.packetFrames, offset);
          if (timeline.sizeInBytes > MAX_BATCH_BYTES) yield timeline.take();
        }
        if (paddingSeconds <= 0) continue;
        // Files that were joined have padding in the middle too.
        timeline.end = Math.max(start, timeline.position - Math.round(paddingSeconds * rate));
        yield timeline.take(true);
      }
      yield timeline.take();
    }
    if (segment.shortfall) timeline.noteCutShort(segment.shortfall);
  }

  yield {
    parameters: { ...parameters, firstPacket, laterPackets },
    hasVideo,
    // A pipe must be read anyway, and decoding all of it makes a seek exact to the bit.
    cannotSkip: parameters.codec === 'opus' && source.sizeInBytes === undefined,
    packets,
    // The stated duration is rounded, so it serves only where walking the packets would mean reading a film.
    statedFrames: ({ format }) =>
      hasVideo && segment.durationSeconds ? Math.round(segment.durationSeconds * format.rate) : undefined,
  };
}
