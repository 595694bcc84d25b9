// Finds a place in a FLAC file by the numbers in its frames' headers. A seek table is not needed, and not trusted.

import type { ByteSource } from '../io/source';
import { firstFrameIn } from './frame';
import { sameShape, type FrameHeader, type StreamDefaults } from './header';

export interface Landmark {
  readonly offset: number;
  readonly header: FrameHeader;
}

/** From the usual frame or two up to two of the largest. */
const PROBE_SIZES = [32 * 1024, 256 * 1024, 8 * 1024 * 1024];

/** Nearer than this, walking from frame to frame is as quick. */
const NEAR_BYTES = 32 * 1024;

function landmarkAfter(source: ByteSource, offset: number, defaults?: StreamDefaults): Landmark | undefined {
  for (const size of PROBE_SIZES) {
    const bytes = source.readAt(offset, size);
    const found = firstFrameIn({ bytes, isWhole: bytes.length < size, defaults });
    if (found || bytes.length < size) return found && { offset: offset + found.at, header: found.header };
  }
  return undefined;
}

/**
 * A frame of the same stream as `first`, as late as possible, whose number is at most `wanted`.
 * Steps grow by only a quarter: another stream appended to this one is then met near its start, where its numbers are
 * too low to be taken for this one's.
 */
export function frameUpTo(source: ByteSource, first: Landmark, wanted: number, defaults?: StreamDefaults): Landmark {
  let low = first;
  let high = source.sizeInBytes!;
  while (high - low.offset > NEAR_BYTES) {
    const offset = low.offset + 1 + Math.floor(Math.min((low.offset - first.offset) / 4, (high - low.offset) / 2));
    const found = landmarkAfter(source, offset, defaults);
    const isUsable = found && found.offset < high && sameShape(first.header, found.header);
    if (isUsable && found.header.number > low.header.number && found.header.number <= wanted) low = found;
    else high = offset;
  }
  return low;
}
