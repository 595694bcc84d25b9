// Reads what a decoder needs from the metadata blocks of a FLAC stream.

import {
  BLOCK_HEADER_BYTES,
  BLOCK_TYPE,
  IS_LAST,
  MARKER,
  MASK_FIELD,
  parseStreamInfo,
  STREAMINFO_BYTES,
  type StreamInfo,
} from '../../codecs/flac/metadata';
import type { ByteSource } from '../../io/source';
import { findComment } from '../../tags/vorbis-comment';

export interface Metadata {
  info?: StreamInfo;
  channelMask?: number;
}

/** Whether a block or a frame begins here, or the stream ends. A block of a type yet to be defined must be small. */
function mayFollow(head: Buffer): boolean {
  if (head.length < BLOCK_HEADER_BYTES) return head.length === 0;
  if (head[0] === 0xff) return head[1]! >> 1 === 0x7c;
  const type = head[0]! & ~IS_LAST;
  return type === BLOCK_TYPE.streamInfo
    ? head.readUIntBE(1, 3) === STREAMINFO_BYTES
    : type <= BLOCK_TYPE.picture || head[1] === 0;
}

/**
 * Reads the blocks, if the source stands at the marker. It stops before one whose size leads nowhere, to lose no audio.
 */
export async function readMetadata(source: ByteSource): Promise<Metadata> {
  const metadata: Metadata = {};
  if (!(await source.peek(MARKER.length)).equals(MARKER)) return metadata;
  source.consume(MARKER.length);
  for (let isLast = false; !isLast && (await source.fill(BLOCK_HEADER_BYTES)) && source.window[0] !== 0xff;) {
    const end = BLOCK_HEADER_BYTES + source.window.readUIntBE(1, 3);
    const block = await source.peek(end + BLOCK_HEADER_BYTES);
    const type = block[0]! & ~IS_LAST;
    const body = block.subarray(BLOCK_HEADER_BYTES, end);
    if (type === BLOCK_TYPE.streamInfo && body.length >= STREAMINFO_BYTES) metadata.info ??= parseStreamInfo(body);
    if (type === BLOCK_TYPE.comment)
      metadata.channelMask = parseInt(findComment(body, MASK_FIELD) ?? '', 16) || undefined;
    if (block.length < end || !mayFollow(block.subarray(end))) break;
    isLast = (block[0]! & IS_LAST) !== 0 && (block.length === end || block[end] === 0xff);
    source.consume(end);
  }
  return metadata;
}
