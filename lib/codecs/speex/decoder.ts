// libspeex. It gives s16.

import { SpeexDecoder } from '../../../native/speex';
import { eachPacket, type Codec } from '../../engine/codec';
import { codedFrameLength, type SpeexHeader } from './header';
import { countCodedFrames } from './packet';

export { version } from '../../../native/speex';

/** The largest packet that is decoded: twice what the most frames take at the highest quality. */
const MAX_PACKET_BYTES = 16 * 1024;

export function open(header: SpeexHeader): Codec {
  const decoder = new SpeexDecoder(header.mode, header.rate, MAX_PACKET_BYTES);
  const samples = new Int16Array(codedFrameLength(header) * header.channels);
  const bytes = new Uint8Array(samples.buffer);
  return {
    feed(input, out) {
      for (const packet of eachPacket(input)) {
        const start = out.length;
        let left = packet.length > MAX_PACKET_BYTES ? 0 : countCodedFrames(packet, header.framesPerPacket);
        if (left > 0) decoder.load(packet);
        while (left-- > 0 && decoder.decode(samples, header.channels)) out.append(bytes);
        out.sizes.push(out.length - start);
      }
    },
    close: () => decoder.close(),
  };
}
