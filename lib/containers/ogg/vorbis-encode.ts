import { chooseJob } from '../../engine/backend';
import { eachPacket } from '../../engine/codec';
import { encodeInFeeds } from '../../engine/feeds';
import { acceptAudio, type Encoder } from '../../stream/encoder';
import { checkRange } from '../../base/limits';
import { vorbisOrder, withUsualLayout } from '../../codecs/common/channel-order';
import { deriveSerial } from './serial';
import { PageWriter } from './writer';
import { F32, frameBytes, isInteger, type PcmFormat } from '../../pcm/format';
import { commentParts } from '../../tags/vorbis-comment';
import { vorbisEncoders } from '../../codecs/vorbis/backends';
import { headerPrefix, PACKET_TYPE, BlockClock, parseIdentification } from '../../codecs/vorbis/headers';

export interface VorbisOptions {
  /** From -1 to 10; 5 by default. */
  readonly quality?: number;
}

/** As vorbis-tools feeds it, so that the packets are the same. */
const FEED_FRAMES = 1024;
const SERIAL_FRAMES = 8192;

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

export function vorbisEncoder({ quality = 5 }: VorbisOptions = {}): Encoder {
  checkRange('quality', quality, -1, 10);
  return async function* (blocks, { runtime, tags }) {
    const { format, chunks: audio } = await acceptAudio(blocks, encodableFormat, runtime);
    const job = chooseJob(vorbisEncoders, { format, order: vorbisOrder(format.channels), quality }, runtime);
    const comment = Buffer.concat([headerPrefix(PACKET_TYPE.comment), ...commentParts(tags), Buffer.of(1)]);
    const { serial, chunks } = await deriveSerial(comment, audio, SERIAL_FRAMES * frameBytes(format));
    let frames = 0;

    async function* counted(): AsyncGenerator<Uint8Array> {
      for await (const chunk of chunks) {
        frames += chunk.length / frameBytes(format);
        yield chunk;
      }
    }
    const writer = new PageWriter(serial, format.rate);
    const headers: Buffer[] = [];
    let clock: BlockClock | undefined;
    let granule = 0;
    for await (const packets of encodeInFeeds(counted(), FEED_FRAMES * frameBytes(format), job)) {
      for (const packet of eachPacket(packets)) {
        if (clock) writer.add(packet, Math.min(frames, (granule += clock.framesIn(packet) ?? 0)));
        else if (headers.push(Buffer.from(packet)) === 3) {
          clock = new BlockClock(parseIdentification(headers[0]!), headers[2]!);
          writer.addHeaders(headers.with(1, comment));
        }
      }
      yield writer.take();
    }
    writer.finish(frames);
    yield writer.take();
    return undefined;
  };
}
