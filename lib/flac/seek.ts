// Finds a place in a FLAC file by the numbers in its frames' headers. A seek table is not needed, and not trusted.

import type { ByteSource } from '../io/source';
import { framesIn } from './frame';
import { sameShape, type FrameHeader, type StreamDefaults } from './header';
import type { StreamInfo } from './metadata';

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
    const [found] = framesIn({ bytes, isWhole: bytes.length < size, defaults });
    if (found || bytes.length < size) return found && { offset: offset + found.at, header: found.header };
  }
  return undefined;
}

/** The header of the last frame in the file. */
export function lastHeader(source: ByteSource, defaults?: StreamDefaults): FrameHeader | undefined {
  for (const size of PROBE_SIZES) {
    const bytes = source.readAt(Math.max(0, source.sizeInBytes! - size), size);
    let last: FrameHeader | undefined;
    for (const { header } of framesIn({ bytes, isWhole: true, defaults })) last = header;
    if (last || bytes.length < size) return last;
  }
  return undefined;
}

/** Whether the frames from one to the other could take up the bytes between them, where the header bounds their size. */
function mayLeadTo(from: Landmark, to: Landmark, info: StreamInfo | undefined): boolean {
  const count = to.header.number - from.header.number;
  const sizeInBytes = to.offset - from.offset;
  if (count <= 0 || !sameShape(from.header, to.header)) return false;
  if (!info?.maxFrameBytes || info.minBlockFrames !== info.maxBlockFrames || from.header.isVariable) return true;
  return sizeInBytes <= count * info.maxFrameBytes && sizeInBytes >= count * info.minFrameBytes;
}

/**
 * A frame of the same stream as `first`, as late as possible, whose number is at most `wanted`.
 * Steps grow by only a quarter: another stream appended to this one is then met near its start, where its numbers are
 * too low to be taken for this one's.
 */
export function frameUpTo(source: ByteSource, first: Landmark, wanted: number, info?: StreamInfo): Landmark {
  let low = first;
  let high = source.sizeInBytes!;
  while (high - low.offset > NEAR_BYTES) {
    const offset = low.offset + 1 + Math.floor(Math.min((low.offset - first.offset) / 4, (high - low.offset) / 2));
    const found = landmarkAfter(source, offset, info);
    if (found && found.offset < high && found.header.number <= wanted && mayLeadTo(low, found, info)) low = found;
    else high = offset;
  }
  return low;
}
