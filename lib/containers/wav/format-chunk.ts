// WAV's `fmt ` chunk: encoding, channels, rate, bytes a second, bytes a block, bits, and an extension after its size.

import { malformed, UnknownEncoding } from '../../base/errors';
import { checkClaimedShape } from '../../pcm/format';
import type { CodecId, CodecParameters } from '../../stream/track';

// prettier-ignore
export const TAG = {
  pcm: 1, msAdpcm: 2, float: 3, alaw: 6, ulaw: 7, imaAdpcm: 0x11, mpeg: 0x50, mp3: 0x55, ac3: 0x2000,
  extensible: 0xfffe,
} as const;

/** What follows the tag in the GUID of an EXTENSIBLE file. */
export const GUID_TAIL = Buffer.from('000000001000800000aa00389b71', 'hex');

/** The same place in the GUID of Ambisonic B-format, whose samples are stored as any others. */
const AMBISONIC_GUID_END = Buffer.from('8644c8c1ca000000', 'hex');

// prettier-ignore
const LACKING: Record<number, string> = {
  0x08: 'DTS', 0x0a: 'WMA Voice', 0x10: 'OKI ADPCM', 0x17: 'Dialogic ADPCM', 0x20: 'Yamaha ADPCM',
  0x22: 'TrueSpeech', 0x38: 'NMS ADPCM', 0x42: 'G.723.1',
  0x92: 'AC-3', 0xff: 'AAC', 0x160: 'WMA', 0x161: 'WMA', 0x162: 'WMA Pro',
  0x163: 'WMA Lossless', 0x200: 'Creative ADPCM', 0x270: 'ATRAC3', 0x1610: 'AAC',
  0x2001: 'DTS', 0x5346: 'Flash ADPCM', 0x566f: 'Vorbis', 0x674f: 'Vorbis', 0xa109: 'Speex', 0xf1ac: 'FLAC',
};

/** The encodings that need nothing but the shape of the audio and the width of a code. */
// prettier-ignore
const SPEECH_CODECS: Record<number, CodecId> = {
  0x14: 'g726', 0x31: 'gsmMs', 0x40: 'g726le', 0x45: 'g726', 0x64: 'g726', 0x65: 'g722', 0x28f: 'g722',
};

const PLAIN_BYTES = 16;
const EXTENSIBLE_BYTES = 40;

function integerParameters(stated: CodecParameters, bigEndian: boolean, validBits?: number): CodecParameters {
  const { bits = 0, blockBytes = 0, channels } = stated;
  if (bits < 1 || bits > 64) throw malformed(`the WAV header claims ${bits} bits a sample`);
  const leastBytes = Math.ceil(bits / 8);
  // A block size that cannot be right is ignored. ALSA's recorder states 24 bits in slots of 4 bytes, and means the low 3.
  const isPadded = blockBytes / channels === 4 && leastBytes === 3;
  const isLowAligned = isPadded && validBits === undefined;
  const slotBytes = isPadded ? 4 : leastBytes;
  // Only EXTENSIBLE is trusted to say that low bits are unused: other files are known to keep audio in them.
  const usedBits = isLowAligned ? 24 : Math.min(validBits || Infinity, 8 * slotBytes);
  const samples = { encoding: slotBytes === 1 ? 'unsigned' : 'signed', bigEndian, isLowAligned } as const;
  return { ...stated, bits: usedBits, blockBytes: slotBytes * channels, samples };
}

export function parseFormatChunk(body: Buffer, bigEndian: boolean): CodecParameters {
  if (body.length < PLAIN_BYTES) throw malformed(`the WAV format chunk has only ${body.length} bytes`);
  const view = new DataView(body.buffer, body.byteOffset, body.length);
  const u16 = (at: number): number => view.getUint16(at, !bigEndian);
  const u32 = (at: number): number => view.getUint32(at, !bigEndian);
  const [channels, rate, blockBytes, bits] = [u16(2), u32(4), u16(12), u16(14)];
  const isExtensible = u16(0) === TAG.extensible;
  if (isExtensible && body.length < EXTENSIBLE_BYTES) throw malformed('the EXTENSIBLE format chunk is too short');
  if (isExtensible && ![GUID_TAIL.subarray(6), AMBISONIC_GUID_END].some((end) => end.equals(body.subarray(32, 40)))) {
    throw new UnknownEncoding(`WAV with the encoding GUID ${body.toString('hex', 24, 40)}`);
  }
  // A RIFX writer may store the GUID's first field as one word or as two halves.
  const tag = isExtensible ? u16(24) || u16(26) : u16(0);
  if (tag === TAG.mpeg || tag === TAG.mp3) return { codec: 'mpeg', rate, channels };
  if (tag === TAG.ac3) return { codec: 'ac3', rate, channels };
  checkClaimedShape('WAV', channels, rate);
  const shape = { codec: 'pcm', rate, channels, channelMask: isExtensible ? u32(20) : 0, bits } as const;
  if (SPEECH_CODECS[tag]) return { ...shape, codec: SPEECH_CODECS[tag], blockBytes };
  switch (tag) {
    case TAG.pcm:
      return integerParameters({ ...shape, blockBytes }, bigEndian, isExtensible ? u16(18) : undefined);
    case TAG.float:
      if (bits !== 32 && bits !== 64) throw new UnknownEncoding(`WAV with ${bits}-bit floats`);
      return { ...shape, samples: { encoding: 'float', bigEndian } };
    case TAG.alaw:
    case TAG.ulaw:
      return { ...shape, bits: 8, samples: { encoding: tag === TAG.alaw ? 'alaw' : 'ulaw', bigEndian } };
    case TAG.imaAdpcm:
      if (bits !== 4) throw new UnknownEncoding(`WAV with ${bits}-bit IMA ADPCM`);
      return { ...shape, codec: 'imaAdpcm', blockBytes };
    case TAG.msAdpcm:
      return { ...shape, codec: 'msAdpcm', blockBytes, setup: [body.subarray(isExtensible ? EXTENSIBLE_BYTES : 20)] };
    default:
      throw new UnknownEncoding(`WAV with ${LACKING[tag] ?? 'an unknown'} encoding (0x${tag.toString(16)})`);
  }
}
