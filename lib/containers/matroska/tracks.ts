// Matroska's `Tracks` element: what each track holds, and how its packets are stored.

import { inflateSync } from 'node:zlib';
import { protectedByDrm, UnknownEncoding, unsupported } from '../../base/errors';
import { sourceOf } from '../../io/source';
import { checkClaimedShape } from '../../pcm/format';
import type { CodecId, CodecParameters } from '../../stream/track';
import { bytesIn, type Region } from '../../tags/region';
import { vorbisSetup } from '../common/lacing';
import { elementsIn, findElement, floatOf, textOf, unsignedOf } from './ebml';

// prettier-ignore
const ID = {
  trackEntry: 0xae, number: 0xd7, type: 0x83, isDefault: 0x88, codec: 0x86, codecPrivate: 0x63a2, codecDelay: 0x56aa,
  audio: 0xe1, rate: 0xb5, channels: 0x9f, bits: 0x6264,
  encodings: 0x6d80, encoding: 0x6240, compression: 0x5034, algorithm: 0x4254, settings: 0x4255, encryption: 0x5035,
} as const;

const TYPE = { video: 1, audio: 2 } as const;
const COMPRESSION = { zlib: 0, strippedHeader: 3 } as const;
const MAX_TRACKS = 1024;

/** The longest header that packets may leave out. Real files leave out two or three bytes. */
const MAX_STRIPPED_BYTES = 64;

/** The most that one packet may inflate to. Real ones are far smaller. */
const MAX_INFLATED_BYTES = 4 * 1024 * 1024;

/** By the start of a codec's id, which may go on to name a variant. */
// prettier-ignore
const CODECS: Readonly<Record<string, CodecId>> = {
  A_OPUS: 'opus', A_VORBIS: 'vorbis', A_FLAC: 'flac', A_AAC: 'aac', A_ALAC: 'alac', 'A_MPEG/L': 'mpeg', A_AC3: 'ac3',
  A_EAC3: 'eac3', A_DTS: 'dts', A_TRUEHD: 'truehd', 'A_PCM/': 'pcm',
};

/** An id whose private data is a WAV file's format chunk. */
const WINDOWS_CODEC = 'A_MS/ACM';

/** Before FLAC's STREAMINFO come the marker and a block's header. */
const FLAC_PREFIX_BYTES = 8;

export interface AudioEntry {
  readonly number: number;
  readonly codec: CodecId | undefined;
  readonly isDefault: boolean;
  readonly body: Region;
}

export function listTracks(tracks: Region): { audio: AudioEntry[]; hasVideo: boolean } {
  const audio: AudioEntry[] = [];
  let hasVideo = false;
  for (const { id, body } of elementsIn(tracks)) {
    const type = id === ID.trackEntry && unsignedOf(findElement(body, ID.type));
    hasVideo ||= type === TYPE.video;
    if (type !== TYPE.audio) continue;
    const name = codecName(body);
    const codec =
      name === WINDOWS_CODEC ? 'pcm' : Object.entries(CODECS).find(([start]) => name.startsWith(start))?.[1];
    const [number = 0, isDefault = 1] = [ID.number, ID.isDefault].map((each) => unsignedOf(findElement(body, each)));
    if (audio.push({ number, codec, isDefault: isDefault > 0, body }) > MAX_TRACKS) {
      throw unsupported(`the file is over the limit of ${MAX_TRACKS} audio tracks`);
    }
  }
  return { audio, hasVideo };
}

const codecName = (entry: Region): string => textOf(findElement(entry, ID.codec)) ?? '';

/** Old files have no private data for AAC, but name its profile in the id. SBR is then found in the packets. */
async function aacSetup(name: string, rate: number, channels: number): Promise<Buffer> {
  const { buildAacConfig, OBJECT_TYPE } = await import('../../codecs/aac/config');
  const profile = /\/(MAIN|SSR|LTP)$/.exec(name)?.[1]!.toLowerCase() as 'main' | 'ssr' | 'ltp' | undefined;
  const objectType = OBJECT_TYPE[profile ?? 'lc'];
  return Buffer.from(buildAacConfig({ objectType, rate, channelConfiguration: Math.min(channels, 7) }));
}

export async function parametersOf({ codec, body }: AudioEntry): Promise<CodecParameters> {
  const name = codecName(body);
  if (findElement(body, ID.encodings, ID.encoding, ID.encryption)) {
    throw protectedByDrm();
  }
  if (!codec) throw new UnknownEncoding(`Matroska with the codec ${name || 'unnamed'}`);
  const own = bytesIn(findElement(body, ID.codecPrivate) ?? Buffer.alloc(0));
  if (name === WINDOWS_CODEC) return (await import('../wav/format-chunk')).parseFormatChunk(own, false);
  const rate = Math.round(floatOf(findElement(body, ID.audio, ID.rate)) ?? 8000);
  const [channels = 1, bits] = [ID.channels, ID.bits].map((id) => unsignedOf(findElement(body, ID.audio, id)));
  checkClaimedShape('Matroska', channels, rate);
  const shape = { codec, rate, channels, bits };
  switch (codec) {
    case 'pcm': {
      const encoding = name.includes('FLOAT') ? 'float' : bits === 8 ? 'unsigned' : 'signed';
      return { ...shape, samples: { encoding, bigEndian: name.endsWith('BIG') } };
    }
    case 'vorbis':
      return { ...shape, setup: vorbisSetup(own) };
    case 'flac': {
      const { channelMask } = await (await import('../flac/header')).readMetadata(sourceOf([own]));
      return { ...shape, setup: [own.subarray(FLAC_PREFIX_BYTES)], channelMask };
    }
    case 'aac':
      return { ...shape, setup: [own.length > 0 ? own : await aacSetup(name, rate, channels)] };
    default:
      return { ...shape, setup: own.length > 0 ? [own] : [] };
  }
}

/** Undefined where the file does not say. Vorbis's covers only its first packet, which gives no audio anyway. */
export function delaySecondsOf({ codec, body }: AudioEntry): number | undefined {
  const nanoseconds = unsignedOf(findElement(body, ID.codecDelay));
  return nanoseconds && codec !== 'vorbis' ? nanoseconds / 1e9 : undefined;
}

/** Restores a packet that is compressed, or lacks the bytes that all begin with. One that cannot be restored is empty. */
export function packetRestorer({ body }: AudioEntry): (stored: Buffer) => Buffer {
  const compression = findElement(body, ID.encodings, ID.encoding, ID.compression);
  if (!compression) return (stored) => stored;
  const algorithm = unsignedOf(findElement(compression, ID.algorithm)) ?? COMPRESSION.zlib;
  const header = bytesIn(findElement(compression, ID.settings) ?? Buffer.alloc(0));
  if (algorithm === COMPRESSION.strippedHeader && header.length <= MAX_STRIPPED_BYTES) {
    return (stored) => Buffer.concat([header, stored]);
  }
  if (algorithm !== COMPRESSION.zlib)
    throw new UnknownEncoding(`Matroska with packets compressed by method ${algorithm}`);

  return (stored) => {
    try {
      return inflateSync(stored, { maxOutputLength: MAX_INFLATED_BYTES });
    } catch {
      return Buffer.alloc(0);
    }
  };
}
