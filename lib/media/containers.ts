// The table of containers. To add one, write its folder in lib/containers and give it a row here.

import type { Probe, StartTest } from '../containers/common/recognition';
import type { FfmpegFormat } from '../containers/ffmpeg/format';
import type { CodecId, Demuxer } from '../stream/track';
import type { Retagger } from '../tags/edit';
import type { TagFinder } from '../tags/tags';

export interface Container {
  /** As messages name it. */
  readonly name: string;
  /** The command that decodes it. Without one, its codec decides that. */
  readonly tool?: string;
  /** In lower case, with no dot. */
  readonly extensions: readonly string[];
  /** All that it may hold. */
  readonly codecs: readonly CodecId[];
  /** It is a header for PCM, which the encoders and effects take as it is. */
  readonly isPcm?: boolean;
  /** It may hold several audio tracks, among which its demuxer chooses. */
  readonly hasTracks?: boolean;
  /** Matches the first bytes, read as Latin-1. */
  readonly magic?: RegExp;
  /** Stands in for a magic number where junk or raw PCM must not be mistaken for this container. */
  readonly start?: { readonly firstByte: number; readonly load: () => Promise<{ startsFirmly: StartTest }> };
  /** Finds it after junk, or where a capture begins midway. */
  readonly probe?: () => Promise<{ probe: Probe }>;
  /** Its demuxer is given the ID3v2 tags in front, which may say how to trim the audio. */
  readonly readsId3?: boolean;
  readonly demuxer: () => Promise<Demuxer>;
  /** Its name in ffmpeg, which is given the files whose encoding our demuxer does not know. */
  readonly ffmpegDemuxer?: string;
  /** Left out by a container that has only the ID3 and APE tags that may surround any file. */
  readonly tags?: () => Promise<TagFinder>;
  /** Left out by a container whose tags cannot be edited. */
  readonly retag?: () => Promise<Retagger>;
}

type FfmpegRow = Pick<Container, 'name' | 'magic' | 'start' | 'probe'> &
  Omit<FfmpegFormat, 'title'> & {
    readonly title?: string;
    readonly extensions: string;
    /** It may hold any codec, and several tracks. Otherwise it is named for its one codec. */
    readonly isGeneral?: boolean;
  };

/** A format that we only recognise, and hand to ffmpeg. */
function throughFfmpeg(row: FfmpegRow): Container {
  const { name, title = name, magic, start, probe, isGeneral, isLossless, hasOwnTags } = row;
  const format = { ...row, title };
  const codecs: CodecId[] = isGeneral ? ['otherLossy', 'otherLossless'] : [isLossless ? 'otherLossless' : 'otherLossy'];
  return {
    ...{ name, magic, start, probe },
    tool: isGeneral ? undefined : 'anydec',
    extensions: row.extensions.split(' '),
    codecs,
    hasTracks: isGeneral,
    demuxer: async () => (await import('../containers/ffmpeg/demux')).demuxerFor(format),
    tags: hasOwnTags ? async () => (await import('../containers/ffmpeg/tags')).tagFinderFor(format) : undefined,
  };
}

const WAV_CODECS = ['pcm', 'imaAdpcm', 'msAdpcm', 'mpeg', 'gsmMs', 'g722', 'g726', 'g726le', 'ac3'] as const;

const EXACT = { isLossless: true, isExact: true };
const STREAM = { isGeneral: true, isStream: true };

