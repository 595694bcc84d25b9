// The table of formats. To add one, write its folder and give it a row here.

import type { Decoder } from '../stream/context';
import type { Retagger } from '../tags/edit';
import type { TagFinder } from '../tags/tags';

/** Looks for firm evidence of a format in the first bytes of a stream, which has no magic number. */
export type Probe = (head: Buffer, isWhole: boolean) => boolean;

/** Whether frames follow one another from the very start of a stream. `peek` gives its first bytes. */
export type ChainTest = (peek: (count: number) => Promise<Buffer>) => Promise<boolean>;

export interface Format {
  /** As messages name it. */
  readonly name: string;
  /** The command that decodes it. */
  readonly tool: string;
  /** The command that encodes it, if one does. That makes it a target of transcode, under its first extension. */
  readonly encoderTool?: string;
  /** In lower case, with no dot. */
  readonly extensions: readonly string[];
  /** `pcm` is what the encoders and effects take as it is. */
  readonly kind: 'pcm' | 'lossless' | 'lossy';
  /** Matches the first bytes, read as Latin-1. */
  readonly magic?: RegExp;
  /** For a codec in Ogg: matches the first bytes of its first packet. */
  readonly oggMagic?: RegExp;
  readonly probe?: () => Promise<{ probe: Probe }>;
  /** Stands in for a magic number where junk or raw PCM must not be mistaken for this format. */
  readonly chain?: { readonly firstByte: number; readonly load: () => Promise<{ startsFirmChain: ChainTest }> };
  readonly decoder: () => Promise<Decoder>;
  /** Left out by a format that has only the ID3 and APE tags that may surround any file. */
  readonly tags?: () => Promise<TagFinder>;
  /** Left out by a format whose tags cannot be edited. */
  readonly retag?: () => Promise<Retagger>;
}

/* eslint-disable no-control-regex -- magic numbers are bytes */
export const FORMATS = {
  wav: {
    name: 'WAV',
    tool: 'wavdec',
    encoderTool: 'wavenc',
    extensions: ['wav', 'wave', 'rf64', 'bwf'],
    kind: 'pcm',
    magic: /^(RIFF|RIFX|RF64|BW64)....WAVE/s,
    decoder: () => import('../containers/wav/decode'),
    tags: () => import('../containers/wav/tags'),
    retag: () => import('../containers/wav/retag'),
  },
  au: {
    name: 'Sun audio',
    tool: 'sundec',
    extensions: ['au', 'snd'],
    kind: 'pcm',
    magic: /^(\.snd|dns\.|\.sd\0|\0ds\.)/,
    decoder: () => import('../containers/au/decode'),
    tags: () => import('../containers/au/tags'),
  },
  aiff: {
    name: 'AIFF',
    tool: 'aiffdec',
    extensions: ['aiff', 'aif', 'aifc'],
    kind: 'pcm',
    magic: /^FORM....AIF[FC]/s,
    decoder: () => import('../containers/aiff/decode'),
    tags: () => import('../containers/aiff/tags'),
    retag: () => import('../containers/aiff/retag'),
  },
  mp3: {
    name: 'MPEG audio',
    tool: 'mp3dec',
    encoderTool: 'mp3enc',
    extensions: ['mp3', 'mp2', 'mp1', 'mpga'],
    kind: 'lossy',
    probe: () => import('../containers/mpeg/sync'),
    chain: { firstByte: 0xff, load: () => import('../containers/mpeg/sync') },
    decoder: () => import('../containers/mpeg/decode'),
    retag: () => import('../containers/mpeg/retag'),
  },
  adf: {
    name: 'ADF',
    tool: 'anydec',
    extensions: ['adf'],
    kind: 'lossy',
    // An ID3v2 header, encrypted.
    magic: /^kf\x11[\x20\x21\x26]\x22.[\x00-\x7f]{4}/s,
    probe: () => import('../containers/adf/decode'),
    chain: { firstByte: 0xdd, load: () => import('../containers/adf/decode') },
    decoder: () => import('../containers/adf/decode'),
    tags: () => import('../containers/adf/tags'),
  },
  flac: {
    name: 'FLAC',
    tool: 'flacdec',
    encoderTool: 'flacenc',
    extensions: ['flac', 'fla'],
    kind: 'lossless',
    magic: /^fLaC/,
    probe: () => import('../containers/flac/frame'),
    decoder: () => import('../containers/flac/decode'),
    tags: () => import('../containers/flac/tags'),
    retag: () => import('../containers/flac/retag'),
  },
  oggFlac: {
    name: 'Ogg FLAC',
    tool: 'flacdec',
    extensions: ['oga'],
    kind: 'lossless',
    oggMagic: /^\x7fFLAC/,
    decoder: () => import('../containers/ogg/flac'),
    tags: () => import('../containers/ogg/tags'),
    retag: () => import('../containers/ogg/retag'),
  },
  vorbis: {
    name: 'Ogg Vorbis',
    tool: 'oggdec',
    encoderTool: 'oggenc',
    extensions: ['ogg'],
    kind: 'lossy',
    oggMagic: /^\x01vorbis/,
    // A capture that begins after its headers may be of any codec; this row stands for them all.
    probe: () => import('../containers/ogg/page'),
    decoder: () => import('../containers/ogg/vorbis'),
    tags: () => import('../containers/ogg/tags'),
    retag: () => import('../containers/ogg/retag'),
  },
  opus: {
    name: 'Ogg Opus',
    tool: 'opusdec',
    encoderTool: 'opusenc',
    extensions: ['opus'],
    kind: 'lossy',
    oggMagic: /^OpusHead/,
    decoder: () => import('../containers/ogg/opus'),
    tags: () => import('../containers/ogg/tags'),
    retag: () => import('../containers/ogg/retag'),
  },
} as const satisfies Record<string, Format>;

