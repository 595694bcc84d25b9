// The blocks between FLAC's marker and its first frame. Each has a flag for the last, 7 bits of type and 24 of size.

import { unsupported } from '../../base/errors';

export const MARKER = Buffer.from('fLaC');
export const BLOCK_TYPE = { streamInfo: 0, padding: 1, seekTable: 3, comment: 4, picture: 6 } as const;
export const MAX_BLOCK_BYTES = 2 ** 24 - 1;
export const MASK_FIELD = 'WAVEFORMATEXTENSIBLE_CHANNEL_MASK';

export const BLOCK_HEADER_BYTES = 4;
export const STREAMINFO_BYTES = 34;
export const IS_LAST = 0x80;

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

/** Block sizes 16 and 16, frame sizes 24 and 24, rate 20, channels less one 3, bits less one 5, total 36, MD5 128. */
export function parseStreamInfo(body: Buffer): StreamInfo {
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
