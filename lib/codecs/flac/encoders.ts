import type { BackendTable } from '../../engine/backend';
import { INSTALL_LIBFLAC, lacksWideSamples } from './decoders';

/** A codec is fed signed little-endian PCM, and gives a packet for each frame, numbered from 0, at any rate it likes. */
export interface FlacEncoding {
  readonly channels: number;
  readonly bits: number;
  readonly level: number;
  readonly blockFrames: number;
  /** A back end that can vary its search may do so, as trial.ts says. */
  readonly mayHurry: boolean;
}

export const flacEncoders: BackendTable<FlacEncoding> = {
  task: 'FLAC encoding',
  backends: [
    { engine: 'native', name: 'libFLAC', module: `${__dirname}/libflac-encoder`, install: INSTALL_LIBFLAC },
    { engine: 'portable', name: 'libflacjs', module: `${__dirname}/libflacjs-encoder`, lacks: lacksWideSamples },
  ],
};
