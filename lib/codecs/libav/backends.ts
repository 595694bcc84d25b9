import { findBackend, type BackendTable, type Runtime } from '../../engine/backend';
import type { Job } from '../../engine/codec';
import type { PcmFormat } from '../../pcm/format';
import type { PiecewiseCodec } from './pieces';

/** A stream as its container tells of it. Most decoders go by the packets instead. */
export interface LibavStream {
  /** The codec's name in messages. */
  readonly title: string;
  /** Its decoder's name in ffmpeg. */
  readonly decoder: string;
  readonly rate: number;
  readonly channels: number;
  readonly setup?: Uint8Array;
  /** By their names in ffmpeg. */
  readonly options?: Readonly<Record<string, number>>;
}

export interface LibavDecoding {
  readonly stream: LibavStream;
  /** What to give. Audio at another rate counts as a bad packet. */
  readonly format: PcmFormat;
  /** For a codec whose packets are to be decoded piece by piece, and made up with silence where a piece gives less. */
  readonly pieces?: PiecewiseCodec;
}

export const LIBAVCODEC = {
  engine: 'native',
  name: 'libavcodec',
  install: 'ffmpeg (Debian, Homebrew) or libavcodec-free (Fedora)',
} as const;

export const libavDecoders = (title: string): BackendTable<LibavDecoding> => ({
  task: `${title} decoding`,
  backends: [{ ...LIBAVCODEC, module: `${__dirname}/decoder` }],
});

/**
 * For audio that is only measured: libavcodec decodes Vorbis and Opus in half the time of the reference libraries.
 * Undefined without it, and beyond stereo, where its order of channels may not be ours.
 */
export function quickerJob(stream: LibavStream, format: PcmFormat, runtime: Runtime): Job<LibavDecoding> | undefined {
  const settings = { stream, format };
  const backend = stream.channels <= 2 ? findBackend(libavDecoders(stream.title), settings, runtime) : undefined;
  return backend && { module: backend.module, settings };
}
