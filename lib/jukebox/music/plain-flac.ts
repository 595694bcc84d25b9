// Describes an ordinary FLAC file in two or three reads, at a fifth of the cost of `describe`, which would otherwise
// be most of a scan's time. Whatever is out of the ordinary is left to `describe`, and the answers are the same.

import { BLOCK_HEADER_BYTES, BLOCK_TYPE, IS_LAST, MARKER, STREAMINFO_BYTES } from '../../codecs/flac/metadata';
import { isChapterField } from '../../tags/chapters';
import { fieldName, PICTURE_FIELD, type Field } from '../../tags/tags';
import { unmarkedText } from '../../tags/text';
import { memoized, packTags, type Description } from './track';

/** Reads at an offset, and gives the count. */
export type ReadAt = (into: Buffer, count: number, offset: number) => number;

const FIRST_READ_BYTES = 4096;
const MAX_BLOCKS = 32;
const MAX_COMMENTS = 1000;
const MAX_RATE = 768_000;
/** ID3v1's size. The other tags that may follow the audio end in a mark, which lies within this too. */
const TRAILER_BYTES = 128;
const TRAILER = /^TAG|APETAGEX|LYRICS200/;

/** A larger block of comments is out of the ordinary. */
const window = Buffer.alloc(64 * 1024);

/** Empty for a field that needs more than to be listed. */
const plainName = memoized((written) => {
  const name = /^[ -}]+$/.test(written) ? fieldName(written) : '';
  return isChapterField(name) || name === PICTURE_FIELD || name.startsWith('COVERART') ? '' : name;
});

/** The block is in the window, from `start` to `end`. */
function plainFields(start: number, end: number, tagEncoding?: string): Field[] | undefined {
  const text = window.toString('latin1', start, end);
  const wordAt = (at: number): number => (at + 4 <= text.length ? window.readUInt32LE(start + at) : Infinity);
  const fields: Field[] = [];
  let at = 4 + wordAt(0) + 4;
  const count = wordAt(at - 4);
  if (count > MAX_COMMENTS) return undefined;
  for (let index = 0; index < count; index++) {
    const [from, equals] = [at + 4, text.indexOf('=', at + 4)];
    at = from + wordAt(at);
    const name = equals >= 0 && equals < at && at <= text.length ? plainName(text.slice(from, equals)) : '';
    if (name === '') return undefined;
    const value = text.slice(equals + 1, at);
    const isAscii = !/[\x80-\xff]/.test(value);
    if (value !== '')
      fields.push([name, isAscii ? value : unmarkedText(window.subarray(start + equals + 1, start + at), tagEncoding)]);
  }
  return fields;
}

export function describePlainFlac(readAt: ReadAt, sizeInBytes: number, tagEncoding?: string): Description | undefined {
  let [windowAt, windowBytes] = [0, 0];

  /** Where these bytes of the file are in the window; -1 if the file lacks them or they do not fit. */
  function load(offset: number, count: number): number {
    if (offset < windowAt || offset + count > windowAt + windowBytes) {
      windowBytes = readAt(window, Math.min(window.length, Math.max(count, FIRST_READ_BYTES)), (windowAt = offset));
    }
    return offset + count <= windowAt + windowBytes ? offset - windowAt : -1;
  }

  let at = MARKER.length + BLOCK_HEADER_BYTES + STREAMINFO_BYTES;
  if (sizeInBytes < TRAILER_BYTES || load(0, at) < 0 || window.readUInt32BE(0) !== MARKER.readUInt32BE(0))
    return undefined;
  if (window.readUInt32BE(MARKER.length) !== STREAMINFO_BYTES) return undefined;
  // From byte 18: the rate in 20 bits, channels less one in 3, bits less one in 5, and the count of frames in 36.
  const shape = window.readUInt32BE(18);
  const [rate, channels, bits] = [shape >>> 12, ((shape >> 9) & 7) + 1, ((shape >> 4) & 31) + 1];
  const frames = (shape & 15) * 2 ** 32 + window.readUInt32BE(22);
  if (frames === 0 || rate === 0 || rate > MAX_RATE || channels > 2 || bits < 8) return undefined;

  let fields: Field[] | undefined;
  for (let count = 0, isLast = false; !isLast; count++) {
    const headerAt = count < MAX_BLOCKS ? load(at, BLOCK_HEADER_BYTES) : -1;
    if (headerAt < 0) return undefined;
    const [type, bodyBytes] = [window[headerAt]! & ~IS_LAST, window.readUIntBE(headerAt + 1, 3)];
    isLast = window[headerAt]! >= IS_LAST;
    at += BLOCK_HEADER_BYTES;
    if (type === BLOCK_TYPE.comment) {
      const bodyAt = fields ? -1 : load(at, bodyBytes);
      if (!(fields = bodyAt < 0 ? undefined : plainFields(bodyAt, bodyAt + bodyBytes, tagEncoding))) return undefined;
    } else if (type === BLOCK_TYPE.streamInfo || type > BLOCK_TYPE.picture) return undefined;
    at += bodyBytes;
  }
  // A frame must follow, and no tag must follow the frames.
  if (window[load(at, 1)] !== 0xff) return undefined;
  const trailerAt = load(sizeInBytes - TRAILER_BYTES, TRAILER_BYTES);
  if (trailerAt < 0 || TRAILER.test(window.toString('latin1', trailerAt, trailerAt + TRAILER_BYTES))) return undefined;
  return { seconds: frames / rate, format: `${rate}:${bits}:${channels}`, tags: packTags(fields ?? []) };
}
