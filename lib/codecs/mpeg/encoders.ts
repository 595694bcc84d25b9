import type { BackendTable } from '../../engine/backend';
import type { PcmFormat } from '../../pcm/format';

export type ChannelMode = 'stereo' | 'joint' | 'force' | 'mono';

/** In kb/s. */
export type BitrateControl =
  | { readonly kind: 'cbr'; readonly kbps: number }
  | { readonly kind: 'abr'; readonly kbps: number; readonly least?: number; readonly most?: number }
  | { readonly kind: 'vbr'; readonly quality: number; readonly least?: number; readonly most?: number };

/** A codec is fed integer PCM, and gives a stream of layer 3 frames, cut anywhere, with no Xing frame. */
export interface Mp3Encoding {
  readonly format: PcmFormat;
  readonly outputRate: number;
  readonly mode: ChannelMode;
  readonly bitrate: BitrateControl;
  /** LAME's search effort, from 0, the most, to 9. */
  readonly effort?: number;
  readonly hasCrc: boolean;
  readonly isUnfiltered: boolean;
  /** LAME 3.100 takes these two, and ignores them. */
  readonly allowsDifferentBlocks: boolean;
  readonly usesOnlyAth: boolean;
}

/** Frames of PCM that every back end puts before the audio. */
export const ENCODER_DELAY = 576;

function libraryOnly({ bitrate, hasCrc, format, outputRate, mode }: Mp3Encoding): string | undefined {
  if (bitrate.kind === 'abr') return 'ABR (--abr)';
  if (hasCrc) return 'a CRC (-p)';
  if (bitrate.kind === 'vbr' && (bitrate.least ?? bitrate.most) !== undefined) return 'VBR with -b or -B';
  return format.rate !== outputRate || (mode === 'mono' && format.channels > 1) ? "LAME's own conversion" : undefined;
}

function tuning({ effort, mode, isUnfiltered }: Mp3Encoding): string | undefined {
  if (effort !== undefined) return '-q, -h or -f';
  return isUnfiltered ? '-k' : mode === 'stereo' || mode === 'force' ? `-m ${mode[0]}` : undefined;
}

export const mp3Encoders: BackendTable<Mp3Encoding> = {
  task: 'MP3 encoding',
  backends: [
    {
      engine: 'native',
      name: 'libmp3lame',
      module: `${__dirname}/libmp3lame`,
      install: 'libmp3lame0 (Debian), lame-libs (Fedora) or lame (Homebrew)',
    },
    {
      engine: 'portable',
      name: 'wasm-media-encoders',
      module: `${__dirname}/wasm-encoder`,
      lacks: (settings) => libraryOnly(settings) ?? tuning(settings),
    },
    {
      engine: 'portable',
      name: 'lamejs',
      module: `${__dirname}/lamejs`,
      lacks: (settings) =>
        libraryOnly(settings) ?? (settings.bitrate.kind === 'cbr' ? undefined : `VBR with ${tuning(settings)}`),
    },
  ],
};
