// Raw AC-3 and E-AC-3: sync frames laid end to end. A packet is a frame with the extensions that follow it.

import { malformed } from '../../base/errors';
import { clockTime } from '../../base/text';
import { AC3_HEADER_BYTES, parseAc3Header, type Ac3Header } from '../../codecs/ac3/header';
import type { ByteSource } from '../../io/source';
import { BatchBuilder } from '../../stream/batch-builder';
import type { DemuxContext } from '../../stream/context';
import type { PacketBatch, PacketClock, Track } from '../../stream/track';
import type { Probe, StartTest } from '../common/recognition';

const MAX_FRAME_BYTES = 4096;

/** Eight programmes, each of a frame and eight more for further channels. */
const MAX_PACKET_BYTES = 8 * 9 * MAX_FRAME_BYTES;

/** How many frames in a row show a stream. So many do not come by chance. */
const CHAIN_LENGTH = 4;

/** Whether frames follow one another from `at`: a whole chain of them, or up to the end of a stream that `isWhole`. */
function isChain(bytes: Buffer, at: number, isWhole: boolean): boolean {
  for (let count = 0; count < CHAIN_LENGTH; count++) {
    const header = parseAc3Header(bytes, at);
    if (!header) return isWhole && count > 0 && at === bytes.length;
    at += header.sizeInBytes;
  }
  return true;
}

export const startsFirmly: StartTest = async (peek) => {
  let at = 0;
  for (let count = 0; count < CHAIN_LENGTH; count++) {
    const bytes = await peek(at + AC3_HEADER_BYTES);
    const header = parseAc3Header(bytes, at);
    if (!header) return count > 0 && at === bytes.length;
    at += header.sizeInBytes;
  }
  return true;
};

/** A capture may begin within a frame. A chain that begins later is likelier to lie in a container that we lack. */
export const probe: Probe = (head) =>
  head.subarray(0, MAX_FRAME_BYTES).some((byte, at) => byte === 0x0b && isChain(head, at, false));

/** The size of the packet that opens `bytes`, or 0 if none does. Undefined if it takes more of them to tell. */
function packetSize(bytes: Buffer, isWhole: boolean): number | undefined {
  for (let at = 0; ;) {
    if (at + AC3_HEADER_BYTES > bytes.length) return isWhole ? at : undefined;
    const header = parseAc3Header(bytes, at);
    if (!header || header.isExtension !== at > 0 || at + header.sizeInBytes > MAX_PACKET_BYTES) return at;
    if (at + header.sizeInBytes > bytes.length) return isWhole ? at : undefined;
    at += header.sizeInBytes;
  }
}

/** The packet at which the source stands, which is empty if there is none. */
async function peekPacket(source: ByteSource): Promise<Buffer> {
  for (let isWhole = false; ; isWhole = !(await source.fill(source.buffered + 1))) {
    const size = packetSize(source.window, isWhole);
    if (size !== undefined) return source.window.subarray(0, size);
  }
}

/** Moves on to the next chain of frames. False if the input ends first. */
async function resync(source: ByteSource): Promise<boolean> {
  const reach = CHAIN_LENGTH * MAX_FRAME_BYTES;
  while (await source.fill(1)) {
    const isWhole = !(await source.fill(2 * reach));
    const { window } = source;
    const searched = isWhole ? window.length : window.length - reach;
    const at = window
      .subarray(0, searched)
      .findIndex(
        (byte, at) => byte === 0x0b && isChain(window, at, isWhole) && !parseAc3Header(window, at)!.isExtension,
      );
    source.consume(at < 0 ? searched : at);
    if (at >= 0) return true;
  }
  return false;
}

class PacketReader {
  /** The length of the tracks before this one. */
  seconds = 0;
  /** The source stands at a packet of another rate. */
  hasMore = true;

  constructor(
    private readonly source: ByteSource,
    private readonly context: DemuxContext,
  ) {}

  async *batches({ rate, frames }: Ac3Header, clock: PacketClock): AsyncGenerator<PacketBatch> {
    const { source, context } = this;
    const batch = new BatchBuilder(0);
    let lastSize = 0;
    for (;;) {
      const size = packetSize(source.window, false);
      if (!size) yield batch.take();
      const packet = size ? source.window.subarray(0, size) : await peekPacket(source);
      if (packet.length > 0) {
        if (parseAc3Header(packet, 0)!.rate !== rate) break;
        batch.add(packet, clock.framesIn(packet)!);
        source.consume((lastSize = packet.length));
        continue;
      }
      this.hasMore = !(await context.skipToAppended()) && (await source.fill(1));
      if (!this.hasMore) break;
      if ((await peekPacket(source)).length > 0) continue;
      const { offset } = source;
      const time = clockTime(this.seconds + batch.position / rate);
      const isCut = source.window[0] === 0x0b;
      source.consume(1);
      this.hasMore = await resync(source);
      if (!this.hasMore) {
        if (isCut) context.damage.add(`cut short at ${time}, inside a frame`);
        else if (source.offset - offset >= lastSize) context.damage.addGap(time, offset, 0);
        break;
      }
      // The bitrate is constant, so the bytes tell how much was lost.
      const silence = context.damage.silenceFor(Math.round((source.offset - offset) / lastSize) * frames, clock.format);
      context.damage.addGap(time, offset, silence);
      batch.lose(silence);
    }
    yield batch.take();
    this.seconds += batch.position / rate;
  }
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  if ((await peekPacket(source)).length === 0 && !(await resync(source))) throw malformed('no AC-3 frame was found');
  const reader = new PacketReader(source, context);
  while (reader.hasMore) {
    const firstPacket = Buffer.from(await peekPacket(source));
    const header = parseAc3Header(firstPacket, 0)!;
    const { isEnhanced, sizeInBytes, rate, channels, channelMask } = header;
    const codec = isEnhanced || firstPacket.length > sizeInBytes ? 'eac3' : 'ac3';
    yield {
      parameters: { codec, rate, channels, channelMask, firstPacket },
      startSeconds: reader.seconds,
      packets: (clock) => reader.batches(header, clock),
    };
  }
}
