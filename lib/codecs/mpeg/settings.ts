// From what a user asks of an MP3, and the input's format, to what a back end is told.

import { findBackend, type Runtime } from '../../engine/backend';
import { usageError } from '../../base/errors';
import { checkRange } from '../../base/limits';
import { isInteger, signed, type PcmFormat } from '../../pcm/format';
import { MAX_JOBS } from '../common/lossy';
import { mp3Encoders, type BitrateControl, type ChannelMode, type Mp3Encoding } from './encoders';
import { bitratesOf } from './header';

export interface Mp3Options {
  /** In kb/s: the constant bitrate, 128 by default; or the least under VBR and ABR. */
  readonly kbps?: number;
  /** The greatest bitrate under VBR and ABR. */
  readonly maxKbps?: number;
  /** Turns VBR on: from 0, the best, to 9. */
  readonly vbrQuality?: number;
  /** Turns ABR on: the mean bitrate. */
  readonly abrKbps?: number;
  /** Joint stereo by default. Mono input is always encoded as mono. */
  readonly mode?: ChannelMode;
  /** LAME's search effort, from 0, the most, to 9. */
  readonly effort?: number;
  /** In Hz; by default the input's, or the nearest that MP3 has. */
  readonly rate?: number;
  readonly crc?: boolean;
  readonly copyright?: boolean;
  readonly copy?: boolean;
  readonly emphasis?: 'none' | '50/15' | 'ccitt';
  /** Turns the low-pass and high-pass filters off. */
  readonly unfiltered?: boolean;
  readonly differentBlocks?: boolean;
  readonly athOnly?: boolean;
  /** More than 1 encodes overlapping runs on that many threads. The frames then differ from lame's. */
  readonly jobs?: number;
}

const MP3_RATES = [8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000];

const DEFAULT_KBPS = 128;
const DEFAULT_VBR_BOUNDS = { least: 32, most: 256 };

/** The input rates at which LAME's short resampling filter is sound. */
const LAME_RESAMPLES = { from: 8000, to: 96000 };

function nearestRate(rate: number): number {
  return MP3_RATES.find((allowed) => allowed >= rate) ?? (rate % 11025 === 0 ? 44100 : 48000);
}

/** LAME stops at 64 kb/s in MPEG 2.5. */
function allowedKbps(rate: number): number[] {
  return bitratesOf(rate >= 32000 ? 1 : 2, 3).filter((kbps) => kbps > 0 && (rate >= 16000 || kbps <= 64));
}

function bitrateControl({ kbps, maxKbps, vbrQuality, abrKbps }: Mp3Options, rate: number): BitrateControl {
  const allowed = allowedKbps(rate);
  const [lowest, highest] = [allowed[0]!, allowed.at(-1)!];
  for (const given of [kbps, maxKbps]) {
    if (given === undefined || allowed.includes(given)) continue;
    throw usageError(`${given} kb/s is not allowed at ${rate} Hz; the bitrates are ${allowed.join(' ')}`);
  }
  if ((kbps ?? 0) > (maxKbps ?? Infinity))
    throw usageError(`the least bitrate, ${kbps}, is over the greatest, ${maxKbps}`);
  const bounds = { least: kbps, most: maxKbps };
  if (abrKbps !== undefined) {
    const [least, most] = [kbps ?? lowest, maxKbps ?? highest];
    if (abrKbps >= least && abrKbps <= most) return { kind: 'abr', kbps: abrKbps, ...bounds };
    throw usageError(`a mean of ${abrKbps} kb/s is not allowed at ${rate} Hz here; the range is ${least} to ${most}`);
  }
  if (vbrQuality !== undefined) return { kind: 'vbr', quality: vbrQuality, ...bounds };
  if (maxKbps !== undefined) throw usageError('a greatest bitrate (-B) needs VBR or ABR; add -v, or use -b');
  return { kind: 'cbr', kbps: kbps ?? Math.min(DEFAULT_KBPS, highest) };
}

function withDefaultBounds(bitrate: BitrateControl, rate: number): BitrateControl {
  if (bitrate.kind !== 'vbr') return bitrate;
  const most =
    bitrate.most ?? Math.max(bitrate.least ?? 0, Math.min(DEFAULT_VBR_BOUNDS.most, allowedKbps(rate).at(-1)!));
  return { ...bitrate, least: bitrate.least ?? Math.min(DEFAULT_VBR_BOUNDS.least, most), most };
}

function inputFormat(source: PcmFormat, channels: number, rate: number): PcmFormat {
  const isUntouched = isInteger(source) && source.rate === rate && source.channels === channels;
  const { encoding, bits, bigEndian } = isUntouched ? source : signed(32);
  return { encoding, bits, bigEndian, channels, rate };
}

export function resolveSettings(options: Mp3Options, source: PcmFormat, runtime: Runtime): Mp3Encoding {
  checkRange('vbrQuality', options.vbrQuality, 0, 9.999);
  checkRange('effort', options.effort, 0, 9, 1);
  checkRange('jobs', options.jobs, 1, MAX_JOBS, 1);
  if (options.rate !== undefined && !MP3_RATES.includes(options.rate)) {
    throw usageError(`MP3 has no rate of ${options.rate} Hz; the rates are ${MP3_RATES.join(' ')}`);
  }
  const outputRate = options.rate ?? nearestRate(source.rate);
  const mode = source.channels === 1 ? 'mono' : (options.mode ?? 'joint');
  const settings: Mp3Encoding = {
    format: inputFormat(source, mode === 'mono' ? 1 : 2, outputRate),
    outputRate,
    mode,
    bitrate: bitrateControl(options, outputRate),
    effort: options.effort,
    hasCrc: options.crc ?? false,
    isUnfiltered: options.unfiltered ?? false,
    allowsDifferentBlocks: options.differentBlocks ?? false,
    usesOnlyAth: options.athOnly ?? false,
  };
  if (findBackend(mp3Encoders, settings, runtime)?.engine !== 'native') return settings;
  // For the frames to be lame's own, LAME must do the mixing down and the resampling that the user asked for.
  const isWithinReach = source.rate >= LAME_RESAMPLES.from && source.rate <= LAME_RESAMPLES.to;
  const lameResamples = options.rate !== undefined && isWithinReach && (options.jobs ?? 1) === 1;
  const format = inputFormat(source, Math.min(source.channels, 2), lameResamples ? source.rate : outputRate);
  return { ...settings, format, bitrate: withDefaultBounds(settings.bitrate, outputRate) };
}
