// Lays packets out in pages. Where a page ends depends on the packets alone.

import { ByteBuffer } from '../../io/byte-buffer';
import { CAPTURE, CRC_OFFSET, FLAG, FULL_SEGMENT, MAX_SEGMENTS, PAGE_HEADER_BYTES, pageCrc } from './page';

/** A page ends once it holds this much, which costs under 1% in headers, or half a second, which keeps a broadcast prompt. */
const PAGE_BYTES = 4096;
const PAGE_SECONDS = 0.5;

/** A long packet with the headers of its pages, for each of its bytes. */
const PAGED_SHARE = 1.01;

export class PageWriter {
  private readonly out = new ByteBuffer();
  private readonly body = new ByteBuffer();
  private segments: number[] = [];
  private sequence = 0;
  private isContinued = false;
  /** The granule position of the last packet that ends on the open page, and that of the pages already written. */
  private granule = -1;
  private writtenGranule = 0;

  constructor(
    private readonly serial: number,
    private readonly rate: number,
  ) {}

  /** Adds the header packets: the first on a page of its own, and the audio after them on a new one. */
  addHeaders([first, ...others]: readonly Uint8Array[]): void {
    // Tags may hold megabytes of pictures, which a buffer that grows by doubling would hold three times over.
    this.out.reserve(Math.ceil(PAGED_SHARE * others.reduce((sum, { length }) => sum + length, PAGE_BYTES)));
    this.append(first!, 0);
    this.endPage();
    for (const packet of others) this.append(packet, 0);
    this.endPage();
  }

  /** A page is held until another packet comes, since it may turn out to be the last. */
  add(packet: Uint8Array, granule: number, beginsPage = false): void {
    const isLong = this.granule - this.writtenGranule >= PAGE_SECONDS * this.rate;
    if (this.body.length >= PAGE_BYTES || isLong || beginsPage) this.endPage();
    this.append(packet, granule);
  }

  /** Ends the stream, with a last granule position that says how much of the last packet is audio. */
  finish(granule: number): void {
    this.granule = granule;
    this.endPage(FLAG.last);
  }

  /** The pages that were completed since the last call; valid until the next packet is added. */
  take(): Buffer {
    const { bytes } = this.out;
    this.out.clear();
    return bytes;
  }

  private append(packet: Uint8Array, granule: number): void {
    for (let at = 0, size = FULL_SEGMENT; size === FULL_SEGMENT; at += size) {
      if (this.segments.length === MAX_SEGMENTS) {
        this.endPage();
        this.isContinued = at > 0;
      }
      size = Math.min(FULL_SEGMENT, packet.length - at);
      this.segments.push(size);
      this.body.append(packet.subarray(at, at + size));
    }
    this.granule = granule;
  }

  private endPage(flags = 0): void {
    const page = this.out.extend(PAGE_HEADER_BYTES + this.segments.length + this.body.length);
    CAPTURE.copy(page);
    page[5] = flags | (this.sequence === 0 ? FLAG.first : 0) | (this.isContinued ? FLAG.continued : 0);
    page.writeBigInt64LE(BigInt(this.granule), 6);
    page.writeUInt32LE(this.serial, 14);
    page.writeUInt32LE(this.sequence++, 18);
    page.set([this.segments.length, ...this.segments], PAGE_HEADER_BYTES - 1);
    this.body.bytes.copy(page, PAGE_HEADER_BYTES + this.segments.length);
    page.writeInt32LE(pageCrc(page), CRC_OFFSET);
    this.writtenGranule = Math.max(this.writtenGranule, this.granule);
    [this.segments, this.granule, this.isContinued] = [[], -1, false];
    this.body.clear();
  }
}
