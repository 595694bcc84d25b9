import type { BackendTable } from '../../engine/backend';
import type { PcmFormat } from '../../pcm/format';

export interface VorbisDecoding {
  readonly identification: Uint8Array;
  readonly setup: Uint8Array;
  /** For each channel of the output, its place in the stream. */
  readonly order: readonly number[];
  /** 16 for s16, or 32 for f32. */
  readonly bits: number;
}

/** A codec is fed integers or f32, and gives the three headers and then the audio packets. */
export interface VorbisEncoding {
  readonly format: PcmFormat;
  /** For each channel of the input, its place in the stream. */
  readonly order: readonly number[];
  /** From -1 to 10. */
  readonly quality: number;
}

/** On libvorbis's scale, and in single precision, as vorbis-tools computes it. */
export const libraryQuality = (quality: number): number => Math.fround(quality) * 0.1;

export const INSTALL_LIBVORBIS = 'libvorbis0a (Debian) or libvorbis (Fedora, Homebrew)';

export const vorbisDecoders: BackendTable<VorbisDecoding> = {
  task: 'Vorbis decoding',
  backends: [
    {
      engine: 'native',
      name: 'libvorbis',
      module: `${__dirname}/libvorbis`,
      install: INSTALL_LIBVORBIS,
    },
    { engine: 'portable', name: '@wasm-audio-decoders/ogg-vorbis', module: `${__dirname}/wasm-decoder` },
  ],
};

export const vorbisEncoders: BackendTable<VorbisEncoding> = {
  task: 'Vorbis encoding',
  backends: [
    {
      engine: 'native',
      name: 'libvorbisenc',
      module: `${__dirname}/libvorbisenc`,
      install: 'libvorbisenc2 (Debian) or libvorbis (Fedora, Homebrew)',
    },
    {
      engine: 'portable',
      name: 'wasm-media-encoders',
      module: `${__dirname}/wasm-encoder`,
      lacks: ({ format }) => (format.channels > 2 ? `encoding ${format.channels} channels as Vorbis` : undefined),
    },
  ],
};
