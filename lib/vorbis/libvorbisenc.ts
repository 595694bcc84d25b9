import { VorbisEncoder } from '../../native/vorbis-encoder';
import { eachPacket, type Codec, type PacketBuffer } from '../codec/codec';
import { frameBytes } from '../pcm/format';
import { deinterleave } from '../pcm/planar';
import type { VorbisEncoding } from './backends';

export { version } from '../../native/vorbis';

export function open({ format, order, quality }: VorbisEncoding): Codec {
  // In single precision, as vorbis-tools computes it.
  const encoder = new VorbisEncoder(format.channels, format.rate, Math.fround(quality) * 0.1);
  let hasBegun = false;

  function encode(frames: number, out: PacketBuffer): void {
    if (!hasBegun) for (const header of encoder.headers()) out.addPacket(header);
    hasBegun = true;
    encoder.encode(frames, (packet) => out.addPacket(packet));
  }
  return {
    feed(input, out) {
      for (const data of eachPacket(input)) {
        const frames = data.length / frameBytes(format);
        const planes = encoder.planes(frames);
        deinterleave(
          format,
          data,
          order.map((plane) => planes[plane]!),
        );
        encode(frames, out);
      }
    },
    flush: (out) => encode(0, out),
    close: () => encoder.close(),
  };
}
