// The boxes that an MP4 or QuickTime file is made of (ISO 14496-12): a 32-bit size, a type of four letters, and a body.

import { within, type Region } from '../../tags/region';

export interface BoxHeader {
  readonly type: string;
  readonly headerBytes: number;
  /** With the header. Infinity for a box that lasts to the end of the file. */
  readonly sizeInBytes: number;
}

export interface Box extends BoxHeader {
  /** In the region that holds it. */
  readonly offset: number;
  /** Shorter than its header says, if the region ends first. */
  readonly body: Region;
}

/** The size of a header that has a 64-bit size field. */
export const MAX_HEADER_BYTES = 16;

/** The version and flags that begin the body of a "full" box. */
export const VERSION_BYTES = 4;

export const readUInt64 = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64BE(at));

/** Undefined if the bytes are too few, or the size is less than the header's own. */
export function parseBoxHeader(bytes: Buffer): BoxHeader | undefined {
  if (bytes.length < 8) return undefined;
  const stated = bytes.readUInt32BE(0);
  const headerBytes = stated === 1 ? 16 : 8;
  if (bytes.length < headerBytes) return undefined;
  const sizeInBytes = stated === 1 ? readUInt64(bytes, 8) : stated === 0 ? Infinity : stated;
  return sizeInBytes < headerBytes ? undefined : { type: bytes.toString('latin1', 4, 8), headerBytes, sizeInBytes };
}

/** The boxes that fill a region, up to the first that is malformed. */
export function* boxesIn(region: Region): Generator<Box> {
  for (let offset = 0; offset < region.length;) {
    const header = parseBoxHeader(region.subarray(offset, offset + MAX_HEADER_BYTES));
    if (!header) return;
    yield { ...header, offset, body: within(region, offset + header.headerBytes, offset + header.sizeInBytes) };
    offset += header.sizeInBytes;
  }
}

/** The body of the first box at a path of types, each inside the one before. */
export function findBox(region: Region | undefined, ...path: string[]): Region | undefined {
  if (!region || path.length === 0) return region;
  for (const { type, body } of boxesIn(region)) if (type === path[0]) return findBox(body, ...path.slice(1));
  return undefined;
}

/** The first `count` bytes of a body, with zeros for any that it lacks, so that its fields can be read unchecked. */
export const fieldsOf = (body: Region | undefined, count: number): Buffer =>
  Buffer.concat([body?.subarray(0, count) ?? Buffer.alloc(0)], count);

export function uint32s(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32BE(value, 4 * index));
  return bytes;
}

export const uint64 = (value: number): Buffer => uint32s(Math.floor(value / 2 ** 32), value % 2 ** 32);

export function box(type: string, ...parts: Uint8Array[]): Buffer {
  const sizeInBytes = parts.reduce((sum, part) => sum + part.length, 8);
  return Buffer.concat([uint32s(sizeInBytes), Buffer.from(type, 'latin1'), ...parts]);
}

export const fullBox = (type: string, version: number, flags: number, ...parts: Uint8Array[]): Buffer =>
  box(type, uint32s(version * 2 ** 24 + flags), ...parts);

/** A count and its rows, after any other fields. */
export const tableBox = (type: string, rows: readonly Buffer[], ...fields: number[]): Buffer =>
  fullBox(type, 0, 0, uint32s(...fields, rows.length), Buffer.concat(rows));

export const IDENTITY_MATRIX = uint32s(0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x40000000);

/** "und", in letters of five bits. */
export const NO_LANGUAGE = 0x55c4;
