// Finds a place in a FLAC file by the numbers in its frames' headers. A seek table is not needed, and not trusted.

import type { ByteSource } from '../../io/source';
import { framesIn, startsStream } from './frame';
import { sameShape, type FrameHeader, type StreamDefaults } from '../../codecs/flac/header';
import type { StreamInfo } from '../../codecs/flac/metadata';

export interface Landmark {
  readonly offset: number;
  readonly header: FrameHeader;
}

interface Found extends Landmark {
  readonly sizeInBytes: number;
}

/** What a seek aims for, numbered as the stream's frame headers are. */
export interface Goal {
  readonly wanted: number;
  /** Where the stream ends, if it says. */
  readonly end: number | undefined;
  /** Frames of PCM for each number. */
  readonly step: number;
}

/** How much to read in search of a frame: first a usual frame or two, and at last two of the largest. */
const PROBE_SIZES = [32 * 1024, 256 * 1024, 8 * 1024 * 1024];

/** Nearer than this, walking from frame to frame is as quick. */
const NEAR_BYTES = 32 * 1024;

const SEARCH_BYTES = 256 * 1024;

/** What `startsStream` looks at. */
const MARKER_BYTES = 8;

function landmarkAfter(source: ByteSource, offset: number, defaults?: StreamDefaults): Found | undefined {
  for (const size of PROBE_SIZES) {
    const bytes = source.readAt(offset, size);
    const [found] = framesIn({ bytes, isWhole: bytes.length < size, defaults });
    if (found) return { offset: offset + found.at, header: found.header, sizeInBytes: found.end - found.at };
    if (bytes.length < size) break;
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

/** Whether the marker of a stream lies between two offsets. */
function holdsMarker(source: ByteSource, from: number, to: number): boolean {
  for (let offset = from; offset < to; offset += SEARCH_BYTES) {
    const bytes = source.readAt(offset, Math.min(SEARCH_BYTES, to - offset) + MARKER_BYTES - 1);
    for (let at = bytes.indexOf('fLaC'); at >= 0; at = bytes.indexOf('fLaC', at + 1)) {
      if (startsStream(bytes, at)) return true;
    }
  }
  return false;
}

/**
 * A frame of the same stream as `first`, as late as possible, whose number is at most `wanted`.
 *
 * The numbers of an appended stream must not be taken for this one's. So a step is only a quarter of the way come, or of
 * the way likely to be left: the other is then met near its start, where its numbers are too low. That is no guard if
 * its frames are far smaller, or if the end is unknown. Such a step is searched for a marker.
 */
export function frameUpTo(
  source: ByteSource,
  first: Landmark,
  { wanted, end, step }: Goal,
  info?: StreamInfo,
): Landmark {
  let low = first;
  let high = source.sizeInBytes!;
  while (high - low.offset > NEAR_BYTES) {
    const bytesCome = low.offset - first.offset;
    const bytesPerNumber = bytesCome / Math.max(1, low.header.number - first.header.number);
    const bytesLeft = end === undefined ? Infinity : (end - low.header.number) * bytesPerNumber;
    const offset = low.offset + 1 + Math.floor(Math.min(bytesCome / 4, bytesLeft / 4, (high - low.offset) / 2));
    const found = landmarkAfter(source, offset, info);
    const fits = found && found.offset < high && found.header.number <= wanted && mayLeadTo(low, found, info);
    const isDoubtful =
      fits && (end === undefined || found.sizeInBytes < (bytesPerNumber * found.header.frames) / step / 2);
    if (fits && !(isDoubtful && holdsMarker(source, low.offset, found.offset))) low = found;
    else high = offset;
  }
  return low;
}
