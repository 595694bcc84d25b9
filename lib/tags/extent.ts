// Where the tags that surround MPEG and FLAC streams begin and end. Demuxers pass over them by these sizes.

import { awaitVerdict, type Bytes } from '../io/verdict';
import type { ByteSource } from '../io/source';
import { checkItemCount } from './tags';

export const ID3V1_BYTES = 128;
const ID3V1_EXTENSION_BYTES = 227;
export const ID3V2_HEADER_BYTES = 10;
export const APE_HEADER_BYTES = 32;
const APE_IS_HEADER = 1 << 29;
const APE_HAS_HEADER = 1 << 31;
const LYRICS_BEGIN = 'LYRICSBEGIN';
const LYRICS_END_BYTES = 'LYRICSEND'.length;

/** Lyrics3 states its size only at its end, in six digits. */
const MAX_LYRICS_BYTES = 1_000_000;

/** Enough to tell that a tag begins, and the size of any but Lyrics3. APE's header is the longest. */
export const TAG_HEAD_BYTES = 32;

const has = (bytes: Buffer, at: number, text: string): boolean =>
  at >= 0 && bytes[at] === text.charCodeAt(0) && bytes.toString('latin1', at, at + text.length) === text;

/** Seven bits in each of four bytes. */
export const syncsafe = (bytes: Buffer, at: number): number =>
  (bytes[at]! << 21) | (bytes[at + 1]! << 14) | (bytes[at + 2]! << 7) | bytes[at + 3]!;

export const syncsafeBytes = (value: number): Buffer =>
  Buffer.from([21, 14, 7, 0].map((shift) => (value >> shift) & 0x7f));

/** The whole size of the ID3v2 tag at `at`, or 0: "ID3", version, revision, flags, and the size of the body. */
export function id3v2Size(bytes: Buffer, at: number): number {
  if (!has(bytes, at, 'ID3') || at + ID3V2_HEADER_BYTES > bytes.length) return 0;
  const version = bytes[at + 3]!;
  if (version < 2 || version > 4 || bytes[at + 4] === 0xff || bytes.readUInt32BE(at + 6) & 0x80808080) return 0;
  const hasFooter = version === 4 && (bytes[at + 5]! & 0x10) !== 0;
  return ID3V2_HEADER_BYTES * (hasFooter ? 2 : 1) + syncsafe(bytes, at + 6);
}

/** "APETAGEX", version, the size of the items and the footer, their count, flags. A footer met alone is 32 bytes. */
function apeSize(bytes: Buffer, at: number): number {
  if (!has(bytes, at, 'APETAGEX') || at + APE_HEADER_BYTES > bytes.length) return 0;
  return APE_HEADER_BYTES + (bytes.readUInt32LE(at + 20) & APE_IS_HEADER ? bytes.readUInt32LE(at + 12) : 0);
}

/** Whether a tag begins at `at` whose mark is too long to turn up by chance, which ID3v1's three letters can. */
export function startsFirmTag(bytes: Buffer, at: number): boolean {
  return id3v2Size(bytes, at) > 0 || apeSize(bytes, at) > 0 || has(bytes, at, LYRICS_BEGIN);
}

export const startsId3v1 = (bytes: Buffer, at: number): boolean => has(bytes, at, 'TAG');

export const startsTag = (bytes: Buffer, at: number): boolean => startsId3v1(bytes, at) || startsFirmTag(bytes, at);

/** A tag with no end mark before the next such tag is only its own first mark. */
function lyricsSize({ bytes, isWhole }: Bytes): number | 'more' {
  const searched = bytes.subarray(0, MAX_LYRICS_BYTES);
  for (let at = searched.indexOf('LYRICS', 1); at >= 0; at = searched.indexOf('LYRICS', at + 1)) {
    if (has(searched, at, 'LYRICS200') || has(searched, at, 'LYRICSEND')) return at + LYRICS_END_BYTES;
    if (has(searched, at, LYRICS_BEGIN)) return LYRICS_BEGIN.length;
  }
  return isWhole || searched.length === MAX_LYRICS_BYTES ? LYRICS_BEGIN.length : 'more';
}

/** The size of the tag at which the source stands, or 0. */
export async function tagSize(source: ByteSource): Promise<number> {
  const head = await source.peek(TAG_HEAD_BYTES);
  if (has(head, 0, LYRICS_BEGIN)) return awaitVerdict(source, lyricsSize);
  if (!startsId3v1(head, 0)) return id3v2Size(head, 0) || apeSize(head, 0);
  const extended = has(head, 0, 'TAG+') && startsId3v1(await source.peek(2 * ID3V1_BYTES), ID3V1_EXTENSION_BYTES);
  return extended ? ID3V1_EXTENSION_BYTES : ID3V1_BYTES;
}

export interface Span {
  readonly offset: number;
  readonly sizeInBytes: number;
}

/** The ID3v2 tags at the start of a file. */
export function leadingTags(source: ByteSource): Span[] {
  const spans: Span[] = [];
  for (let offset = 0, size; (size = id3v2Size(source.readAt(offset, ID3V2_HEADER_BYTES), 0)) > 0; offset += size) {
    checkItemCount('a run of ID3v2 tags', spans.push({ offset, sizeInBytes: size }));
  }
  return spans;
}

export interface Trailers {
  readonly id3v1?: Span;
  /** The items and the footer. */
  readonly ape?: Span & { readonly hasHeader: boolean };
  /** Where the first of them begins, or the end of the file. */
  readonly offset: number;
}

/** The tags at the end of a file, which come in the order APE, Lyrics3, ID3v1. */
export function findTrailers(source: ByteSource): Trailers {
  let end = source.sizeInBytes!;
  const before = (count: number): Buffer => source.readAt(Math.max(0, end - count), Math.min(count, end));
  const hasId3v1 = end >= ID3V1_BYTES && startsId3v1(before(ID3V1_BYTES), 0);
  const id3v1 = hasId3v1 ? { offset: (end -= ID3V1_BYTES), sizeInBytes: ID3V1_BYTES } : undefined;
  const lyrics = /^(\d{6})LYRICS200$/.exec(before(15).toString('latin1'));
  if (lyrics) end -= Math.min(end, 15 + Number(lyrics[1]));
  const footer = before(APE_HEADER_BYTES);
  if (apeSize(footer, 0) === 0 || footer.readUInt32LE(12) > end) return { id3v1, offset: end };
  const [sizeInBytes, hasHeader] = [footer.readUInt32LE(12), (footer.readUInt32LE(20) & APE_HAS_HEADER) !== 0];
  const ape = { offset: end - sizeInBytes, sizeInBytes, hasHeader };
  return { id3v1, ape, offset: Math.max(0, ape.offset - (hasHeader ? APE_HEADER_BYTES : 0)) };
}

/** On a file: where an APE tag at its end begins, if the tag has no header by which it could be met from the front. */
export function headerlessTagOffset(source: ByteSource): number | undefined {
  const ape = source.sizeInBytes === undefined ? undefined : findTrailers(source).ape;
  return ape && !ape.hasHeader && ape.offset >= source.offset ? ape.offset : undefined;
}
