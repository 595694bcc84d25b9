// Decides whether something that looks like a frame header is one. Eleven set bits turn up in any data, so the evidence
// is a chain of headers, each where the one before says. A verdict never depends on how many bytes happen to be at hand:
// where they do not suffice, it is `more`.

import type { Bytes } from '../../io/verdict';
import type { StartTest, Probe } from '../common/recognition';
import { startsTag, TAG_HEAD_BYTES } from '../../tags/extent';
import { HEADER_BYTES, parseHeader, sameEncoding, sameStream, type Header } from '../../codecs/mpeg/header';
import { isPlausible, mainDataOffset, reachOf } from '../../codecs/mpeg/side-info';

/** The largest that libmpg123 takes. */
const MAX_FREE_FORMAT_BYTES = 3456;

/** How far the start of a stream is searched for frames that are not adjacent. */
const SCATTER_BYTES = 16 * 1024;

/** A frame's header, with its size even in free format; or no frame; or no verdict yet. */
export type Verdict = Header | undefined | 'more';

/** What is known of a place before looking at it. */
export interface Setting {
  /** It is the start of the stream, or directly after a frame or a tag. */
  readonly isBoundary: boolean;
  readonly previous?: Header;
}

export const freeBytesOf = (header: Header): number =>
  header.kbps === 0 ? header.sizeInBytes - header.paddingBytes : 0;

/** In free format, a frame reaches to the next header of its kind. */
function withFreeSize({ bytes, isWhole }: Bytes, at: number, header: Header): Verdict {
  const limit = at + MAX_FREE_FORMAT_BYTES;
  for (let next = at + HEADER_BYTES; next <= limit; next++) {
    if (next + HEADER_BYTES > bytes.length) return isWhole ? undefined : 'more';
    const other = parseHeader(bytes, next);
    if (!other || !sameEncoding(header, other)) continue;
    return next - at > mainDataOffset(header) + 4 ? parseHeader(bytes, at, next - at - header.paddingBytes) : undefined;
  }
  return undefined;
}

/** The frames in a row from `at`, up to `wanted`, and whether the stream or a tag ends them exactly. */
function chainFrom(
  { bytes, isWhole }: Bytes,
  at: number,
  first: Header,
  wanted: number,
): { length: number; endsCleanly: boolean } | 'more' {
  let length = 1;
  for (let next = at + first.sizeInBytes; length < wanted; length++) {
    const header = parseHeader(bytes, next, freeBytesOf(first));
    if (!header || !sameStream(first, header)) {
      if (!header && !isWhole && next + TAG_HEAD_BYTES > bytes.length) return 'more';
      return { length, endsCleanly: next === bytes.length || startsTag(bytes, next) };
    }
    next += header.sizeInBytes;
  }
  return { length, endsCleanly: false };
}

/** Whether two more frames of the same encoding come soon, with junk between. */
function hasScatteredKin({ bytes, isWhole }: Bytes, at: number, first: Header): boolean | 'more' {
  let found = 0;
  for (let next = at + first.sizeInBytes; next < at + SCATTER_BYTES && found < 2; next++) {
    if (next + mainDataOffset(first) > bytes.length) return isWhole ? false : 'more';
    const header = parseHeader(bytes, next);
    if (header && sameEncoding(first, header) && isPlausible(bytes.subarray(next), header)) found++;
  }
  return found === 2;
}

/** Quiet PCM is full of layer 1 headers, and of free-format ones, so those need the longest chains. */
function chainNeeded({ layer, kbps }: Header, isBoundary: boolean): number {
  return (isBoundary ? 2 : 4) * (layer === 1 ? 3 : 1) * (kbps === 0 ? 2 : 1);
}

/** A free-format frame that needs no reservoir may be the first of another file, whose frames have another size. */
export const mayBeResized = (frame: Buffer, header: Header): boolean =>
  header.kbps === 0 && reachOf(frame, header) === 0;

/** The header with its true size, if a free-format file of another bitrate than `header`'s begins here. */
export function resized(input: Bytes, at: number, header: Header): Verdict {
  const { bytes, isWhole } = input;
  if (at + mainDataOffset(header) > bytes.length) return isWhole ? undefined : 'more';
  if (!mayBeResized(bytes.subarray(at), header)) return undefined;
  const measured = withFreeSize(input, at, header);
  if (typeof measured !== 'object') return measured;
  if (measured.sizeInBytes === header.sizeInBytes) return undefined;
  const needed = chainNeeded(measured, false);
  const chain = chainFrom(input, at, measured, needed);
  return chain === 'more' ? chain : chain.length === needed ? measured : undefined;
}

export function judge(input: Bytes, at: number, { isBoundary, previous }: Setting): Verdict {
  const { bytes, isWhole } = input;
  if (at + HEADER_BYTES > bytes.length) return isWhole ? undefined : 'more';
  let header: Verdict = parseHeader(bytes, at, previous && freeBytesOf(previous));
  if (!header) return undefined;
  const resumes = previous !== undefined && sameEncoding(previous, header);
  if (header.kbps === 0 && !resumes) {
    header = header.layer === 3 || isBoundary ? withFreeSize(input, at, header) : undefined;
    if (header === undefined || header === 'more') return header;
  } else if (header.kbps === 0) {
    const other = resized(input, at, header);
    if (other) return other;
  }
  if (at + header.sizeInBytes > bytes.length) return isWhole ? undefined : 'more';
  const isSound = isPlausible(bytes.subarray(at), header);
  if (resumes && isSound && (header.layer === 3 || header.kbps === previous.kbps)) return header;
  const needed = chainNeeded(header, isBoundary && isSound);
  const chain = chainFrom(input, at, header, needed);
  if (chain === 'more') return chain;
  if (chain.length === needed) return header;
  if (chain.endsCleanly && isSound && (isBoundary || (header.layer === 3 && chain.length > 1))) return header;
  const hasKin = isBoundary && isSound && header.layer > 1 && header.kbps > 0 && hasScatteredKin(input, at, header);
  return hasKin === 'more' ? hasKin : hasKin ? header : undefined;
}

/** The first frame that stands up to judgement. */
export function firstHeader(input: Bytes): Header | undefined {
  for (let at = input.bytes.indexOf(0xff); at >= 0; at = input.bytes.indexOf(0xff, at + 1)) {
    const verdict = judge(input, at, { isBoundary: at === 0 });
    if (typeof verdict === 'object') return verdict;
  }
  return undefined;
}

export const probe: Probe = (bytes, isWhole) => firstHeader({ bytes, isWhole }) !== undefined;

/** Four frames of layer 2 or 3. */
export const startsFirmly: StartTest = async (peek) => {
  let first: Header | undefined;
  for (let count = 0, at = 0; count < 4; count++) {
    const header = parseHeader(await peek(at + HEADER_BYTES), at);
    first ??= header;
    if (!header || header.layer === 1 || header.kbps === 0 || !sameStream(first!, header)) return false;
    at += header.sizeInBytes;
  }
  return true;
};