/* eslint-disable no-control-regex -- magic numbers are bytes */
export const CONTAINERS = {
  wav: {
    name: 'WAV',
    tool: 'wavdec',
    extensions: ['wav', 'wave', 'rf64', 'bwf'],
    codecs: WAV_CODECS,
    isPcm: true,
    magic: /^(RIFF|RIFX|RF64|BW64)....WAVE/s,
    demuxer: () => import('../containers/wav/demux'),
    ffmpegDemuxer: 'wav',
    tags: () => import('../containers/wav/tags'),
    retag: () => import('../containers/wav/retag'),
  },
  au: {
    name: 'Sun audio',
    tool: 'sundec',
    extensions: ['au', 'snd'],
    codecs: ['pcm', 'g722', 'g726le'],
    isPcm: true,
    magic: /^(\.snd|dns\.|\.sd\0|\0ds\.)/,
    demuxer: () => import('../containers/au/demux'),
    ffmpegDemuxer: 'au',
    tags: () => import('../containers/au/tags'),
  },
  aiff: {
    name: 'AIFF',
    tool: 'aiffdec',
    extensions: ['aiff', 'aif', 'aifc'],
    codecs: ['pcm', 'ima4', 'gsm', 'g722'],
    isPcm: true,
    magic: /^FORM....AIF[FC]/s,
    demuxer: () => import('../containers/aiff/demux'),
    ffmpegDemuxer: 'aiff',
    tags: () => import('../containers/aiff/tags'),
    retag: () => import('../containers/aiff/retag'),
  },
  mpeg: {
    name: 'MPEG audio',
    tool: 'mp3dec',
    extensions: ['mp3', 'mp2', 'mp1', 'mpga'],
    codecs: ['mpeg'],
    start: { firstByte: 0xff, load: () => import('../containers/mpeg/sync') },
    probe: () => import('../containers/mpeg/sync'),
    readsId3: true,
    demuxer: () => import('../containers/mpeg/demux'),
    retag: () => import('../containers/mpeg/retag'),
  },
  adf: {
    name: 'ADF',
    tool: 'anydec',
    extensions: ['adf'],
    codecs: ['mpeg'],
    // An ID3v2 header, encrypted.
    magic: /^kf\x11[\x20\x21\x26]\x22.[\x00-\x7f]{4}/s,
    start: { firstByte: 0xdd, load: () => import('../containers/adf/demux') },
    probe: () => import('../containers/adf/demux'),
    demuxer: () => import('../containers/adf/demux'),
    tags: () => import('../containers/adf/tags'),
  },
  flac: {
    name: 'FLAC',
    tool: 'flacdec',
    extensions: ['flac', 'fla'],
    codecs: ['flac'],
    magic: /^fLaC/,
    probe: () => import('../containers/flac/frame'),
    demuxer: () => import('../containers/flac/demux'),
    tags: () => import('../containers/flac/tags'),
    retag: () => import('../containers/flac/retag'),
  },
  ogg: {
    name: 'Ogg',
    extensions: ['ogg', 'oga', 'opus', 'spx'],
    codecs: ['vorbis', 'opus', 'flac', 'speex'],
    hasTracks: true,
    start: { firstByte: 0x4f, load: () => import('../containers/ogg/page') },
    probe: () => import('../containers/ogg/page'),
    demuxer: () => import('../containers/ogg/demux'),
    tags: () => import('../containers/ogg/tags'),
    retag: () => import('../containers/ogg/retag'),
  },
  mp4: {
    name: 'MP4',
    extensions: ['m4a', 'm4b', 'm4r', 'm4p', 'mp4', 'm4v', 'mov', '3gp', '3g2', '3ga'],
    // prettier-ignore
    codecs: [
      'aac', 'alac', 'flac', 'opus', 'vorbis', 'mpeg', 'pcm', 'ac3', 'eac3', 'dts', 'truehd', 'amrNb', 'amrWb', 'ima4', 'gsm',
      'gsmMs', 'imaAdpcm', 'msAdpcm',
    ],
    hasTracks: true,
    // Old QuickTime files begin with any box.
    magic: /^(\0\0..(ftyp|styp|moof|wide|free|skip|pnot)|\0...moov|....mdat)/s,
    demuxer: () => import('../containers/mp4/demux'),
    ffmpegDemuxer: 'mov',
    tags: () => import('../containers/mp4/tags'),
    retag: () => import('../containers/mp4/retag'),
  },
  matroska: {
    name: 'Matroska',
    extensions: ['mka', 'weba', 'webm', 'mkv'],
    // prettier-ignore
    codecs: [
      'opus', 'vorbis', 'flac', 'aac', 'alac', 'mpeg', 'pcm', 'ac3', 'eac3', 'dts', 'truehd', 'imaAdpcm', 'msAdpcm',
    ],
    hasTracks: true,
    magic: /^\x1a\x45\xdf\xa3/,
    demuxer: () => import('../containers/matroska/demux'),
    ffmpegDemuxer: 'matroska',
    tags: () => import('../containers/matroska/tags'),
  },
  adts: {
    name: 'AAC',
    tool: 'aacdec',
    extensions: ['aac', 'adts'],
    codecs: ['aac'],
    start: { firstByte: 0xff, load: () => import('../containers/adts/header') },
    probe: () => import('../containers/adts/header'),
    demuxer: () => import('../containers/adts/demux'),
    ffmpegDemuxer: 'aac',
    retag: () => import('../containers/mpeg/retag'),
  },
  ac3: {
    name: 'AC-3',
    tool: 'anydec',
    extensions: ['ac3', 'eac3', 'ec3'],
    codecs: ['ac3', 'eac3'],
    start: { firstByte: 0x0b, load: () => import('../containers/ac3/demux') },
    probe: () => import('../containers/ac3/demux'),
    demuxer: () => import('../containers/ac3/demux'),
  },
  wave64: {
    name: 'Wave64',
    tool: 'wavdec',
    extensions: ['w64'],
    codecs: WAV_CODECS,
    isPcm: true,
    magic: /^riff\x2e\x91\xcf\x11/,
    demuxer: () => import('../containers/wave64/demux'),
    ffmpegDemuxer: 'w64',
  },
  sphere: {
    name: 'NIST SPHERE',
    tool: 'anydec',
    extensions: ['sph', 'nist'],
    codecs: ['pcm'],
    isPcm: true,
    magic: /^NIST_1A\r?\n/,
    demuxer: () => import('../containers/sphere/demux'),
    ffmpegDemuxer: 'nistsphere',
  },
  caf: {
    name: 'CAF',
    extensions: ['caf'],
    codecs: ['pcm', 'ima4', 'alac', 'aac', 'opus', 'flac', 'mpeg', 'ac3', 'amrNb', 'gsm'],
    magic: /^caff\0\x01/,
    demuxer: () => import('../containers/caf/demux'),
    ffmpegDemuxer: 'caf',
    tags: () => import('../containers/caf/tags'),
  },
  amr: {
    name: 'AMR',
    tool: 'anydec',
    extensions: ['amr', 'awb'],
    codecs: ['amrNb', 'amrWb'],
    magic: /^#!AMR(-WB)?[\n_]/,
    demuxer: () => import('../containers/amr/demux'),
  },
  asf: throughFfmpeg({
    name: 'WMA',
    title: 'WMA (Windows Media)',
    demuxer: 'asf',
    extensions: 'wma asf wmv',
    magic: /^\x30\x26\xb2\x75\x8e\x66\xcf\x11/,
    isGeneral: true,
    hasOwnTags: true,
  }),
  wavpack: throughFfmpeg({ name: 'WavPack', demuxer: 'wv', extensions: 'wv', magic: /^wvpk...\0/s, ...EXACT }),
  ape: throughFfmpeg({
    name: "Monkey's Audio",
    demuxer: 'ape',
    extensions: 'ape',
    magic: /^MAC .[\x0e-\x10]/s,
    ...EXACT,
  }),
  tta: throughFfmpeg({
    name: 'TTA',
    title: 'TTA (True Audio)',
    demuxer: 'tta',
    extensions: 'tta',
    magic: /^TTA1[\x01\x02]\0/,
    ...EXACT,
  }),
  tak: throughFfmpeg({ name: 'TAK', demuxer: 'tak', extensions: 'tak', magic: /^tBaK/, isLossless: true }),
  shorten: throughFfmpeg({
    name: 'Shorten',
    demuxer: 'shn',
    extensions: 'shn',
    magic: /^ajkg[\0-\x03]/,
    isLossless: true,
  }),
  musepack7: throughFfmpeg({ name: 'Musepack', demuxer: 'mpc', extensions: 'mpc mpp', magic: /^MP\+[\x07\x17]/ }),
  musepack8: throughFfmpeg({ name: 'Musepack', demuxer: 'mpc8', extensions: 'mpc', magic: /^MPCK[A-Z]{2}/ }),
  dsf: throughFfmpeg({
    name: 'DSD',
    demuxer: 'dsf',
    extensions: 'dsf',
    magic: /^DSD \x1c\0/,
    isLossless: true,
    hasOwnTags: true,
  }),
  dff: throughFfmpeg({
    name: 'DSD',
    demuxer: 'iff',
    extensions: 'dff',
    magic: /^FRM8\0\0/,
    isLossless: true,
    hasOwnTags: true,
  }),
  dts: throughFfmpeg({
    name: 'DTS',
    demuxer: 'dts',
    extensions: 'dts',
    magic: /^\x7f\xfe\x80\x01[\xfc-\xff]/,
    isStream: true,
  }),
  truehd: throughFfmpeg({
    name: 'TrueHD',
    demuxer: 'truehd',
    extensions: 'thd',
    magic: /^....\xf8\x72\x6f\xba/s,
    isLossless: true,
    isStream: true,
  }),
  mlp: throughFfmpeg({
    name: 'MLP',
    demuxer: 'mlp',
    extensions: 'mlp',
    magic: /^....\xf8\x72\x6f\xbb/s,
    isLossless: true,
    isStream: true,
  }),
  avi: throughFfmpeg({
    name: 'AVI',
    demuxer: 'avi',
    extensions: 'avi',
    magic: /^RIFF....AVI /s,
    isGeneral: true,
    hasOwnTags: true,
  }),
  flv: throughFfmpeg({
    name: 'FLV',
    title: 'FLV (Flash video)',
    demuxer: 'flv',
    extensions: 'flv',
    magic: /^FLV\x01.\0\0\0\x09/s,
    ...STREAM,
    hasOwnTags: true,
  }),
  programStream: throughFfmpeg({
    name: 'MPEG-PS',
    title: 'MPEG program stream',
    demuxer: 'mpeg',
    extensions: 'mpg mpeg vob',
    magic: /^\0\0\x01\xba[\x21-\x7f]/,
    ...STREAM,
  }),
  transportStream: throughFfmpeg({
    name: 'MPEG-TS',
    title: 'MPEG transport stream',
    demuxer: 'mpegts',
    extensions: 'ts m2ts mts',
    start: { firstByte: 0x47, load: () => import('../containers/mpegts/sync') },
    probe: () => import('../containers/mpegts/sync'),
    ...STREAM,
  }),
  latm: throughFfmpeg({
    name: 'LATM',
    title: 'AAC in LATM',
    demuxer: 'loas',
    extensions: 'latm loas',
    start: { firstByte: 0x56, load: () => import('../containers/ffmpeg/latm') },
    probe: () => import('../containers/ffmpeg/latm'),
    ...STREAM,
  }),
  realMedia: throughFfmpeg({
    name: 'RealMedia',
    demuxer: 'rm',
    extensions: 'ra rm rmvb',
    magic: /^(\.RMF\0\0\0|\.ra\xfd\0[\x03-\x05])/,
    isGeneral: true,
    hasOwnTags: true,
  }),
  creativeVoice: throughFfmpeg({ name: 'Creative Voice', demuxer: 'voc', extensions: 'voc', magic: /^Creative Voi/ }),
  amiga: throughFfmpeg({ name: 'Amiga IFF', demuxer: 'iff', extensions: '8svx', magic: /^FORM....(8SVX|16SV|MAUD)/s }),
  ircam: throughFfmpeg({
    name: 'IRCAM',
    demuxer: 'ircam',
    extensions: 'ircam',
    magic: /^(\x64\xa3[\x01-\x04]\0|\0[\x01-\x03]\xa3\x64)/,
    isLossless: true,
  }),
  sox: throughFfmpeg({
    name: 'SoX',
    demuxer: 'sox',
    extensions: 'sox',
    magic: /^(\.SoX..\0\0|XoS\.\0\0)/s,
    isLossless: true,
  }),
  qcp: throughFfmpeg({ name: 'QCP', demuxer: 'qcp', extensions: 'qcp', magic: /^RIFF....QLCM/s }),
  xwma: throughFfmpeg({ name: 'xWMA', demuxer: 'xwma', extensions: 'xwma', magic: /^RIFF....XWMA/s }),
  twinVq: throughFfmpeg({ name: 'TwinVQ', demuxer: 'vqf', extensions: 'vqf', magic: /^TWIN\d{8}/, hasOwnTags: true }),
  openMg: throughFfmpeg({
    name: 'OpenMG',
    demuxer: 'oma',
    extensions: 'oma aa3',
    magic: /^(ea3\x03\0|EA3.\0\x60)/s,
    hasOwnTags: true,
  }),
} as const satisfies Record<string, Container>;

export const ALL_CONTAINERS: readonly Container[] = Object.values(CONTAINERS);

export type NamedContainer = Pick<Container, 'name' | 'magic'>;

/** What people may bring that we cannot read, so that the refusal can say what it is. */
export const UNREADABLE: readonly NamedContainer[] = [
  { name: 'MIDI', magic: /^MThd\0\0\0\x06/ },
  { name: 'AAC in ADIF', magic: /^ADIF/ },
  { name: 'OptimFROG', magic: /^OFR .\0\0\0/s },
  { name: 'a tracker module', magic: /^(Extended Mod|IMPM[\0 -~]{8})/ },
  { name: 'an Audible book, protected by DRM', magic: /^....\x57\x90\x75\x36\0\0/s },
];

/** How many of the first bytes a `magic` may look at. */
export const MAGIC_BYTES = 12;
