import { chooseJob, openCodec } from '../../engine/backend';
import { lossyFormat, type DecodeContext } from '../../stream/context';
import { vorbisOrder } from '../../codecs/common/channel-order';
import type { Link } from './link';
import { readHeaders, timedBlocks, type TimedStream } from './timeline';
import type { Block } from '../../pcm/format';
import { vorbisDecoders } from '../../codecs/vorbis/backends';
import { PacketClock, parseIdentification } from '../../codecs/vorbis/headers';

export { decode } from './decode';
export const backends = [vorbisDecoders];

export async function* decodeLink(link: Link, context: DecodeContext): AsyncGenerator<Block> {
  const identification = parseIdentification(link.firstPacket);
  const { channels, rate } = identification;
  const { packets, rest } = await readHeaders(link, 2, 'Vorbis');
  const setup = packets[1]!;
  const clock = new PacketClock(identification, setup);
  const format = lossyFormat({ channels }, rate, context);
  const settings = { identification: link.firstPacket, setup, order: vorbisOrder(channels), bits: format.bits };
  const stream: TimedStream = {
    job: chooseJob(vorbisDecoders, settings, context.runtime),
    format,
    preSkip: 0,
    // A block depends on nothing but its overlap with the one before.
    preRoll: () => 1,
    framesIn: (packet) => clock.framesIn(packet),
    restart: () => clock.restart(),
  };
  // Only the codec can judge the setup, which must be the first fault told. The back ends keep what they build.
  if (context.skippableFrames(format) < Infinity) (await openCodec(stream.job)).close();
  yield* timedBlocks(link, rest, stream, context);
}
