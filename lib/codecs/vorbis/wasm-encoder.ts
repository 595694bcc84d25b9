// wasm-media-encoders gives whole Ogg pages, with no tags, so its packets are taken out of them again.

import type { Codec, PacketBuffer } from '../../engine/codec';
import { floatWord, openMediaEncoder } from '../common/media-encoder';
import { ByteBuffer } from '../../io/byte-buffer';
import { FULL_SEGMENT, parsePage } from '../../containers/ogg/page';
import type { VorbisEncoding } from './backends';
import { encodingCodec, type PlanarEncoder } from './planar-codec';

export async function open(settings: VorbisEncoding): Promise<Codec> {
  const { format, quality } = settings;
  const encoder = await openMediaEncoder('ogg', format.channels, format.rate, [floatWord(quality), 0]);
  const partial = new ByteBuffer();

  function unpack(pages: Uint8Array, out: PacketBuffer): void {
    const bytes = Buffer.from(pages.buffer, pages.byteOffset, pages.length);
    for (let at = 0; at < bytes.length;) {
      const page = parsePage(bytes, at);
      if (typeof page !== 'object') throw new Error('wasm-media-encoders gave a broken page');
      let from = 0;
      for (const size of page.segments) {
        partial.append(page.body.subarray(from, (from += size)));
        if (size === FULL_SEGMENT) continue;
        out.addPacket(partial.bytes);
        partial.clear();
      }
      at += page.sizeInBytes;
    }
  }
  const planar: PlanarEncoder = {
    ...encoder,
    encode: (frames, out) => unpack(encoder.encode(frames), out),
    flush: (out) => unpack(encoder.flush(), out),
  };
  return encodingCodec(planar, settings);
}
