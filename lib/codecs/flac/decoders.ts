import type { BackendTable } from '../../engine/backend';
import { BLOCK_TYPE, metadataBytes, streamInfoBlock } from './metadata';

export interface FlacDecoding {
  readonly rate: number;
  readonly channels: number;
  readonly bits: number;
  /** The frames cannot be read without STREAMINFO, or are too large to be taken one at a time in a small heap. */
  readonly isUnusual: boolean;
  /** A frame's header can state one more than STREAMINFO can. libFLAC refuses that from 1.4 on. */
  readonly isOversized?: boolean;
  /** The frames' CRCs have been checked. */
  readonly isChecked?: boolean;
}

export const MAX_BLOCK_FRAMES = 65535;

export const INSTALL_LIBFLAC = 'libflac12 or later (Debian), flac-libs (Fedora) or flac (Homebrew)';

export const lacksWideSamples = ({ bits }: { bits: number }): string | undefined =>
  bits > 24 ? `${bits}-bit FLAC` : undefined;

export const flacDecoders: BackendTable<FlacDecoding> = {
  task: 'FLAC decoding',
  backends: [
    {
      engine: 'native',
      name: 'libFLAC',
      module: `${__dirname}/libflac-decoder`,
      install: INSTALL_LIBFLAC,
      lacks: ({ isOversized }) => (isOversized ? 'FLAC in blocks of 65536 frames' : undefined),
    },
    {
      engine: 'portable',
      name: '@wasm-audio-decoders/flac',
      module: `${__dirname}/wasm-decoder`,
      lacks: ({ bits, isUnusual }) => (isUnusual || ![8, 16, 24].includes(bits) ? 'unusual FLAC' : undefined),
    },
    { engine: 'portable', name: 'libflacjs', module: `${__dirname}/libflacjs-decoder`, lacks: lacksWideSamples },
  ],
};

/** The start of a stream for libFLAC, which is fed runs of frames. It claims nothing that libFLAC would act on. */
export function streamOpening({ rate, channels, bits }: FlacDecoding): Buffer {
  const sizes = { minBlockFrames: 16, maxBlockFrames: MAX_BLOCK_FRAMES, minFrameBytes: 0, maxFrameBytes: 0 };
  const info = { ...sizes, rate, channels, bits, totalFrames: 0, md5: Buffer.alloc(16) };
  return metadataBytes([[BLOCK_TYPE.streamInfo, streamInfoBlock(info)]]);
}
