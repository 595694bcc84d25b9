import { malformed } from '../../base/errors';
import { chooseJob } from '../../engine/backend';
import { S16 } from '../../pcm/format';
import type { CodecParameters, TrackCodec } from '../../stream/track';
import { lossyFormat } from '../common/lossy';
import { mpegDecoders } from './decoders';
import { parseHeader, sameStream, type Header } from './header';
import { mainDataOffset, maxReach } from './side-info';

export const backends = [mpegDecoders];

/**
 * The longest pre-roll, in MPEG frames: as many as the reservoir can span at the lowest bitrate, where each holds a
 * few bytes of it.
 */
export const MAX_PRE_ROLL = 260;

/** The filter banks remember less than two frames, and those two need all of the reservoir before them. */
export function preRollFor(header: Header, sizes: readonly number[]): number {
  let count = 2;
  for (let reach = header.layer === 3 ? maxReach(header) : 0; reach > 0 && count < sizes.length; count++) {
    reach -= sizes[sizes.length - 1 - count]! - mainDataOffset(header);
  }
  return count;
}

export function openTrack({ firstPacket }: CodecParameters): TrackCodec {
  const header = firstPacket && parseHeader(firstPacket, 0);
  if (!header) throw malformed('the track does not begin with an MPEG frame');
  const own = { ...S16, channels: header.channels, rate: header.rate };
  return {
    format: own,
    packetFrames: header.frames,
    framesIn(packet) {
      const next = parseHeader(packet, 0);
      const isWhole = next && sameStream(header, next) && (next.kbps === 0 || next.sizeInBytes === packet.length);
      return isWhole && next.channels === header.channels ? header.frames : undefined;
    },
    decoder(output, { runtime }) {
      const format = lossyFormat(own, output);
      return {
        format,
        job: chooseJob(mpegDecoders, { channels: header.channels, bits: format.bits }, runtime),
        preRollFrames: MAX_PRE_ROLL * header.frames,
        preRollPackets: (sizes) => preRollFor(header, sizes),
        // The first frames of a broadcast, or of a cut file, lack their reservoir.
        badPacketMessage: () => undefined,
      };
    },
  };
}
