// CAF's `desc` chunk: the rate as a double, the codec, its flags, the bytes and the frames in a packet (0 if they vary),
// channels and bits. The codec's own header is in the `kuki` chunk.

import { malformed, UnknownEncoding, unsupported } from '../../base/errors';
import { escapeControls } from '../../base/text';
import { FAMILY, opusHeadPacket, plainLayout } from '../../codecs/opus/head';
import { checkClaimedShape } from '../../pcm/format';
import type { CodecId, CodecParameters } from '../../stream/track';
import { parseStreamDescriptor } from '../mp4/descriptors';

const DESCRIPTION_BYTES = 32;
const PCM_FLAG = { float: 1, littleEndian: 2 } as const;

// prettier-ignore
const CODECS: ReadonlyMap<string, CodecId> = new Map(Object.entries({
  lpcm: 'pcm', ulaw: 'pcm', alaw: 'pcm', ima4: 'ima4', agsm: 'gsm', 'ms\x001': 'gsmMs', 'ms\0\x11': 'imaAdpcm',
  'ms\0\x02': 'msAdpcm', alac: 'alac', 'aac ': 'aac', aach: 'aac', aacp: 'aac', aacl: 'aac', aace: 'aac', opus: 'opus',
  flac: 'flac', '.mp1': 'mpeg', '.mp2': 'mpeg', '.mp3': 'mpeg', 'ms\0U': 'mpeg', 'ac-3': 'ac3', 'ec-3': 'eac3', samr: 'amrNb',
  sawb: 'amrWb',
} as const));

export interface Description {
  readonly parameters: CodecParameters;
  readonly packetBytes: number;
  readonly packetFrames: number;
}

export function parseDescription(body: Buffer): Description {
  if (body.length < DESCRIPTION_BYTES) throw malformed(`the CAF 'desc' chunk has only ${body.length} bytes`);
  const type = body.toString('latin1', 8, 12);
  const [flags, packetBytes, packetFrames, channels, bits] = [12, 16, 20, 24, 28].map((at) =>
    body.readUInt32BE(at),
  ) as [number, number, number, number, number];
  const codec = CODECS.get(type);
  if (!codec) throw new UnknownEncoding(`CAF with the encoding '${escapeControls(type)}'`);
  const rate = Math.round(body.readDoubleBE(0));
  checkClaimedShape('CAF', channels, rate);
  const parameters = { codec, rate, channels, bits, blockBytes: packetBytes };
  if (codec !== 'pcm') return { parameters, packetBytes, packetFrames };
  const encoding = type === 'ulaw' || type === 'alaw' ? type : flags & PCM_FLAG.float ? 'float' : 'signed';
  const samples = { encoding, bigEndian: !(flags & PCM_FLAG.littleEndian) } as const;
  return { parameters: { ...parameters, bits: type === 'lpcm' ? bits : 8, samples }, packetBytes, packetFrames };
}

/** `dfLa` is the box that MP4 has too: its name, a version, a metadata block's header, and STREAMINFO. */
const STREAMINFO_OFFSET = 12;

export function setupOf({ codec, rate, channels }: CodecParameters, cookie: Buffer = Buffer.alloc(0)): Buffer[] {
  switch (codec) {
    case 'aac':
      return [parseStreamDescriptor(cookie).setup].filter(({ length }) => length > 0);
    case 'alac':
      return [cookie];
    case 'flac':
      return cookie.includes('dfLa') ? [cookie.subarray(cookie.indexOf('dfLa') + STREAMINFO_OFFSET)] : [];
    case 'opus':
      // The packet table gives the delay, and the cookie is not an OpusHead.
      if (channels > 2) throw unsupported(`Opus of ${channels} channels in CAF is not supported`);
      return [
        opusHeadPacket({ ...plainLayout(channels), family: FAMILY.stereo, preSkip: 0, inputRate: rate, gainDb: 0 }),
      ];
    default:
      return [];
  }
}
