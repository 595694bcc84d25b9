// libvorbis's encoder as a codec, whether it is the system's or the one in wasm-media-encoders.

import { eachPacket, type Codec, type PacketBuffer } from '../../engine/codec';
import { frameBytes } from '../../pcm/format';
import { deinterleave } from '../../pcm/planar';
import type { VorbisEncoding } from './backends';

export interface PlanarEncoder {
  /** Room for the next frames of each channel, in the stream's order. */
  planes(frames: number): readonly Float32Array[];
  encode(frames: number, out: PacketBuffer): void;
  flush(out: PacketBuffer): void;
  close(): void;
}

export function encodingCodec(encoder: PlanarEncoder, { format, order }: VorbisEncoding): Codec {
  return {
    feed(input, out) {
      for (const data of eachPacket(input)) {
        const frames = data.length / frameBytes(format);
        const planes = encoder.planes(frames);
        const inInputOrder = order.map((plane) => planes[plane]!);
        deinterleave(format, data, inInputOrder);
        encoder.encode(frames, out);
      }
    },
    flush: (out) => encoder.flush(out),
    close: () => encoder.close(),
  };
}
