import { VorbisEncoder } from '../../../native/vorbis-encoder';
import type { Codec, PacketBuffer } from '../../engine/codec';
import type { VorbisEncoding } from './backends';
import { encodingCodec, type PlanarEncoder } from './planar-codec';

export { version } from '../../../native/vorbis';

export function open(settings: VorbisEncoding): Codec {
  const { format, quality } = settings;
  // In single precision, as vorbis-tools computes it.
  const encoder = new VorbisEncoder(format.channels, format.rate, Math.fround(quality) * 0.1);
  let hasBegun = false;

  function encode(frames: number, out: PacketBuffer): void {
    if (!hasBegun) for (const header of encoder.headers()) out.addPacket(header);
    hasBegun = true;
    encoder.encode(frames, (packet) => out.addPacket(packet));
  }
  const planar: PlanarEncoder = {
    planes: (frames) => encoder.planes(frames),
    encode,
    flush: (out) => encode(0, out),
    close: () => encoder.close(),
  };
  return encodingCodec(planar, settings);
}
