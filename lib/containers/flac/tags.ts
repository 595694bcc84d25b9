// FLAC's tags are among the metadata blocks that follow its marker.

import { checkHeldSize } from '../../base/limits';
import type { ByteSource } from '../../io/source';
import { parseBlocks, type FlacBlock } from '../../tags/flac-blocks';
import { regionOf, within, type Region } from '../../tags/region';
import { checkItemCount, type ReadTagsOptions, type StoredTags } from '../../tags/tags';

const MARKER = 'fLaC';
const BLOCK_HEADER_BYTES = 4;
const IS_LAST = 0x80;
const FRAME_SYNC = 0xff;

export interface StoredBlocks {
  /** Their bodies are not read until they are looked at. */
  readonly blocks: FlacBlock<Region>[];
  /** The size of the marker and the blocks. */
  readonly sizeInBytes: number;
  /** Whether a frame follows them, or the end. */
  readonly isSound: boolean;
}

/** `stream` begins at the marker. The flag for the last block is often wrong, so it is the first frame that ends them. */
export function storedBlocks(stream: Region): StoredBlocks {
  const blocks: FlacBlock<Region>[] = [];
  if (stream.subarray(0, MARKER.length).toString('latin1') !== MARKER)
    return { blocks, sizeInBytes: 0, isSound: false };
  let [at, isPastLast] = [MARKER.length, false];
  for (;;) {
    const header = stream.subarray(at, at + BLOCK_HEADER_BYTES);
    if (header.length === 0 || header[0] === FRAME_SYNC) return { blocks, sizeInBytes: at, isSound: true };
    const type = header[0]! & ~IS_LAST;
    const end = header.length < BLOCK_HEADER_BYTES ? Infinity : at + BLOCK_HEADER_BYTES + header.readUIntBE(1, 3);
    // Past the block that says it is the last, only a type that FLAC defines is believed.
    if (isPastLast && (type === 0 || type > 6 || end > stream.length))
      return { blocks, sizeInBytes: at, isSound: true };
    if (end > stream.length) return { blocks, sizeInBytes: at, isSound: false };
    checkItemCount("FLAC's metadata", blocks.push([type, within(stream, at + BLOCK_HEADER_BYTES, end)]));
    checkHeldSize("FLAC's metadata", (at = end));
    isPastLast ||= header[0]! >= IS_LAST;
  }
}

export const blocksAt = (source: ByteSource): StoredBlocks =>
  storedBlocks(regionOf(source, { offset: source.offset, sizeInBytes: Infinity }));

export function findTags(source: ByteSource, options: ReadTagsOptions): StoredTags[] {
  const { blocks, sizeInBytes } = blocksAt(source);
  return [{ ...parseBlocks(blocks, options), sizeInBytes }];
}
