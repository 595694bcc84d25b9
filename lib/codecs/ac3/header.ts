// The header of a sync frame of AC-3 or E-AC-3 (ATSC A/52). The two share a sync word, and a version in the sixth byte.

import { SPEAKER, speakersIn } from '../../pcm/channels';

export const AC3_HEADER_BYTES = 8;

export interface Ac3Header {
  readonly isEnhanced: boolean;
  /** It adds channels or another programme to the frame before, and so takes no time of its own. */
  readonly isExtension: boolean;
  readonly sizeInBytes: number;
  readonly frames: number;
  readonly rate: number;
  readonly channels: number;
  readonly channelMask: number;
}

const SYNC_WORD = 0x0b77;
const LAST_PLAIN_VERSION = 10;
const LAST_VERSION = 16;
const BLOCK_FRAMES = 256;
const DEPENDENT = 1;

const RATES = [48000, 44100, 32000];
const KBPS = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];

const { FL, FR, FC, LFE, BC, SL, SR } = SPEAKER;

/** The speakers of each channel mode. Mode 0 is two mono programmes. */
const MASKS = [FL | FR, FC, ...[0, FC, BC, FC | BC, SL | SR, FC | SL | SR].map((others) => FL | FR | others)];

function speakersOf(mode: number, hasLfe: number): Pick<Ac3Header, 'channels' | 'channelMask'> {
  const channelMask = MASKS[mode]! | (hasLfe ? LFE : 0);
  return { channelMask, channels: speakersIn(channelMask).length };
}

/** CRC 16, rate 2, bitrate 5, a bit that at 44.1 kHz adds a word, version 5, service 3, channel mode 3, mix levels, LFE 1. */
function plainHeader(view: DataView, version: number): Ac3Header | undefined {
  const code = view.getUint8(4);
  const [rate, kbps] = [RATES[code >> 6], KBPS[(code >> 1) & 31]];
  if (!rate || !kbps) return undefined;
  const mode = view.getUint8(6) >> 5;
  const levelBits = 2 * [mode & 1 && mode !== 1, mode & 4, mode === 2].filter(Boolean).length;
  return {
    ...speakersOf(mode, (view.getUint16(6) >> (12 - levelBits)) & 1),
    isEnhanced: false,
    isExtension: false,
    sizeInBytes: 2 * (Math.floor((kbps * 96000) / rate) + (rate === 44100 ? code & 1 : 0)),
    frames: 6 * BLOCK_FRAMES,
    // Versions 9 and 10 halve and quarter the rate.
    rate: rate >> Math.max(0, version - 8),
  };
}

/** Type 2, substream 3, words less one 11, rate 2, blocks 2 (or which rate is halved), channel mode 3, LFE 1. */
function enhancedHeader(view: DataView): Ac3Header | undefined {
  const [word, code] = [view.getUint16(2), view.getUint8(4)];
  const [type, isHalved, blocksCode] = [word >> 14, code >> 6 === 3, (code >> 4) & 3];
  const rate = RATES[isHalved ? blocksCode : code >> 6];
  const sizeInBytes = 2 * ((word & 0x7ff) + 1);
  if (!rate || type === 3 || sizeInBytes < AC3_HEADER_BYTES) return undefined;
  return {
    ...speakersOf((code >> 1) & 7, code & 1),
    isEnhanced: true,
    isExtension: type === DEPENDENT || (word & 0x3800) !== 0,
    sizeInBytes,
    frames: BLOCK_FRAMES * (isHalved || blocksCode === 3 ? 6 : blocksCode + 1),
    rate: isHalved ? rate / 2 : rate,
  };
}

export function parseAc3Header(bytes: Uint8Array, at: number): Ac3Header | undefined {
  if (at + AC3_HEADER_BYTES > bytes.length || ((bytes[at]! << 8) | bytes[at + 1]!) !== SYNC_WORD) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset + at, AC3_HEADER_BYTES);
  const version = view.getUint8(5) >> 3;
  if (version > LAST_VERSION) return undefined;
  return version > LAST_PLAIN_VERSION ? enhancedHeader(view) : plainHeader(view, version);
}

/** The length of a packet of one or more sync frames, or 0 if it begins with none. */
export function framesInAc3Packet(packet: Uint8Array): number {
  let frames = 0;
  for (let at = 0, header; (header = parseAc3Header(packet, at)); at += header.sizeInBytes) {
    if (!header.isExtension) frames += header.frames;
  }
  return frames;
}
