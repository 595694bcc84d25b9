// What retagging WAV and AIFF share: the ID3v2 chunk, and the size of the whole.

import { malformed, unsupported } from '../../base/errors';
import type { ByteSource } from '../../io/source';
import type { Splice, TagEdit } from '../../tags/edit';
import { ID3V2_HEADER_BYTES, id3v2Size } from '../../tags/extent';
import { editedId3v2 } from '../../tags/id3v2-editor';
import { editedLesserId3v2 } from '../../tags/surrounding-editor';
import { CHUNK_HEADER_BYTES, isPlaceholderSize, SEE_DS64 } from './chunks';
import type { PlacedChunk, TagChunks } from './tags';

export interface ChunkSplice extends Splice {
  readonly parts: readonly Uint8Array[];
}

function sizeBytes(size: number, bigEndian: boolean): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(size);
  return bigEndian ? bytes.reverse() : bytes;
}

/** No bytes at all for an empty body. */
export function chunkParts(id: string, body: Uint8Array, bigEndian: boolean): Uint8Array[] {
  const header = [Buffer.from(id, 'latin1'), sizeBytes(body.length, bigEndian)];
  return body.length > 0 ? [...header, body, Buffer.alloc(body.length % 2)] : [];
}

/** A new chunk goes before the audio, where it is found even if the audio's size is unknown or wrong. */
export function inserted({ audioOffset }: TagChunks, parts: readonly Uint8Array[]): ChunkSplice {
  if (audioOffset === undefined) throw malformed('there is no chunk of audio');
  return { offset: audioOffset, sizeInBytes: 0, parts };
}

export const replaced = ({ offset, sizeInBytes }: PlacedChunk, parts: readonly Uint8Array[]): ChunkSplice => ({
  offset,
  sizeInBytes,
  parts,
});

/** `newId` is the id of the chunk, if it must be made. */
export function id3Splices(chunks: TagChunks, newId: string, edit: TagEdit): ChunkSplice[] {
  const { bigEndian } = chunks;
  const tags = chunks.id3.filter(({ body }) => id3v2Size(body.subarray(0, ID3V2_HEADER_BYTES), 0) > 0);
  if (tags.length === 0) return [inserted(chunks, chunkParts(newId, editedId3v2(undefined, edit), bigEndian))];
  return tags.map((chunk, index) => {
    const tag = (index === 0 ? editedId3v2 : editedLesserId3v2)(chunk.body, edit);
    return replaced(chunk, chunkParts(chunk.id, tag, bigEndian));
  });
}

/** Adds the splice that restates the size of the file that begins at `start`. One that was a placeholder stays so. */
export function withFormSize(
  source: ByteSource,
  start: number,
  chunks: TagChunks,
  splices: readonly ChunkSplice[],
): Splice[] {
  const { bigEndian, ds64 } = chunks;
  const field = source.readAt(start + 4, 4);
  const short = bigEndian ? field.readUInt32BE() : field.readUInt32LE();
  const isLong = short === SEE_DS64 && ds64 !== undefined && ds64.body.length >= 8;
  const size = isLong ? Number(ds64.body.subarray(0, 8).readBigUInt64LE()) : short;
  const trueSize = source.sizeInBytes! - start - CHUNK_HEADER_BYTES;
  if (size !== trueSize && (isLong ? size === 0 || size > Number.MAX_SAFE_INTEGER : isPlaceholderSize(size)))
    return [...splices];
  // Past 4 GiB, a size may have wrapped round.
  const hasWrapped = !isLong && trueSize > SEE_DS64;
  const inside = splices.filter(({ offset }) => hasWrapped || offset < start + CHUNK_HEADER_BYTES + size);
  const growth = inside.reduce(
    (sum, { sizeInBytes, parts }) => parts.reduce((more, { length }) => more + length, sum - sizeInBytes),
    0,
  );
  if (!isLong && !hasWrapped && size + growth >= SEE_DS64)
    throw unsupported('the tags would take it past the limit of 4 GiB');
  const bytes = isLong ? Buffer.alloc(8) : sizeBytes((size + growth) >>> 0, bigEndian);
  if (isLong) bytes.writeBigUInt64LE(BigInt(Math.max(0, size + growth)));
  const offset = isLong ? ds64.offset + CHUNK_HEADER_BYTES : start + 4;
  return [{ offset, sizeInBytes: bytes.length, parts: [bytes] }, ...splices];
}
