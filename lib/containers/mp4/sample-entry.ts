// The entry of `stsd` that describes a sound track: a box whose type names the codec, with fields and then further boxes.
//
//     reserved 6, data reference 2, version 2, reserved 6, channels 2, bits 2, reserved 4, rate 2.2
//
// QuickTime's version 1 adds four words on packets. Its version 2 adds a size, and then states everything anew.

import { protectedByDrm, UnknownEncoding } from '../../base/errors';
import { MAX_RATE } from '../../base/limits';
import { checkClaimedShape, type Encoding } from '../../pcm/format';
import type { CodecId, CodecParameters } from '../../stream/track';
import { bytesIn, within, type Region } from '../../tags/region';
import { withSpeakers } from '../common/apple-channels';
import { vorbisSetup } from '../common/lacing';
import { fieldsOf, findBox, parseBoxHeader, VERSION_BYTES, type Box } from './boxes';
import { MPEG4_AUDIO, parseStreamDescriptor } from './descriptors';

const FIELD_BYTES = [28, 44, 64];

// prettier-ignore
const CODEC_OF_TYPE: ReadonlyMap<string, CodecId> = new Map(Object.entries({
  alac: 'alac', fLaC: 'flac', Opus: 'opus', '.mp3': 'mpeg', '.mp2': 'mpeg', '.mp1': 'mpeg', 'ms\0U': 'mpeg', 'ms\0P': 'mpeg',
  'ac-3': 'ac3', sac3: 'ac3', 'ec-3': 'eac3', dtsc: 'dts', dtsh: 'dts', dtsl: 'dts', mlpa: 'truehd', samr: 'amrNb',
  sawb: 'amrWb', ima4: 'ima4', agsm: 'gsm', 'ms\0\x11': 'imaAdpcm', 'ms\0\x02': 'msAdpcm', 'ms\x001': 'gsmMs',
} as const));

/** For the type `mp4a`, by the object type in its `esds`. */
// prettier-ignore
const CODEC_OF_OBJECT_TYPE: Readonly<Record<number, CodecId>> = {
  [MPEG4_AUDIO]: 'aac', 0x66: 'aac', 0x67: 'aac', 0x68: 'aac', 0x69: 'mpeg', 0x6b: 'mpeg', 0xa5: 'ac3', 0xa6: 'eac3',
  0xa9: 'dts', 0xdd: 'vorbis',
};

/** The encoding of each type of PCM, and its width where the type fixes that. */
// prettier-ignore
const PCM_TYPES: ReadonlyMap<string, readonly [Encoding, bits?: number]> = new Map(Object.entries({
  twos: ['signed'], sowt: ['signed'], NONE: ['signed'], 'raw ': ['unsigned', 8], in24: ['signed', 24], in32: ['signed', 32],
  fl32: ['float', 32], fl64: ['float', 64], ulaw: ['ulaw', 8], alaw: ['alaw', 8], lpcm: ['signed'], ipcm: ['signed'],
  fpcm: ['float'],
} as const));

const LPCM_FLAG = { float: 1, bigEndian: 2, signed: 4 } as const;

/** FairPlay, common encryption and Audible. */
const PROTECTED_TYPES = ['drms', 'enca', 'aavd'];

export class SampleEntry {
  /** Undefined for one that we do not know. */
  readonly codec: CodecId | undefined;
  private readonly fields: Buffer;
  private readonly version: number;
  private readonly children: Region;

  constructor(private readonly entry: Box) {
    const { type, body } = entry;
    this.fields = fieldsOf(body, FIELD_BYTES[2]!);
    // ISO has a version 1 too, with no further fields, so that a box follows at once.
    const next = parseBoxHeader(this.fields.subarray(FIELD_BYTES[0]));
    const isPlain = this.fields[9] === 1 && next !== undefined && /^[ -~]{4}$/.test(next.type);
    this.version = isPlain ? 0 : this.fields[9]!;
    this.children = within(body, FIELD_BYTES[this.version] ?? FIELD_BYTES[0]!);
    const objectType = type === 'mp4a' && parseStreamDescriptor(this.child('esds', VERSION_BYTES)).objectType;
    const named = PCM_TYPES.has(type) ? 'pcm' : CODEC_OF_TYPE.get(type);
    this.codec = objectType ? CODEC_OF_OBJECT_TYPE[objectType] : named;
  }

