import { NO_BYTES, signed } from '../../pcm/format';
import type { CodecParameters, TrackCodec } from '../../stream/track';
import { BAD_PACKET, BitReader } from '../common/bits';
import { parseCookie } from './cookie';
import { readElementHeader } from './element';

export function openTrack({ setup: [bytes = NO_BYTES] = [] }: CodecParameters): TrackCodec {
  const cookie = parseCookie(bytes);
  const format = { ...signed(cookie.bits), ...cookie.layout, rate: cookie.rate };
  const bits = new BitReader();
  return {
    format,
    framesIn(packet) {
      try {
        return readElementHeader(bits.load(packet), cookie.packetFrames)?.frames;
      } catch (error) {
        if (error !== BAD_PACKET) throw error;
        return undefined;
      }
    },
    decoder: () => ({ format, job: { module: `${__dirname}/decoder`, settings: cookie }, preRollFrames: 0 }),
  };
}
