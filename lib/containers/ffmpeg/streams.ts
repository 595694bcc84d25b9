// ffprobe's words for a stream's codec and format, in ours.

import { layoutOf, SPEAKER } from '../../pcm/channels';
import { checkClaimedShape, F32, F64, S16, signed, type PcmFormat, type SampleType } from '../../pcm/format';
import type { CodecId } from '../../stream/track';
import type { FfmpegFormat } from './format';
import type { ProbedStream } from './probe';

// prettier-ignore
const CODECS: Readonly<Record<string, readonly [id: CodecId, name?: string]>> = {
  wmav1: ['wma', 'WMA 1'], wmav2: ['wma', 'WMA 2'], wmapro: ['wma', 'WMA Pro'], wmavoice: ['wma', 'WMA Voice'],
  wmalossless: ['wmaLossless'], mp1: ['mpeg'], mp2: ['mpeg'], mp3: ['mpeg'], aac: ['aac'], aac_latm: ['aac'],
  ac3: ['ac3'], eac3: ['eac3'], dts: ['dts'], truehd: ['truehd'], mlp: ['truehd', 'MLP'], flac: ['flac'], alac: ['alac'],
  vorbis: ['vorbis'], opus: ['opus'], speex: ['speex'], amr_nb: ['amrNb'], amr_wb: ['amrWb'],
  wavpack: ['otherLossless', 'WavPack'], tta: ['otherLossless', 'TTA'], shorten: ['otherLossless', 'Shorten'],
  ralf: ['otherLossless', 'RealAudio Lossless'],
};

const LOSSLESS: readonly CodecId[] = ['pcm', 'wmaLossless', 'otherLossless', 'truehd', 'flac', 'alac'];

/**
 * The speakers of ffmpeg's named layouts, where they are not the usual ones. ffmpeg spells other layouts out in the
 * same way.
 */
// prettier-ignore
const LAYOUTS: Readonly<Record<string, string>> = {
  '2.1': 'FL+FR+LFE', '3.0(back)': 'FL+FR+BC', '4.0': 'FL+FR+FC+BC', 'quad(side)': 'FL+FR+SL+SR', '3.1': 'FL+FR+FC+LFE',
  '5.0(side)': 'FL+FR+FC+SL+SR', '4.1': 'FL+FR+FC+LFE+BC', '5.1(side)': 'FL+FR+FC+LFE+SL+SR',
  '6.0': 'FL+FR+FC+BC+SL+SR', '6.0(front)': 'FL+FR+FLC+FRC+SL+SR', hexagonal: 'FL+FR+FC+BL+BR+BC',
  '6.1(back)': 'FL+FR+FC+LFE+BL+BR+BC', '6.1(front)': 'FL+FR+LFE+FLC+FRC+SL+SR', '7.0': 'FL+FR+FC+BL+BR+SL+SR',
  '7.0(front)': 'FL+FR+FC+FLC+FRC+SL+SR', '7.1(wide)': 'FL+FR+FC+LFE+BL+BR+FLC+FRC',
  '7.1(wide-side)': 'FL+FR+FC+LFE+FLC+FRC+SL+SR', octagonal: 'FL+FR+FC+BL+BR+BC+SL+SR',
};

/** The width that DSD is decoded to. Within the audible band it holds more than 16 bits. */
const DSD_BITS = 24;

export interface AudioStream {
  readonly stream: ProbedStream;
  readonly codec: CodecId;
  /** Where the codec's row does not name it closely enough. */
  readonly name?: string;
  readonly isDefault: boolean;
}

export function audioStreamOf(stream: ProbedStream, { isLossless }: FfmpegFormat): AudioStream {
  const { codec_name: known = 'unknown', profile = '' } = stream;
  const other = isLossless ? 'otherLossless' : 'otherLossy';
  const [codec, name] = CODECS[known] ?? (known.startsWith('pcm_') ? ['pcm' as const] : [other, known]);
  return {
    stream,
    codec,
    name: /^(HE-AAC|DTS-)/.test(profile) ? profile : name,
    isDefault: !!stream.disposition?.default,
  };
}

/** The codec gives more than its nominal width holds. */
export const givesFloats = ({ stream }: AudioStream): boolean => /^flt/.test(stream.sample_fmt ?? '');

function sampleTypeOf(audio: AudioStream): SampleType {
  const { codec_name: name = '', sample_fmt: type = '', bits_per_raw_sample: stated } = audio.stream;
  if (/^(dsd_|dst)/.test(name)) return signed(DSD_BITS);
  if (givesFloats(audio)) return LOSSLESS.includes(audio.codec) ? F32 : S16;
  if (type.startsWith('dbl')) return F64;
  const bits = Math.min(Number(stated) || Infinity, Number(/\d+/.exec(type)?.[0] ?? 16), 32);
  return signed(8 * Math.ceil(bits / 8));
}

export function formatOf(audio: AudioStream, title: string): PcmFormat {
  const { sample_rate: rate = 0, channels = 0, channel_layout: layout = '' } = audio.stream;
  checkClaimedShape(title, channels, Number(rate));
  const speakers = (LAYOUTS[layout] ?? layout).split(/[+()]/);
  const mask = Object.entries(SPEAKER).reduce((all, [name, bit]) => (speakers.includes(name) ? all | bit : all), 0);
  return { ...sampleTypeOf(audio), ...layoutOf(channels, mask), rate: Number(rate) };
}
