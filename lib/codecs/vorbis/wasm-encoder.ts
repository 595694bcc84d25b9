// wasm-media-encoders gives whole Ogg pages, with no tags, so its packets are taken out of them again.

import type { Codec, PacketBuffer } from '../../engine/codec';
import { floatWord, openMediaEncoder } from '../common/media-encoder';
import { ByteBuffer } from '../../io/byte-buffer';
import type { VorbisEncoding } from './backends';
import { encodingCodec, type PlanarEncoder } from './planar-codec';

const SEGMENT_COUNT_OFFSET = 26;
const FULL_SEGMENT = 255;

export async function open(settings: VorbisEncoding): Promise<Codec> {
  const { format, quality } = settings;
  const encoder = await openMediaEncoder('ogg', format.channels, format.rate, [floatWord(quality), 0]);
  const partial = new ByteBuffer();

  /** A page's header ends in a count of segments and their sizes. A segment that is not full ends a packet. */
  function unpack(pages: Uint8Array, out: PacketBuffer): void {
    for (let at = 0; at < pages.length;) {
      const count = pages[at + SEGMENT_COUNT_OFFSET]!;
      at += SEGMENT_COUNT_OFFSET + 1 + count;
      for (const size of pages.subarray(at - count, at)) {
        partial.append(pages.subarray(at, (at += size)));
        if (size === FULL_SEGMENT) continue;
        out.addPacket(partial.bytes);
        partial.clear();
      }
    }
  }
  const planar: PlanarEncoder = {
    ...encoder,
    encode: (frames, out) => unpack(encoder.encode(frames), out),
    flush: (out) => unpack(encoder.flush(), out),
  };
  return encodingCodec(planar, settings);
}
