import { OpusDecoder } from '../../../native/opus';
import { eachPacket, type Codec } from '../../engine/codec';
import { interleaveFloats } from '../../pcm/planar';
import type { OpusDecoding } from './backends';
import { MAX_PACKET_FRAMES } from './head';

export { version } from '../../../native/opus';

export function open({ streams, coupledStreams, mapping, gain, bits }: OpusDecoding): Codec {
  const decoder = new OpusDecoder(streams, coupledStreams, mapping);
  const samples = new Float32Array(MAX_PACKET_FRAMES * mapping.length);
  return {
    feed(input, out) {
      for (const packet of eachPacket(input)) {
        const frames = decoder.decode(packet, samples);
        // They are interleaved already, and so pass as one plane.
        interleaveFloats([samples], bits, out.newPacket((frames * mapping.length * bits) / 8), gain);
      }
    },
    close: () => decoder.close(),
  };
}
