// A bare AAC stream as a row of tracks, one for each change of format. The stream itself states no delay and no length.

import { malformed, UnknownEncoding } from '../../base/errors';
import type { ByteSource } from '../../io/source';
import { awaitVerdict } from '../../io/verdict';
import type { DemuxContext } from '../../stream/context';
import { LEADING_PACKETS, type PacketBatch, type PacketClock, type Track } from '../../stream/track';
import { startsTag, TAG_HEAD_BYTES, tagSize } from '../../tags/extent';
import { PacketTimeline } from '../common/packet-timeline';
import { HEADER_BYTES, parseAdtsHeader, startsChain, type AdtsHeader } from './header';

const peekHeader = async (source: ByteSource, at = 0): Promise<AdtsHeader | undefined> =>
  parseAdtsHeader(await source.peek(at + HEADER_BYTES), at);

/** Passes over junk to a firm chain of frames, or to the end. Returns how many bytes it passed that were not zeros. */
async function skipJunk(source: ByteSource): Promise<number> {
  let junkBytes = 0;
  while (await source.fill(1)) {
    const { window } = source;
    if (window[0] === 0xff && (await awaitVerdict(source, (input) => startsChain(input, 0)))) break;
    const next = source.window.indexOf(0xff, 1);
    const junk = source.window.subarray(0, next < 0 ? undefined : next);
    junkBytes += junk.reduce((count, byte) => count + Math.sign(byte), 0);
    source.consume(junk.length);
  }
  return junkBytes;
}

/** Radio and HLS put tags between frames, where the decoder must go on as if there were none. */
async function skipTags(source: ByteSource): Promise<void> {
  while (startsTag(await source.peek(TAG_HEAD_BYTES), 0)) await source.skip(await tagSize(source));
}

async function leadingPackets(source: ByteSource, config: number): Promise<Buffer[]> {
  const packets: Buffer[] = [];
  for (let at = 0; packets.length < LEADING_PACKETS;) {
    const header = await peekHeader(source, at);
    if (header?.config !== config) break;
    const end = at + header.sizeInBytes;
    packets.push(Buffer.from((await source.peek(end)).subarray(at + header.headerBytes)));
    at = end;
  }
  return packets;
}

/** Ends with the source at the next track, at an appended file, or at its end. */
async function* batches(
  source: ByteSource,
  config: number,
  timeline: PacketTimeline,
  context: DemuxContext,
): AsyncGenerator<PacketBatch> {
  let [frameCount, frameBytes] = [0, 0];
  for (;;) {
    const { window } = source;
    let at = 0;
    let header: AdtsHeader | undefined;
    while (
      (header = parseAdtsHeader(window, at)) &&
      header.config === config &&
      at + header.sizeInBytes <= window.length
    ) {
      timeline.addPacket(window.subarray(at + header.headerBytes, (at += header.sizeInBytes)));
      frameCount++;
    }
    source.consume(at);
    frameBytes += at;
    yield timeline.take();
    if (!(await peekHeader(source))) await skipTags(source);
    if (!(await source.fill(1))) return;
    header = await peekHeader(source);
    if (header?.config === config && (await source.fill(header.sizeInBytes))) continue;
    if (header ? await awaitVerdict(source, (input) => startsChain(input, 0)) : await context.skipToAppended()) return;

    const { offset } = source;
    const isCutFrame = header?.config === config || (source.buffered < HEADER_BYTES && source.window[0] === 0xff);
    const junkBytes = await skipJunk(source);
    if (source.buffered === 0 && isCutFrame) timeline.noteCutShort('the last frame is not whole');
    else if (source.buffered > 0 || junkBytes > 0) {
      const lostCount = Math.round(((source.offset - offset) * frameCount) / (frameBytes || Infinity));
      yield* timeline.addGap(source.buffered > 0 ? lostCount * timeline.packetFrames : 0, offset);
    }
  }
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  // A capture of a broadcast begins anywhere.
  await skipJunk(source);
  let header = await peekHeader(source);
  if (!header) throw malformed('this is not AAC: no frames were found');
  for (; header; header = await peekHeader(source)) {
    const { config, packetCount } = header;
    if (packetCount > 1) throw new UnknownEncoding(`AAC with ${packetCount} packets in each ADTS frame`);
    const [firstPacket, ...laterPackets] = await leadingPackets(source, config);
    const setup = [Buffer.of(config >> 8, config & 0xff)];
    yield {
      parameters: { codec: 'aac', rate: 0, channels: 0, setup, firstPacket, laterPackets },
      packets: (clock: PacketClock, from: number) =>
        batches(source, config, new PacketTimeline(clock.delay ?? 0, from, clock, context.damage), context),
    };
  }
}
