// The blocks between FLAC's marker and its first frame. Each has a flag for the last, 7 bits of type and 24 of size.

import { unsupported } from '../../base/errors';
import type { ByteSource } from '../../io/source';
import { findComment } from '../../tags/vorbis-comment';

export const MARKER = Buffer.from('fLaC');
export const BLOCK_TYPE = { streamInfo: 0, padding: 1, comment: 4, picture: 6 } as const;
export const MAX_BLOCK_BYTES = 2 ** 24 - 1;
export const MASK_FIELD = 'WAVEFORMATEXTENSIBLE_CHANNEL_MASK';

const BLOCK_HEADER_BYTES = 4;
const STREAMINFO_BYTES = 34;
const IS_LAST = 0x80;

/** A count or a size of 0 means unknown, as does an MD5 of zeros. */
export interface StreamInfo {
  readonly minBlockFrames: number;
  readonly maxBlockFrames: number;
  readonly minFrameBytes: number;
  readonly maxFrameBytes: number;
  readonly rate: number;
  readonly channels: number;
  readonly bits: number;
  readonly totalFrames: number;
  readonly md5: Buffer;
}

export interface Metadata {
  info?: StreamInfo;
  channelMask?: number;
}

/** Block sizes 16 and 16, frame sizes 24 and 24, rate 20, channels less one 3, bits less one 5, total 36, MD5 128. */
function parseStreamInfo(body: Buffer): StreamInfo {
  const shape = body.readUInt32BE(10);
  return {
    minBlockFrames: body.readUInt16BE(0),
    maxBlockFrames: body.readUInt16BE(2),
    minFrameBytes: body.readUIntBE(4, 3),
    maxFrameBytes: body.readUIntBE(7, 3),
    rate: shape >>> 12,
    channels: ((shape >> 9) & 7) + 1,
    bits: ((shape >> 4) & 31) + 1,
    totalFrames: (shape & 15) * 2 ** 32 + body.readUInt32BE(14),
    md5: Buffer.from(body.subarray(18, STREAMINFO_BYTES)),
  };
}

export function streamInfoBlock(info: StreamInfo): Buffer {
  const body = Buffer.alloc(STREAMINFO_BYTES);
  const total = info.totalFrames < 2 ** 36 ? info.totalFrames : 0;
  body.writeUInt16BE(info.minBlockFrames, 0);
  body.writeUInt16BE(info.maxBlockFrames, 2);
  body.writeUIntBE(info.minFrameBytes, 4, 3);
  body.writeUIntBE(info.maxFrameBytes, 7, 3);
  body.writeInt32BE((info.rate << 12) | ((info.channels - 1) << 9) | ((info.bits - 1) << 4) | (total / 2 ** 32), 10);
  body.writeUInt32BE(total % 2 ** 32, 14);
  info.md5.copy(body, 18);
  return body;
}

/** The marker and the blocks. */
export function metadataBytes(blocks: readonly (readonly [type: number, body: Uint8Array])[]): Buffer {
  const parts = blocks.flatMap(([type, body], index) => {
    if (body.length > MAX_BLOCK_BYTES) {
      throw unsupported(`a picture or tags of ${body.length} bytes do not fit FLAC's limit of 16 MiB`);
    }
    const header = Buffer.alloc(BLOCK_HEADER_BYTES);
    header.writeUInt32BE(body.length);
    header[0] = type | (index === blocks.length - 1 ? IS_LAST : 0);
    return [header, body];
  });
  return Buffer.concat([MARKER, ...parts]);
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
 * A body is valid only while `onBlock` runs.
 */
export async function readMetadata(
  source: ByteSource,
  onBlock?: (type: number, body: Buffer) => void,
): Promise<Metadata> {
  const metadata: Metadata = {};
  if (!(await source.peek(MARKER.length)).equals(MARKER)) return metadata;
  source.consume(MARKER.length);
  for (let isLast = false; !isLast && (await source.fill(BLOCK_HEADER_BYTES)) && source.window[0] !== 0xff;) {
    const end = BLOCK_HEADER_BYTES + source.window.readUIntBE(1, 3);
    const block = await source.peek(end + BLOCK_HEADER_BYTES);
    const type = block[0]! & ~IS_LAST;
    const body = block.subarray(BLOCK_HEADER_BYTES, end);
    onBlock?.(type, body);
    if (type === BLOCK_TYPE.streamInfo && body.length >= STREAMINFO_BYTES) metadata.info ??= parseStreamInfo(body);
    if (type === BLOCK_TYPE.comment)
      metadata.channelMask = parseInt(findComment(body, MASK_FIELD) ?? '', 16) || undefined;
    if (block.length < end || !mayFollow(block.subarray(end))) break;
    isLast = (block[0]! & IS_LAST) !== 0 && (block.length === end || block[end] === 0xff);
    source.consume(end);
  }
  return metadata;
}
