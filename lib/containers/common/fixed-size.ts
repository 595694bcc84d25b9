// Audio that lies in a container as one run of blocks of one size, such as PCM frames. WAV, AU and AIFF all end here.

import { clockTime } from '../../base/text';
import type { ByteSource } from '../../io/source';
import type { DemuxContext } from '../../stream/context';
import type { CodecParameters, PacketBatch, PacketClock, Track } from '../../stream/track';
import { startsTrailer } from './trailer';

export interface Extent {
  /** Infinity if the audio runs to the end of the stream. */
  readonly sizeInBytes: number;
  /** The stream may end sooner without being damaged. */
  readonly isPlaceholder: boolean;
  /** The length that the header states apart from the size. It is believed if it ends within the last block. */
  readonly frames?: number;
  /** Whether one of the container's own chunks begins this many bytes ahead of the source. */
  readonly startsChunk?: (at: number) => Promise<boolean>;
}

export const TO_THE_END: Extent = { sizeInBytes: Infinity, isPlaceholder: true };

const SIZE_RANGE = 2 ** 32;

/** A bound on the size of the tags that may follow the audio. */
const MAX_TRAILER_BYTES = 16 * 1024 * 1024;

/** The true size of the audio at which the source stands, where a file shows that a size of 32 bits has wrapped round. */
export function unwrappedSize(source: ByteSource, sizeInBytes: number): number {
  const beyond = (source.sizeInBytes ?? 0) - source.offset - sizeInBytes;
  const hasWrapped = beyond >= SIZE_RANGE && beyond % SIZE_RANGE <= MAX_TRAILER_BYTES;
  return hasWrapped ? sizeInBytes + beyond - (beyond % SIZE_RANGE) : sizeInBytes;
}

function blockOf({ block }: PacketClock): NonNullable<PacketClock['block']> {
  if (!block) throw new Error('the codec has no fixed blocks');
  return block;
}

function statedEnd({ sizeInBytes, frames = 0 }: Extent, clock: PacketClock): number {
  const block = blockOf(clock);
  const padding = Math.ceil(sizeInBytes / block.sizeInBytes) * block.frames - frames;
  return frames > 0 && padding > 0 && padding < block.frames ? frames : Infinity;
}

async function* batches(
  source: ByteSource,
  extent: Extent,
  clock: PacketClock,
  from: number,
  context: DemuxContext,
): AsyncGenerator<PacketBatch> {
  const block = blockOf(clock);
  const start = source.offset;
  let end = statedEnd(extent, clock);
  source.endAt(start + extent.sizeInBytes);
  // Only a file can tell beforehand that the blocks to be skipped are all there. A pipe must be read anyway.
  const present = Math.floor(((source.sizeInBytes ?? start) - start) / block.sizeInBytes);
  const skipped = Math.max(0, Math.min(present, Math.floor(from / block.frames)));
  await source.skip(skipped * block.sizeInBytes);
  let position = skipped * block.frames;

  /** Frames of PCM go together, as one packet. */
  function batchOf(data: Buffer): PacketBatch {
    const count = block.frames === 1 ? Math.min(1, data.length) : Math.ceil(data.length / block.sizeInBytes);
    const sizes = new Array<number>(count).fill(data.length / count);
    const frames = sizes.map((size) => clock.framesIn(data.subarray(0, size)) ?? 0);
    const batch = { data, sizes, frames, position, end };
    position += count * (frames[0] ?? 0);
    return batch;
  }

  if (skipped > 0) yield batchOf(Buffer.alloc(0));
  for await (const blocks of source.chunks(block.sizeInBytes)) yield batchOf(blocks);
  let partialBytes = source.buffered;
  source.endAt(Infinity);
  if (context.ignoreLength && !(await startsTrailer(source, partialBytes, extent, context))) {
    if (await source.fill(partialBytes + 1)) end = Infinity;
    for await (const blocks of source.chunks(block.sizeInBytes)) yield batchOf(blocks);
    partialBytes = source.buffered;
  }
  const partial = await source.take(partialBytes);
  if (block.frames > 1 && clock.framesIn(partial)) yield batchOf(partial);
  const found = source.offset - start;
  if (found < extent.sizeInBytes && !extent.isPlaceholder && !context.ignoreLength) {
    const time = clockTime(Math.min(position, end) / clock.format.rate);
    const fault = `${found} of the ${extent.sizeInBytes} bytes of audio that the header declares`;
    context.damage.add(`cut short at ${time}: ${fault}`);
  }
}

/** The audio at which the source stands. Reading its packets leaves the source at its end. */
export function fixedSizeTrack(
  source: ByteSource,
  parameters: CodecParameters,
  extent: Extent,
  context: DemuxContext,
): Track {
  return {
    parameters,
    packets: (clock, from) => batches(source, extent, clock, from, context),
    statedFrames(clock) {
      if (context.ignoreLength) return undefined;
      const block = blockOf(clock);
      const sizeInBytes = Math.min(extent.sizeInBytes, source.sizeInBytes! - source.offset);
      const partial = clock.framesIn(Buffer.alloc(sizeInBytes % block.sizeInBytes)) ?? 0;
      return Math.min(statedEnd(extent, clock), Math.floor(sizeInBytes / block.sizeInBytes) * block.frames + partial);
    },
  };
}
