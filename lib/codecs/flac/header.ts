// A FLAC frame's header:
//
//     sync 15, variable block size 1, block size code 4, rate code 4, channels code 4, width code 3, zero 1,
//     a number coded as UTF-8 is, the block size and the rate where their codes ask for it, CRC-8

import { crc8 } from './crc';

export const MAX_HEADER_BYTES = 16;

/** What a header may leave to STREAMINFO. */
export interface StreamDefaults {
  readonly rate: number;
  readonly bits: number;
}

export interface FrameHeader {
  /** The FLAC frame's number if block sizes are fixed, and else the position of its first frame of PCM. */
  readonly number: number;
  readonly isVariable: boolean;
  /** Its length, in frames of PCM. */
  readonly frames: number;
  readonly rate: number;
  readonly channels: number;
  readonly bits: number;
  readonly leansOnStreamInfo: boolean;
  readonly sizeInBytes: number;
}

const RATES = [0, 88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000];
const RATE_CODE = { kilohertz: 12, hertz: 13, decahertz: 14, invalid: 15 } as const;
const WIDTHS = [0, 8, 12, 0, 16, 20, 24, 32];
const LENGTHS = [0, 192, 576, 1152, 2304, 4608, 0, 0, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768];
const BLOCK_CODE = { byte: 6, word: 7 } as const;

const blockFieldBytes = (code: number): number => (code === BLOCK_CODE.byte ? 1 : code === BLOCK_CODE.word ? 2 : 0);

/** Undefined for anything that is not a whole, valid header. */
export function parseFrameHeader(bytes: Buffer, at: number, defaults?: StreamDefaults): FrameHeader | undefined {
  if (at + 6 > bytes.length || bytes[at] !== 0xff || bytes[at + 1]! >> 1 !== 0x7c) return undefined;
  const blockCode = bytes[at + 2]! >> 4;
  const rateCode = bytes[at + 2]! & 15;
  const channelsCode = bytes[at + 3]! >> 4;
  const widthCode = (bytes[at + 3]! >> 1) & 7;
  const leadingOnes = Math.clz32(~(bytes[at + 4]! << 24));
  if (blockCode === 0 || rateCode === RATE_CODE.invalid || channelsCode > 10 || widthCode === 3) return undefined;
  if (bytes[at + 3]! & 1 || leadingOnes === 1 || leadingOnes > 7) return undefined;
  const blockAt = at + 4 + Math.max(1, leadingOnes);
  const rateAt = blockAt + blockFieldBytes(blockCode);
  const crcAt = rateAt + (rateCode < RATE_CODE.kilohertz ? 0 : rateCode === RATE_CODE.kilohertz ? 1 : 2);
  if (crcAt >= bytes.length || crc8(bytes, at, crcAt) !== bytes[crcAt]) return undefined;

  let number = bytes[at + 4]! & (0x7f >> leadingOnes);
  for (let i = at + 5; i < blockAt; i++) {
    if (bytes[i]! >> 6 !== 2) return undefined;
    number = number * 64 + (bytes[i]! & 63);
  }
  const frames = rateAt > blockAt ? bytes.readUIntBE(blockAt, rateAt - blockAt) + 1 : LENGTHS[blockCode]!;
  const rateUnit = rateCode === RATE_CODE.kilohertz ? 1000 : rateCode === RATE_CODE.decahertz ? 10 : 1;
  const rate = crcAt > rateAt ? bytes.readUIntBE(rateAt, crcAt - rateAt) * rateUnit : RATES[rateCode] || defaults?.rate;
  const bits = WIDTHS[widthCode] || defaults?.bits;
  if (!rate || !bits || bits < 4) return undefined;
  return {
    number,
    isVariable: (bytes[at + 1]! & 1) === 1,
    frames,
    rate,
    channels: channelsCode < 8 ? channelsCode + 1 : 2,
    bits,
    leansOnStreamInfo: rateCode === 0 || widthCode === 0,
    sizeInBytes: crcAt + 1 - at,
  };
}

export type Shape = Pick<FrameHeader, 'rate' | 'channels' | 'bits'>;

export const sameShape = (a: Shape, b: Shape): boolean =>
  a.rate === b.rate && a.channels === b.channels && a.bits === b.bits;

/** Adds a number under 2^31, coded as UTF-8 is. */
function pushNumber(bytes: number[], number: number): void {
  const following = number < 0x80 ? 0 : Math.ceil((26 - Math.clz32(number)) / 5);
  bytes.push(following === 0 ? number : ((0xff80 >> following) & 0xff) | (number >> (6 * following)));
  for (let shift = 6 * (following - 1); shift >= 0; shift -= 6) bytes.push(0x80 | ((number >> shift) & 63));
}

/** The code, and the field that it asks for. */
function codedRate(rate: number): number[] {
  if (RATES.includes(rate)) return [RATES.indexOf(rate)];
  if (rate % 1000 === 0 && rate < 256_000) return [RATE_CODE.kilohertz, rate / 1000];
  if (rate % 10 === 0 && rate < 655_360) return [RATE_CODE.decahertz, (rate / 10) >> 8, (rate / 10) & 0xff];
  return rate < 65536 ? [RATE_CODE.hertz, rate >> 8, rate & 0xff] : [0];
}

/** The code, and the field that it asks for. */
function codedLength(frames: number): number[] {
  if (LENGTHS.includes(frames)) return [LENGTHS.indexOf(frames)];
  return frames <= 256 ? [BLOCK_CODE.byte, frames - 1] : [BLOCK_CODE.word, (frames - 1) >> 8, (frames - 1) & 0xff];
}

/** For a stream of fixed block sizes. `layout` is the fourth byte, with the codes of the channels and the width. */
export function frameHeader(frames: number, layout: number, number: number, rate: number): number[] {
  const length = codedLength(frames);
  const rateFields = codedRate(rate);
  const bytes = [0xff, 0xf8, (length[0]! << 4) | rateFields[0]!, layout];
  pushNumber(bytes, number);
  for (let at = 1; at < length.length; at++) bytes.push(length[at]!);
  for (let at = 1; at < rateFields.length; at++) bytes.push(rateFields[at]!);
  bytes.push(crc8(bytes, 0, bytes.length));
  return bytes;
}
