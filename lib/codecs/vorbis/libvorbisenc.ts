import { VorbisEncoder } from '../../../native/vorbis-encoder';
import type { Codec, PacketBuffer } from '../../engine/codec';
import { libraryQuality, type VorbisEncoding } from './backends';
import { encodingCodec, type PlanarEncoder } from './planar-codec';

export { version } from '../../../native/vorbis';

export function open(settings: VorbisEncoding): Codec {
  const { format, quality } = settings;
  const encoder = new VorbisEncoder(format.channels, format.rate, libraryQuality(quality));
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
