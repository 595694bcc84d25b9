import { ByteBuffer } from '../../io/byte-buffer';
import { HEADER_BYTES, parseHeader, type Header } from './header';

/** A frame that has its bytes to itself. */
export interface OwnFrame {
  readonly header: Header;
  readonly bytes: Buffer;
}

/** Cuts an encoder's output, which is nothing but frames, into them. */
export class FrameSplitter {
  private readonly held = new ByteBuffer();

  split(output: Uint8Array): OwnFrame[] {
    this.held.append(output);
    const bytes = Buffer.from(this.held.bytes);
    const frames: OwnFrame[] = [];
    let at = 0;
    while (at + HEADER_BYTES <= bytes.length) {
      const header = parseHeader(bytes, at);
      if (!header?.kbps) throw new Error('the MP3 encoder gave something that is not a frame');
      if (at + header.sizeInBytes > bytes.length) break;
      frames.push({ header, bytes: bytes.subarray(at, (at += header.sizeInBytes)) });
    }
    this.held.drop(at);
    return frames;
  }
}
