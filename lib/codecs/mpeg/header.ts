// The four bytes that open an MPEG audio frame:
//
//     sync 11, version 2, layer 2, no CRC 1, bitrate 4, rate 2, padding 1, private 1,
//     mode 2, mode extension 2, copyright 1, original 1, emphasis 2

export const HEADER_BYTES = 4;
const CRC_BYTES = 2;

/** The decoder's filter banks delay everything by this many frames of PCM. */
export const DECODER_DELAY = 529;

export const MODE = { stereo: 0, joint: 1, dual: 2, mono: 3 } as const;
export const PADDING_BIT = 1 << 9;
const BITRATE_SHIFT = 12;

/** Sync, version, layer and rate, which no stream changes. */
const STREAM_BITS = 0xfffe0c00;

/**
 * The header's bits that name the encoding, and those that no encoder changes: CRC, copyright, original and emphasis.
 */
const STEADY_BITS = 0xffff0c0f;

export interface Header {
  readonly word: number;
  readonly version: 1 | 2 | 2.5;
  readonly layer: 1 | 2 | 3;
  readonly hasCrc: boolean;
  /** 0 in free format. */
  readonly kbps: number;
  readonly rate: number;
  readonly mode: number;
  readonly channels: number;
  /** Its length, in frames of PCM. */
  readonly frames: number;
  readonly paddingBytes: number;
  readonly sizeInBytes: number;
}

const V1_LAYER_1 = [0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448];
const V1_LAYER_2 = [0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];
const V1_LAYER_3 = [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const V2_LAYER_1 = [0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256];
const V2_OTHERS = [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
const V1_RATES = [44100, 48000, 32000];

/** By the header's index, whose 0 is free format. */
export function bitratesOf(version: number, layer: number): readonly number[] {
  if (version === 1) return layer === 1 ? V1_LAYER_1 : layer === 2 ? V1_LAYER_2 : V1_LAYER_3;
  return layer === 1 ? V2_LAYER_1 : V2_OTHERS;
}

/** In free format only the stream can tell a frame's size: `freeBytes` is that, without padding. */
export function parseHeaderWord(word: number, freeBytes = 0): Header | undefined {
  const versionBits = (word >> 19) & 3;
  const layerBits = (word >> 17) & 3;
  const bitrateIndex = (word >> BITRATE_SHIFT) & 15;
  const rateIndex = (word >> 10) & 3;
  if (word >> 21 !== -1 || versionBits === 1 || layerBits === 0 || bitrateIndex === 15 || rateIndex === 3) {
    return undefined;
  }
  const version = versionBits === 3 ? 1 : versionBits === 2 ? 2 : 2.5;
  const layer = (4 - layerBits) as 1 | 2 | 3;
  const kbps = bitratesOf(version, layer)[bitrateIndex]!;
  const rate = V1_RATES[rateIndex]! >> (version === 1 ? 0 : version === 2 ? 1 : 2);
  const frames = layer === 1 ? 384 : layer === 3 && version !== 1 ? 576 : 1152;
  const slotBytes = layer === 1 ? 4 : 1;
  const paddingBytes = word & PADDING_BIT ? slotBytes : 0;
  const unpadded = kbps === 0 ? freeBytes : Math.floor((frames * 125 * kbps) / rate / slotBytes) * slotBytes;
  const mode = (word >> 6) & 3;
  const channels = mode === MODE.mono ? 1 : 2;
  const hasCrc = (word & 0x10000) === 0;
  return {
    word,
    version,
    layer,
    hasCrc,
    kbps,
    rate,
    mode,
    channels,
    frames,
    paddingBytes,
    sizeInBytes: unpadded + paddingBytes,
  };
}

export function parseHeader(bytes: Uint8Array, at: number, freeBytes = 0): Header | undefined {
  if (at + HEADER_BYTES > bytes.length || bytes[at] !== 0xff) return undefined;
  return parseHeaderWord((0xff << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!, freeBytes);
}

export const sameStream = (a: Header, b: Header): boolean =>
  ((a.word ^ b.word) & STREAM_BITS) === 0 && (a.kbps === 0) === (b.kbps === 0);

/** Whether one encoder, in one go, is likely to have written both. */
export const sameEncoding = (a: Header, b: Header): boolean =>
  sameStream(a, b) && ((a.word ^ b.word) & STEADY_BITS) === 0 && a.channels === b.channels;

export const withLeastBitrate = ({ word }: Header): Header =>
  parseHeaderWord((word & ~(15 << BITRATE_SHIFT)) | (1 << BITRATE_SHIFT))!;

/** The same header at the least bitrate, no lower than its own, whose frames have `sizeInBytes`; else at the highest. */
export function enlarged(header: Header, sizeInBytes: number): Header {
  let larger = header;
  while (larger.sizeInBytes < sizeInBytes && ((larger.word >> BITRATE_SHIFT) & 15) < 14) {
    larger = parseHeaderWord(larger.word + (1 << BITRATE_SHIFT))!;
  }
  return larger;
}

/** The offset of what follows the header and its CRC. */
export const bodyOffset = (header: Header): number => HEADER_BYTES + (header.hasCrc ? CRC_BYTES : 0);

export function describeHeader({ version, layer, rate, mode, kbps, hasCrc }: Header): string {
  const modeName = ['stereo', 'joint stereo', 'dual channel', 'mono'][mode]!;
  const bitrate = kbps === 0 ? 'free format' : `${kbps} kb/s`;
  return `MPEG ${version} layer ${layer}, ${rate} Hz, ${modeName}, ${bitrate}${hasCrc ? ', with CRC' : ''}`;
}

/** Up to 24 bits, most significant first. Bits past the end read as 0. */
export function bitsAt(bytes: Uint8Array, bitOffset: number, count: number): number {
  const at = bitOffset >> 3;
  const word =
    ((bytes[at] ?? 0) << 24) | ((bytes[at + 1] ?? 0) << 16) | ((bytes[at + 2] ?? 0) << 8) | (bytes[at + 3] ?? 0);
  return (word << (bitOffset & 7)) >>> (32 - count);
}
