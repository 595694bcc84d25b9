// The table of containers. To add one, write its folder in lib/containers and give it a row here.

import type { Probe, StartTest } from '../containers/common/recognition';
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
  /** Left out by a container that has only the ID3 and APE tags that may surround any file. */
  readonly tags?: () => Promise<TagFinder>;
  /** Left out by a container whose tags cannot be edited. */
  readonly retag?: () => Promise<Retagger>;
}

/* eslint-disable no-control-regex -- magic numbers are bytes */
export const CONTAINERS = {
  wav: {
    name: 'WAV',
    tool: 'wavdec',
    extensions: ['wav', 'wave', 'rf64', 'bwf'],
    codecs: ['pcm', 'imaAdpcm', 'msAdpcm', 'mpeg', 'gsmMs', 'g722', 'g726', 'g726le', 'ac3'],
    isPcm: true,
    magic: /^(RIFF|RIFX|RF64|BW64)....WAVE/s,
    demuxer: () => import('../containers/wav/demux'),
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
} as const satisfies Record<string, Container>;

export const ALL_CONTAINERS: readonly Container[] = Object.values(CONTAINERS);

export type NamedContainer = Pick<Container, 'name' | 'magic'>;

/** What people may bring that we cannot read, so that the refusal can say what it is. */
export const UNREADABLE: readonly NamedContainer[] = [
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
];

/** Enough for any `magic`. */
export const MAGIC_BYTES = 12;
