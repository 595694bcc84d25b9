// The header before each packet of a bare AAC stream:
//
//     sync 12, version 1, layer 2 (always 0), no CRC 1, object type less one 2, rate index 4, private 1, channels 3,
//     flags 4, size with the header 13, buffer fullness 11, count of packets less one 2, and perhaps a CRC 16

import type { Bytes } from '../../io/verdict';
import type { Probe, StartTest } from '../common/recognition';

export const HEADER_BYTES = 7;
export const MAX_FRAME_BYTES = 8191;

const RATE_INDEXES = 13;

export interface AdtsHeader {
  /** The object type, the rate and the channels, as the two bytes of an AudioSpecificConfig. */
  readonly config: number;
  readonly headerBytes: number;
  readonly sizeInBytes: number;
  readonly packetCount: number;
}

export function parseAdtsHeader(bytes: Buffer, at: number): AdtsHeader | undefined {
  if (at + HEADER_BYTES > bytes.length || (bytes.readUInt16BE(at) & 0xfff6) !== 0xfff0) return undefined;
  const [objectType, rateIndex] = [(bytes[at + 2]! >> 6) + 1, (bytes[at + 2]! >> 2) & 15];
  const channels = (bytes.readUInt16BE(at + 2) >> 6) & 7;
  const headerBytes = HEADER_BYTES + (bytes[at + 1]! & 1 ? 0 : 2);
  const sizeInBytes = (bytes.readUIntBE(at + 3, 3) >> 5) & MAX_FRAME_BYTES;
  if (rateIndex >= RATE_INDEXES || sizeInBytes <= headerBytes) return undefined;
  const config = (objectType << 11) | (rateIndex << 7) | (channels << 3);
  return { config, headerBytes, sizeInBytes, packetCount: (bytes[at + 6]! & 3) + 1 };
}

/** With no CRC, and the fullness that stands for a varying bitrate. */
export function writeAdtsHeader(out: Buffer, config: number, packetBytes: number): void {
  out.writeUInt16BE(0xfff1);
  out[2] = (((config >> 11) - 1) << 6) | (((config >> 7) & 15) << 2) | ((config >> 5) & 1);
  out.writeInt32BE((((config >> 3) & 3) << 30) | ((HEADER_BYTES + packetBytes) << 13) | (0x7ff << 2), 3);
}

/** Twelve set bits turn up in any data, so the evidence of a stream is this many headers, each where the last one says. */
const CHAIN_LENGTH = 4;

/** Whether a stream begins at `at`. A shorter chain will do if the input ends exactly with it. */
export function startsChain({ bytes, isWhole }: Bytes, at: number): boolean | 'more' {
  const config = parseAdtsHeader(bytes, at)?.config;
  for (let count = 0; count < CHAIN_LENGTH; count++) {
    if (at + HEADER_BYTES > bytes.length) return isWhole ? count > 0 && at === bytes.length : 'more';
    const header = parseAdtsHeader(bytes, at);
    if (!header || header.config !== config) return false;
    at += header.sizeInBytes;
  }
  return true;
}

export const probe: Probe = (bytes, isWhole) => {
  for (let at = bytes.indexOf(0xff); at >= 0; at = bytes.indexOf(0xff, at + 1)) {
    if (startsChain({ bytes, isWhole: isWhole && at === 0 }, at) === true) return true;
  }
  return false;
};

export const startsFirmly: StartTest = async (peek) => {
  for (let count = HEADER_BYTES; ; count *= 2) {
    const bytes = await peek(count);
    const verdict = startsChain({ bytes, isWhole: bytes.length < count }, 0);
    if (verdict !== 'more') return verdict;
  }
};
