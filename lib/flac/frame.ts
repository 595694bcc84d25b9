// Where a FLAC frame ends. It states no size, so its end is the first later header at which its CRC-16 comes to 0.
// A verdict never depends on how many bytes happen to be at hand: where they do not suffice, it is `more`.

import type { Probe } from '../formats';
import { startsTag, TAG_HEAD_BYTES } from '../tags/extent';
import { crc16, crc16Step } from './crc';
import { MAX_HEADER_BYTES, parseFrameHeader, sameShape, type FrameHeader, type StreamDefaults } from './header';

export interface Bytes {
  readonly bytes: Buffer;
  /** The stream ends where they do. */
  readonly isWhole: boolean;
  readonly defaults?: StreamDefaults;
}

export interface FrameEnd {
  readonly end: number;
  /** If not, junk follows, and the frame ends at `end` or sooner, or is damaged: only decoding it can tell. */
  readonly isCertain: boolean;
}

const SYNC = [Buffer.of(0xff, 0xf8), Buffer.of(0xff, 0xf9)];

/** The marker, and the header of STREAMINFO but for its first byte. */
export const startsStream = (bytes: Buffer, at: number): boolean =>
  bytes[at] === 0x66 && bytes.toString('latin1', at, at + 4) === 'fLaC' && bytes[at + 7] === 34;

/** Samples can imitate headers, but after this many that close no frame, the frame is damaged. */
const MAX_FALSE_HEADERS = 128;

/** A poor encoder's frame can be larger than its samples stored plainly, but not by this much. */
const maxFrameBytes = ({ frames, channels, bits }: FrameHeader): number => (frames * channels * bits) / 2 + 32 * 1024;

/** For the last frame of a stream, one before junk, and a damaged one. */
function endBefore(
  { bytes, isWhole, defaults }: Bytes,
  at: number,
  header: FrameHeader,
  limit: number,
): FrameEnd | undefined {
  let doubtful: FrameEnd | undefined;
  for (let end = at + 1, crc = 0; end <= limit; end++) {
    crc = crc16Step(crc, bytes[end - 1]!);
    if (end <= at + header.sizeInBytes + 2) continue;
    const next = bytes[end] === 0xff ? parseFrameHeader(bytes, end, defaults) : undefined;
    const isStream = startsStream(bytes, end);
    if (crc === 0) {
      if (next || isStream || (isWhole && end === bytes.length) || startsTag(bytes, end))
        return { end, isCertain: true };
      doubtful = { end, isCertain: false };
    }
    if (isStream || (next && sameShape(header, next) && next.number > header.number)) break;
  }
  return doubtful;
}

/** Undefined means that the frame at `at` is damaged, or is no frame. */
export function findEnd(input: Bytes, at: number, header: FrameHeader): FrameEnd | undefined | 'more' {
  const { bytes, isWhole, defaults } = input;
  const sync = SYNC[header.isVariable ? 1 : 0]!;
  let limit = at + Math.ceil(maxFrameBytes(header));
  let next = at + header.sizeInBytes;
  for (let crc = 0, checked = at, misses = 0; ; next++) {
    next = bytes.indexOf(sync, next);
    if (next < 0 || next > limit) break;
    if (!parseFrameHeader(bytes, next, defaults)) {
      if (!isWhole && next + MAX_HEADER_BYTES > bytes.length) return 'more';
      continue;
    }
    crc = crc16(bytes, checked, next, crc);
    checked = next;
    if (crc === 0) return { end: next, isCertain: true };
    if (++misses === MAX_FALSE_HEADERS) limit = next;
  }
  if (!isWhole && limit + TAG_HEAD_BYTES > bytes.length) return 'more';
  return endBefore(input, at, header, Math.min(limit, bytes.length));
}

/** The first frame that is certainly one. */
export function firstFrameIn(input: Bytes): { at: number; header: FrameHeader } | undefined {
  const { bytes, defaults } = input;
  for (let at = bytes.indexOf(0xff); at >= 0; at = bytes.indexOf(0xff, at + 1)) {
    const header = parseFrameHeader(bytes, at, defaults);
    const found = header && findEnd(input, at, header);
    if (typeof found === 'object' && found.isCertain) return { at, header: header! };
  }
  return undefined;
}

export const probe: Probe = (bytes, isWhole) => firstFrameIn({ bytes, isWhole }) !== undefined;
