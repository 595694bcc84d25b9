// The Xing frame: a silent first frame that describes the stream. After empty side information come "Xing" (or "Info"
// for a constant bitrate), flags, and the fields that the flags announce; and then LAME's extension of 36 bytes.

import { bodyOffset, DECODER_DELAY, HEADER_BYTES, type Header } from '../../codecs/mpeg/header';
import { sideInfoBytes } from '../../codecs/mpeg/side-info';
import type { Trim } from './trim';

export const FLAG = { frames: 1, bytes: 2, toc: 4, quality: 8 } as const;
export const TOC_BYTES = 100;

/** Where LAME's extension has 12 bits of delay and 12 of padding. */
export const DELAY_OFFSET = 21;

export interface Xing {
  /** Absent if the encoder could not go back and fill the frame in. */
  readonly trim?: Trim;
}

const XING = 0x58696e67;
const INFO = 0x496e666f;

/** Where LAME puts the mark, which is the same with a CRC as without. */
export const xingOffset = (header: Header): number => HEADER_BYTES + sideInfoBytes(header);

/** By the first byte of the mark. */
export const mayHoldXing = (byte: number | undefined): boolean => byte === XING >> 24 || byte === INFO >> 24;

function markAt(frame: Buffer, at: number): boolean {
  if (!mayHoldXing(frame[at]) || at + 8 > frame.length) return false;
  return frame.readUInt32BE(at) === XING || frame.readUInt32BE(at) === INFO;
}

export function parseXing(frame: Buffer, header: Header): Xing | undefined {
  if (header.layer !== 3) return undefined;
  let at = xingOffset(header);
  if (!markAt(frame, at)) at = bodyOffset(header) + sideInfoBytes(header);
  if (!markAt(frame, at) || frame.subarray(HEADER_BYTES + 2, at).some((byte) => byte !== 0)) return undefined;
  const flags = frame.readUInt32BE(at + 4);
  at += 8;

  function field(flag: number, sizeInBytes: number): number {
    if (!(flags & flag)) return 0;
    at += sizeInBytes;
    return at <= frame.length ? frame.readUInt32BE(at - sizeInBytes) : 0;
  }
  const decodedFrames = field(FLAG.frames, 4) * header.frames;
  const sizeInBytes = field(FLAG.bytes, 4) || undefined;
  field(FLAG.toc, TOC_BYTES);
  field(FLAG.quality, 4);
  if (decodedFrames === 0) return {};
  const hasExtension = at + DELAY_OFFSET + 3 <= frame.length && frame[at] !== 0;
  const added = hasExtension ? frame.readUIntBE(at + DELAY_OFFSET, 3) : 0;
  const [delay, padding] = [added >> 12, added & 0xfff];
  const audioFrames = Math.max(0, decodedFrames - delay - padding);
  return { trim: { delay: delay + DECODER_DELAY, decodedFrames, audioFrames, sizeInBytes } };
}
