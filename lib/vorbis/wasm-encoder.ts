// wasm-media-encoders gives whole Ogg pages, with no tags, so its packets are taken out of them again.

import { eachPacket, type Codec, type PacketBuffer } from '../codec/codec';
import { floatWord, openMediaEncoder } from '../codec/media-encoder';
import { ByteBuffer } from '../io/byte-buffer';
import { FULL_SEGMENT, parsePage } from '../ogg/page';
import { frameBytes } from '../pcm/format';
import { deinterleave } from '../pcm/planar';
import type { VorbisEncoding } from './backends';

export async function open({ format, order, quality }: VorbisEncoding): Promise<Codec> {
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
        unpack(encoder.encode(frames), out);
      }
    },
    flush: (out) => unpack(encoder.flush(), out),
    close: () => encoder.close(),
  };
}
