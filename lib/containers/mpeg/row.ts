// Nearly every frame of an MP3 is like the one before it. Taking those by the row, with no object for each, makes
// framing several times cheaper, which shows in a seek.

import type { Packets } from '../../engine/codec';
import { MODE, parseHeaderWord, sameStream, type Header } from '../../codecs/mpeg/header';
import { mayHoldXing, xingOffset } from './xing';

export class RowScanner {
  /** By a header's third byte, which holds the bitrate, the rate and the padding; 0 for one that is not of the row. */
  private readonly sizes = new Uint16Array(256);

  private constructor(private readonly model: Header) {
    for (let byte = 0; byte < 256; byte++) {
      const header = parseHeaderWord((model.word & ~0xff00) | (byte << 8));
      if (header && sameStream(model, header)) this.sizes[byte] = header.sizeInBytes;
    }
  }

  /** Only plain layer 3 needs nothing done to each frame. */
  static like(model: Header): RowScanner | undefined {
    return model.layer === 3 && model.kbps > 0 && !model.hasCrc ? new RowScanner(model) : undefined;
  }

  /** Up to `most` frames from the start of `bytes`, each of which is followed by another and cannot be a Xing frame. */
  scan(bytes: Buffer, most: number): Packets {
    const markOffset = xingOffset(this.model);
    const sizes: number[] = [];
    let at = 0;
    for (let size = this.sizeAt(bytes, 0); size > 0 && sizes.length < most;) {
      const nextSize = this.sizeAt(bytes, at + size);
      if (nextSize === 0 || mayHoldXing(bytes[at + markOffset])) break;
      sizes.push(size);
      at += size;
      size = nextSize;
    }
    return { data: bytes.subarray(0, at), sizes };
  }

  private sizeAt(bytes: Buffer, at: number): number {
    const { word, mode } = this.model;
    if (at + 4 > bytes.length || bytes[at] !== 0xff || bytes[at + 1] !== ((word >> 16) & 0xff)) return 0;
    return (bytes[at + 3]! >> 6 === MODE.mono) === (mode === MODE.mono) ? this.sizes[bytes[at + 2]!]! : 0;
  }
}
