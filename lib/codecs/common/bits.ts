// Bit fields with the most significant bit first, as AAC and ALAC pack them.

import { malformed } from '../../base/errors';

/** A packet that breaks its codec's rules. It is made once, since a hostile file has millions and a stack trace is slow. */
export const BAD_PACKET = malformed('a packet is not valid');

/** How far past the end a loop over `view` may read before it calls `seek`. */
const SLACK_BYTES = 512;

/** The bits from `position` on, at the top of a word. The first 25 are valid. */
export const peekBits = (view: DataView, position: number): number => view.getInt32(position >>> 3) << (position & 7);

/** Throws `BAD_PACKET` on passing the end. */
export class BitReader {
  position = 0;
  private end = 0;
  private bytes = new Uint8Array(0);
  /** A copy of the packet, for loops that keep the position in a variable. */
  view = new DataView(this.bytes.buffer);

  load(packet: Uint8Array): this {
    if (this.bytes.length < packet.length + SLACK_BYTES) {
      this.bytes = new Uint8Array(2 * packet.length + SLACK_BYTES);
      this.view = new DataView(this.bytes.buffer);
    }
    this.bytes.set(packet);
    this.position = 0;
    this.end = 8 * packet.length;
    return this;
  }

  get left(): number {
    return this.end - this.position;
  }

  seek(position: number): void {
    if (position > this.end) throw BAD_PACKET;
    this.position = position;
  }

  skip(count: number): void {
    this.seek(this.position + count);
  }

  /** From 1 to 25 bits. */
  read(count: number): number {
    const value = peekBits(this.view, this.position) >>> (32 - count);
    this.seek(this.position + count);
    return value;
  }

  /** From 1 to 32 bits, in two's complement. */
  readSigned(count: number): number {
    const value = count > 16 ? (this.read(count - 16) << 16) | this.read(16) : this.read(count);
    return (value << (32 - count)) >> (32 - count);
  }

  readFlag(): boolean {
    return this.read(1) === 1;
  }

  alignToByte(): void {
    this.skip(-this.position & 7);
  }
}

/** Writes into bytes that have room for it all, and for four more. */
export class BitWriter {
  position = 0;
  private readonly view: DataView;

  constructor(private readonly room: Uint8Array) {
    this.view = new DataView(room.buffer, room.byteOffset, room.length);
  }

  /** The low `count` bits of `value`, from 1 to 32. Whatever lay after them is lost. */
  write(count: number, value: number): void {
    if (count > 24) {
      this.write(count - 16, value >>> 16);
      count = 16;
    }
    const at = this.position >>> 3;
    const used = this.position & 7;
    const kept = (this.view.getUint8(at) & (0xff00 >> used)) << 24;
    this.view.setInt32(at, kept | ((value << (32 - count)) >>> used));
    this.position += count;
  }

  alignToByte(): void {
    if (this.position & 7) this.write(-this.position & 7, 0);
  }

  /** Pads to a whole byte, and returns what has been written. */
  finish(): Uint8Array {
    this.alignToByte();
    return this.room.subarray(0, this.position >>> 3);
  }
}