export const ALL_FORMATS: readonly Format[] = Object.values(FORMATS);

export type NamedFormat = Pick<Format, 'name' | 'magic' | 'oggMagic'>;

/** What people may bring that we cannot decode, so that it is refused by name. */
export const FOREIGN_FORMATS: readonly NamedFormat[] = [
  { name: 'MP4 (AAC or ALAC)', magic: /^\0\0..ftyp/s },
  { name: 'Matroska or WebM', magic: /^\x1a\x45\xdf\xa3/ },
  { name: 'Windows Media', magic: /^\x30\x26\xb2\x75\x8e\x66\xcf\x11/ },
  { name: "Monkey's Audio", magic: /^MAC .[\x0e-\x10]/s },
  { name: 'WavPack', magic: /^wvpk...\0/s },
  { name: 'Musepack', magic: /^MPCKSH/ },
  { name: 'Core Audio (CAF)', magic: /^caff\0\x01/ },
  { name: 'Wave64', magic: /^riff\x2e\x91\xcf\x11/ },
  { name: 'DSD', magic: /^(DSD \x1c\0|FRM8\0\0)/ },
  { name: 'AMR', magic: /^#!AMR/ },
  { name: 'MIDI', magic: /^MThd\0\0\0\x06/ },
  { name: 'AVI', magic: /^RIFF....AVI /s },
  { name: 'an MPEG program stream', magic: /^\0\0\x01\xba[\x21-\x7f]/ },
  { name: 'Flash video', magic: /^FLV\x01.\0\0\0\x09/s },
  { name: 'RealMedia', magic: /^\.RMF\0\0\0/ },
  { name: 'True Audio', magic: /^TTA1[\x01\x02]\0/ },
  { name: 'Creative Voice', magic: /^Creative Voi/ },
  { name: 'NIST SPHERE', magic: /^NIST_1A\n/ },
  { name: 'Amiga 8SVX', magic: /^FORM....(8SVX|16SV)/s },
  { name: 'Ogg Speex', oggMagic: /^Speex {3}/ },
  { name: 'Ogg Theora with no audio', oggMagic: /^\x80theora/ },
];

/** Enough for any `magic` or `oggMagic`. */
export const MAGIC_BYTES = 12;