  /** A rate too high for its field shows only in the track's time scale. */
  parameters(ticksPerSecond: number): CodecParameters {
    const { codec, fields, version } = this;
    const { type } = this.entry;
    if (PROTECTED_TYPES.includes(type)) throw protectedByDrm();
    if (!codec) throw new UnknownEncoding(`MP4 with the codec '${type}'`);
    const stated = version === 2 ? Math.round(fields.readDoubleBE(32)) : fields.readUInt16BE(24);
    const rate = stated === 0 || stated === (ticksPerSecond & 0xffff) ? ticksPerSecond : stated;
    const channels = version === 2 ? fields.readUInt32BE(40) : fields.readUInt16BE(16);
    const bits = version === 2 ? fields.readUInt32BE(48) : fields.readUInt16BE(18);
    const shape = { codec, rate, channels, bits };
    if (codec === 'pcm') return withSpeakers(this.pcmParameters(shape), this.child('chan', VERSION_BYTES));
    if (!type.startsWith('ms\0') || codec === 'mpeg') return { ...shape, setup: this.setup() };
    // Windows's codecs bring a WAV file's format chunk.
    checkClaimedShape('MP4', channels, rate);
    const chunk = this.child(type);
    return { ...shape, blockBytes: fieldsOf(chunk, 14).readUInt16LE(12), setup: [chunk.subarray(20)] };
  }

  /** The body of a box in the entry, or in QuickTime's `wave` there, from `from` on. Empty if there is none. */
  private child(type: string, from = 0): Buffer {
    const body = findBox(this.children, type) ?? findBox(this.children, 'wave', type);
    return body ? bytesIn(within(body, from)) : Buffer.alloc(0);
  }

  private pcmParameters(shape: CodecParameters): CodecParameters {
    const { type } = this.entry;
    checkClaimedShape('MP4', shape.channels, shape.rate);
    const [usual, fixedBits] = PCM_TYPES.get(type)!;
    if (type === 'lpcm') {
      const flags = this.fields.readUInt32BE(52);
      const encoding = flags & LPCM_FLAG.float ? 'float' : flags & LPCM_FLAG.signed ? 'signed' : 'unsigned';
      const samples = { encoding, bigEndian: (flags & LPCM_FLAG.bigEndian) !== 0 } as const;
      return { ...shape, blockBytes: this.fields.readUInt32BE(56), samples };
    }
    const [isoFlags = 0, isoBits] = this.child('pcmC', VERSION_BYTES);
    const isLittleEndian = type === 'sowt' || (isoFlags & 1) === 1 || this.child('enda')[1] === 1;
    return {
      ...shape,
      bits: isoBits ?? fixedBits ?? shape.bits,
      samples: { encoding: usual, bigEndian: !isLittleEndian },
    };
  }

  private setup(): Buffer[] {
    const { setup } = parseStreamDescriptor(this.child('esds', VERSION_BYTES));
    switch (this.codec) {
      case 'aac':
        return setup.length > 0 ? [setup] : [];
      case 'vorbis':
        return vorbisSetup(setup);
      case 'alac':
        return [this.child('alac')];
      case 'flac':
        // A metadata block's header comes before STREAMINFO.
        return [this.child('dfLa', VERSION_BYTES + 4)];
      case 'opus':
        return [opusHead(this.child('dOps'))];
      default:
        return [];
    }
  }
}

/** `dOps` is an OpusHead without its magic, and with the pre-skip, the rate and the gain big-endian. */
function opusHead(dOps: Buffer): Buffer {
  const head = Buffer.concat([Buffer.from('OpusHead'), dOps]);
  // Old versions of GStreamer leave them little-endian, which shows as a rate that cannot be.
  if (head.length < 18 || head.readUInt32BE(12) > MAX_RATE) return head;
  head.subarray(10, 12).reverse();
  head.subarray(12, 16).reverse();
  head.subarray(16, 18).reverse();
  return head;
}
