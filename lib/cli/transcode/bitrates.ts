// The bitrate that each lossy encoder's options ask for, as far as `--recode` needs to know it.

/** By their keys in the encoders' tables of options. */
interface BitrateOptions {
  readonly kbps?: number;
  readonly quality?: number;
  readonly abr?: number;
  readonly vbr?: true;
  readonly voice?: true;
}

/** The usual kb/s of stereo music: LAME's from -V 0 to 9, and Vorbis's from -q -1 to 10. */
const LAME_KBPS = [245, 225, 190, 175, 165, 130, 115, 100, 85, 65];
const VORBIS_KBPS = [45, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 500];

const DEFAULTS = { lameQuality: 4, lameKbps: 128, voiceKbps: 56, vorbisQuality: 5, kbpsPerChannel: 64 };

export function askedKbps(format: string, options: BitrateOptions, channels: number): number {
  const { kbps, quality, abr, vbr, voice } = options;
  if (format === 'ogg') return (VORBIS_KBPS[Math.round(quality ?? DEFAULTS.vorbisQuality) + 1]! * channels) / 2;
  if (format !== 'mp3') return kbps ?? DEFAULTS.kbpsPerChannel * channels;
  const vbrQuality = quality ?? (vbr && DEFAULTS.lameQuality);
  if (vbrQuality !== undefined) return Math.max(kbps ?? 0, (LAME_KBPS[Math.floor(vbrQuality)]! * channels) / 2);
  return abr ?? kbps ?? (voice ? DEFAULTS.voiceKbps : DEFAULTS.lameKbps);
}
