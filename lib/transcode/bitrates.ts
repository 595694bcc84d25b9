// The bitrate that each lossy encoder's options ask for, as far as `--recode` needs to know it.

import type { CodecId } from '../stream/track';

export interface BitrateOptions {
  readonly kbps?: number;
  /** Vorbis's. */
  readonly quality?: number;
  /** LAME's. */
  readonly vbrQuality?: number;
  readonly abrKbps?: number;
}

/** The usual kb/s of stereo music: LAME's from -V 0 to 9, and Vorbis's from -q -1 to 10. */
const LAME_KBPS = [245, 225, 190, 175, 165, 130, 115, 100, 85, 65];
const VORBIS_KBPS = [45, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 500];

const DEFAULTS = { lameKbps: 128, vorbisQuality: 5, kbpsPerChannel: 64 };

export function askedKbps(codec: CodecId, options: BitrateOptions, channels: number): number {
  const { kbps, quality = DEFAULTS.vorbisQuality, vbrQuality, abrKbps } = options;
  if (codec === 'vorbis') return (VORBIS_KBPS[Math.round(quality) + 1]! * channels) / 2;
  if (codec !== 'mpeg') return kbps ?? DEFAULTS.kbpsPerChannel * channels;
  if (vbrQuality !== undefined) return Math.max(kbps ?? 0, (LAME_KBPS[Math.floor(vbrQuality)]! * channels) / 2);
  return abrKbps ?? kbps ?? DEFAULTS.lameKbps;
}
