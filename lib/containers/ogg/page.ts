// An Ogg page:
//
//     "OggS", version 0, flags, granule position 64, serial 32, sequence 32, CRC 32, a count of segments, their sizes
//
// A packet is segments of 255 bytes and then a shorter one, and may go on in the next page.

import type { Probe, StartTest } from '../common/recognition';
import type { ByteSource } from '../../io/source';

export const CAPTURE = Buffer.from('OggS\0', 'latin1');
export const PAGE_HEADER_BYTES = 27;
export const MAX_SEGMENTS = 255;
export const FULL_SEGMENT = 255;
export const MAX_PAGE_BYTES = PAGE_HEADER_BYTES + MAX_SEGMENTS * (1 + FULL_SEGMENT);
export const FLAG = { continued: 1, first: 2, last: 4 } as const;
export const CRC_OFFSET = 22;

/** The most streams that one link may multiplex. */
export const MAX_STREAMS = 256;

export interface Page {
  readonly flags: number;
  /** The position at the end of the last packet that ends here; negative if none does. */
  readonly granule: number;
  readonly serial: number;
  readonly sequence: number;
  readonly segments: Buffer;
  readonly body: Buffer;
  readonly sizeInBytes: number;
  readonly crcHolds: boolean;
}

/** Four tables, for four bytes at a time: table n is the CRC of a byte followed by n zeros. */
const TABLES = new Int32Array(4 * 256);
for (let i = 0; i < TABLES.length; i++) {
  let crc = i < 256 ? i << 24 : TABLES[i - 256]!;
  if (i < 256) for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ ((crc >> 31) & 0x04c11db7);
  else crc = (crc << 8) ^ TABLES[crc >>> 24]!;
  TABLES[i] = crc;
}

function extendCrc(crc: number, view: DataView, from: number, to: number, tables: Int32Array): number {
  let at = from;
  for (; at + 4 <= to; at += 4) {
    const word = crc ^ view.getInt32(at);
    crc =
      tables[768 + (word >>> 24)]! ^
      tables[512 + ((word >> 16) & 255)]! ^
      tables[256 + ((word >> 8) & 255)]! ^
      tables[word & 255]!;
  }
  for (; at < to; at++) crc = (crc << 8) ^ tables[(crc >>> 24) ^ view.getUint8(at)]!;
  return crc;
}

const ZEROS = new DataView(new ArrayBuffer(4));

/** The CRC of a whole page, with its own CRC field taken as 0. */
export function pageCrc(page: Uint8Array): number {
  const view = new DataView(page.buffer, page.byteOffset, page.length);
  const head = extendCrc(extendCrc(0, view, 0, CRC_OFFSET, TABLES), ZEROS, 0, 4, TABLES);
  return extendCrc(head, view, CRC_OFFSET + 4, page.length, TABLES);
}

/**
 * The largest page worth a checksum, `offset` bytes into a stream in which `wastedBytes` have been summed in vain.
 * False pages can overlap thousands deep. The first page of a stream is small, and so is always found.
 */
export const affordablePageBytes = (wastedBytes: number, offset: number): number =>
  wastedBytes < 1024 * 1024 + 16 * offset ? Infinity : 256;

/** The page at `at`; or, as a number, how many bytes from there it takes to tell; or undefined if there is none. */
export function parsePage(bytes: Buffer, at: number, maxBytes = Infinity): Page | number | undefined {
  const available = bytes.length - at;
  if (available < PAGE_HEADER_BYTES) return PAGE_HEADER_BYTES;
  if (bytes.readUInt32BE(at) !== 0x4f676753 || bytes[at + 4] !== 0) return undefined;
  const bodyOffset = PAGE_HEADER_BYTES + bytes[at + 26]!;
  if (available < bodyOffset) return bodyOffset;
  const segments = bytes.subarray(at + PAGE_HEADER_BYTES, at + bodyOffset);
  let sizeInBytes = bodyOffset;
  for (let i = 0; i < segments.length; i++) sizeInBytes += segments[i]!;
  if (sizeInBytes > maxBytes) return undefined;
  if (available < sizeInBytes) return sizeInBytes;
  const page = bytes.subarray(at, at + sizeInBytes);
  return {
    flags: page[5]!,
    granule: page.readInt32LE(10) * 2 ** 32 + page.readUInt32LE(6),
    serial: page.readUInt32LE(14),
    sequence: page.readUInt32LE(18),
    segments,
    body: page.subarray(bodyOffset),
    sizeInBytes,
    crcHolds: page.readInt32LE(CRC_OFFSET) === pageCrc(page),
  };
}

/** The page that lies `at` bytes ahead of the source, if a whole one does. It is valid until the source next reads. */
export async function peekPage(source: ByteSource, at = 0, maxBytes?: number): Promise<Page | undefined> {
  for (;;) {
    const page = parsePage(source.window, at, maxBytes);
    if (typeof page !== 'number') return page;
    if (!(await source.fill(at + page))) return undefined;
  }
}

/** A whole page that begins a stream. */
export const startsFirmly: StartTest = async (peek) => {
  for (let needed = PAGE_HEADER_BYTES; ;) {
    const bytes = await peek(needed);
    const page = bytes.length < needed ? undefined : parsePage(bytes, 0);
    if (typeof page !== 'number') return page !== undefined && (page.flags & FLAG.first) !== 0;
    needed = page;
  }
};

export const probe: Probe = (bytes) => {
  for (let at = bytes.indexOf(CAPTURE), wastedBytes = 0; at >= 0; at = bytes.indexOf(CAPTURE, at + 1)) {
    const page = parsePage(bytes, at, affordablePageBytes(wastedBytes, at));
    if (typeof page !== 'object') continue;
    if (page.crcHolds) return true;
    wastedBytes += page.sizeInBytes;
  }
  return false;
};
