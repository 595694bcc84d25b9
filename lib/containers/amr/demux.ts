// An AMR file is one line of text, and then the same frames as a 3GP holds. It is not handed to ffmpeg, which drops the
// frames that stand for a pause, and so loses time.

import { unsupported } from '../../base/errors';
import { amrFrameBytes } from '../../codecs/libav/pieces';
import type { ByteSource } from '../../io/source';
import type { DemuxContext } from '../../stream/context';
import type { PacketBatch, PacketClock, Track } from '../../stream/track';
import { PacketTimeline } from '../common/packet-timeline';

type AmrCodec = 'amrNb' | 'amrWb';

/** A frame's first byte is a zero, 4 bits of kind, a bit for a good frame, and two more zeros. */
const isHeader = (byte: number): boolean => (byte & 0x83) === 0;

async function* batches(
  source: ByteSource,
  codec: AmrCodec,
  clock: PacketClock,
  context: DemuxContext,
): AsyncGenerator<PacketBatch> {
  const timeline = new PacketTimeline(0, -Infinity, clock, context.damage);
  let lastSize = Infinity;
  while (await source.fill(1)) {
    const { window, offset } = source;
    let at = 0;
    while (at < window.length && isHeader(window[at]!) && at + amrFrameBytes(codec, window[at]!) <= window.length) {
      lastSize = amrFrameBytes(codec, window[at]!);
      timeline.addPacket(window.subarray(at, (at += lastSize)));
    }
    source.consume(at);
    if (at > 0) yield timeline.take();
    else if (isHeader(window[0]!)) {
      if (await source.fill(amrFrameBytes(codec, window[0]!))) continue;
      return timeline.noteCutShort('the last frame is not whole');
    } else {
      if (await context.skipToAppended()) return;
      if (source.offset > offset) continue;
      // Most files have frames of one size, so the likeliest place for the next is one frame on.
      await source.skip(Number.isFinite(lastSize) ? lastSize : 1);
      yield* timeline.addGap(timeline.packetFrames, offset);
    }
  }
  yield timeline.take();
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const [line, wide] = /^#!AMR(-WB)?\n/.exec((await source.peek(9)).toString('latin1')) ?? [];
  if (!line) throw unsupported('AMR of several channels is not supported');
  source.consume(line.length);
  const codec = wide ? 'amrWb' : 'amrNb';
  yield { parameters: { codec, rate: 0, channels: 1 }, packets: (clock) => batches(source, codec, clock, context) };
}
