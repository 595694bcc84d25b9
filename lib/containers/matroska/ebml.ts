// EBML (RFC 8794), which Matroska and WebM are written in: elements of an id, a size and a body.

import { bytesIn, within, type Region } from '../../tags/region';

export interface ElementHeader {
  /** With its length marker, as the specification lists it. */
  readonly id: number;
  readonly headerBytes: number;
  /** The body's size. Infinity where a live recording did not know it. */
  readonly bodyBytes: number;
}

export interface Element extends ElementHeader {
  /** In the region that holds it. */
  readonly offset: number;
  /** Shorter than its header says, if the region ends first. */
  readonly body: Region;
}

/** An id of 4 bytes and a size of 8. */
export const MAX_HEADER_BYTES = 12;

/** A variable-length integer has one byte more than its first has leading zeros. Over 8 is invalid. */
export const vintBytes = (first: number): number => Math.clz32(first) - 23;

/** The value of the variable-length integer at `at`, less its marker. */
export function readVint(bytes: Uint8Array, at: number): number {
  const length = vintBytes(bytes[at]!);
  let value = bytes[at]! & (0xff >> length);
  for (let i = 1; i < length; i++) value = value * 256 + bytes[at + i]!;
  return value;
}

/** Undefined if the bytes are too few, or are no header. */
export function parseElementHeader(bytes: Buffer, at = 0): ElementHeader | undefined {
  const idBytes = vintBytes(bytes[at] ?? 0);
  const sizeAt = at + idBytes;
  const sizeBytes = vintBytes(bytes[sizeAt] ?? 0);
  if (idBytes > 4 || sizeBytes > 8 || sizeAt + sizeBytes > bytes.length) return undefined;
  const size = readVint(bytes, sizeAt);
  // All ones stand for an unknown size.
  const bodyBytes = size === 2 ** (7 * sizeBytes) - 1 ? Infinity : size;
  return { id: bytes.readUIntBE(at, idBytes), headerBytes: idBytes + sizeBytes, bodyBytes };
}

/** The elements that fill a region, up to the first that is malformed. One of unknown size takes all the rest. */
export function* elementsIn(region: Region): Generator<Element> {
  for (let offset = 0; offset < region.length;) {
    const header = parseElementHeader(region.subarray(offset, offset + MAX_HEADER_BYTES));
    if (!header) return;
    const from = offset + header.headerBytes;
    yield { ...header, offset, body: within(region, from, from + header.bodyBytes) };
    offset = from + header.bodyBytes;
  }
}

/** The body of the first element at a path of ids, each inside the one before. */
export function findElement(region: Region | undefined, ...path: number[]): Region | undefined {
  if (!region || path.length === 0) return region;
  for (const { id, body } of elementsIn(region)) if (id === path[0]) return findElement(body, ...path.slice(1));
  return undefined;
}

export const unsignedOf = (body: Region | undefined): number | undefined =>
  body?.subarray(0, 8).reduce((value, byte) => value * 256 + byte, 0);

export function floatOf(body: Region | undefined): number | undefined {
  if (body?.length === 4) return bytesIn(body).readFloatBE();
  return body?.length === 8 ? bytesIn(body).readDoubleBE() : undefined;
}

/** Text may be padded with NULs. */
export const textOf = (body: Region | undefined): string | undefined =>
  body && bytesIn(body).toString().split('\0', 1)[0];
