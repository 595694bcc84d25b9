// Where a FLAC frame ends. It states no size, so its end is the first later header at which its CRC-16 comes to 0.
// A verdict never depends on how many bytes happen to be at hand: where they do not suffice, it is `more`.

import type { Bytes } from '../../io/verdict';
import type { Probe } from '../common/recognition';
import { startsTag, TAG_HEAD_BYTES } from '../../tags/extent';
import { crc16, crc16Step } from '../../codecs/flac/crc';
import {
  MAX_HEADER_BYTES,
  parseFrameHeader,
  sameShape,
  type FrameHeader,
  type StreamDefaults,
} from '../../codecs/flac/header';

export interface Search extends Bytes {
  readonly defaults?: StreamDefaults;
  /** How many headers in this stream have turned out to begin no frame. */
  readonly failures?: number;
}

export interface FrameEnd {
  readonly end: number;
  /** If not, junk follows, and the frame ends at `end` or sooner, or is damaged: only decoding it can tell. */
  readonly isCertain: boolean;
  /** Where the frame's end is not certain: the first places at which its CRC comes to 0. */
  readonly possibleEnds?: readonly number[];
}

const SYNC = [Buffer.of(0xff, 0xf8), Buffer.of(0xff, 0xf9)];

/** The marker, and the header of STREAMINFO but for its first byte. */
export const startsStream = (bytes: Buffer, at: number): boolean =>
  bytes[at] === 0x66 && bytes.toString('latin1', at, at + 4) === 'fLaC' && bytes[at + 7] === 34;

/**
 * Samples can imitate headers, but after this many that close no frame, the frame is damaged. Patience runs out with
 * each failure, or a stream of nothing but headers would be searched over and over.
 */
const maxFalseHeaders = (failures: number): number => Math.max(4, 128 / 2 ** failures);

/** A poor encoder's frame can be larger than its samples stored plainly, but not by this much. */
const maxFrameBytes = ({ frames, channels, bits }: FrameHeader): number => (frames * channels * bits) / 2 + 32 * 1024;

/** A CRC comes to 0 by chance once in 64 KiB, but stays 0 all through a run of zeros. */
const MAX_POSSIBLE_ENDS = 16;

/** For the last frame of a stream, one before junk, and a damaged one. */
function endBefore(
  { bytes, isWhole, defaults }: Search,
  at: number,
  header: FrameHeader,
  limit: number,
): FrameEnd | undefined {
  const possibleEnds: number[] = [];
  let doubtful: FrameEnd | undefined;
  let isSettled = false;
  for (let end = at + 1, crc = 0; end <= limit; end++) {
    crc = crc16Step(crc, bytes[end - 1]!);
    if (end <= at + header.sizeInBytes + 2) continue;
    const next = bytes[end] === 0xff ? parseFrameHeader(bytes, end, defaults) : undefined;
    const isStream = startsStream(bytes, end);
    if (crc === 0) {
      if (next || isStream || (isWhole && end === bytes.length) || startsTag(bytes, end))
        return { end, isCertain: true };
      if (!isSettled) doubtful = { end, isCertain: false, possibleEnds };
      if (!isSettled && possibleEnds.length < MAX_POSSIBLE_ENDS) possibleEnds.push(end);
    }
    if (isStream || (next && sameShape(header, next) && next.number > header.number)) break;
    // Frames of another stream may follow the junk, and a CRC of 0 among them is chance.
    if (doubtful && next && (sameShape(header, next) || next.number === 0)) isSettled = true;
  }
  return doubtful;
}

/** Undefined means that the frame at `at` is damaged, or is no frame. */
export function findEnd(input: Search, at: number, header: FrameHeader): FrameEnd | undefined | 'more' {
  const { bytes, isWhole, defaults, failures = 0 } = input;
  const sync = SYNC[header.isVariable ? 1 : 0]!;
  let limit = at + Math.ceil(maxFrameBytes(header));
  let next = at + header.sizeInBytes;
  let checked = at;
  for (let crc = 0, misses = 0; ; next++) {
    next = bytes.indexOf(sync, next);
    if (next < 0 || next > limit) break;
    if (!parseFrameHeader(bytes, next, defaults)) {
      if (!isWhole && next + MAX_HEADER_BYTES > bytes.length) return 'more';
      continue;
    }
    crc = crc16(bytes, checked, next, crc);
    checked = next;
    if (crc === 0) return { end: next, isCertain: true };
    if (++misses === maxFalseHeaders(failures)) limit = next;
  }
  if (!isWhole && limit + TAG_HEAD_BYTES > bytes.length) return 'more';
  // The usual end of a file, found without looking at each byte.
  const isLast = isWhole && checked === at && limit >= bytes.length && bytes.length > at + header.sizeInBytes + 2;
  if (isLast && crc16(bytes, at, bytes.length) === 0) return { end: bytes.length, isCertain: true };
  return endBefore(input, at, header, Math.min(limit, bytes.length));
}

/** The frames that are certainly frames. */
export function* framesIn(input: Search): Generator<{ at: number; end: number; header: FrameHeader }, void> {
  const { bytes, defaults } = input;
  for (let at = bytes.indexOf(0xff), failures = 0; at >= 0; at = bytes.indexOf(0xff, at + 1)) {
    const header = parseFrameHeader(bytes, at, defaults);
    if (!header) continue;
    const found = findEnd({ ...input, failures }, at, header);
    if (typeof found === 'object' && found.isCertain) {
      yield { at, end: found.end, header };
      at = found.end - 1;
    } else failures++;
  }
}

export const probe: Probe = (bytes, isWhole) =>
  startsStream(bytes, bytes.indexOf('fLaC')) || !framesIn({ bytes, isWhole }).next().done;
