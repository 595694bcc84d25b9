import { VorbisDecoder } from '../../../native/vorbis-decoder';
import { eachPacket, type Codec } from '../../engine/codec';
import { interleaveFloats } from '../../pcm/planar';
import type { VorbisDecoding } from './backends';
import { badSetup } from './headers';

export { version } from '../../../native/vorbis';

/** Building the codebooks takes as long as decoding a second or two, so the last decoder is kept for the next run. */
let idle: { readonly headers: Buffer; readonly decoder: VorbisDecoder } | undefined;

export function open({ identification, setup, order, bits }: VorbisDecoding): Codec {
  const headers = Buffer.concat([identification, setup]);
  const isReused = idle?.headers.equals(headers);
  const decoder = isReused ? idle!.decoder : VorbisDecoder.create(identification, setup, order.length);
  if (!decoder) throw badSetup();
  if (isReused) idle = undefined;
  decoder.restart();
  return {
    feed(input, out) {
      for (const packet of eachPacket(input)) {
        const frames = decoder.decode(packet);
        const room = out.newPacket((frames * order.length * bits) / 8);
        if (frames > 0)
          interleaveFloats(
            order.map((plane) => decoder.planes[plane]!),
            bits,
            room,
          );
      }
    },
    close() {
      idle?.decoder.close();
      idle = { headers, decoder };
    },
  };
}
