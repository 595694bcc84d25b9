import type { BackendTable } from '../../engine/backend';
import type { PcmFormat } from '../../pcm/format';
import { LIBAVCODEC } from '../libav/backends';
import type { AacConfig } from './config';

export interface AacDecoding {
  readonly config: AacConfig;
  /** 16 for s16, or 32 for f32. */
  readonly bits: number;
}

/**
 * A codec is fed PCM, cut anywhere between frames, and pads its end with silence. It gives a packet for every 1024 frames,
 * and one more for its delay.
 */
export interface AacEncoding {
  /** Integers or f32, in a layout that `encodableLayout` gave. */
  readonly format: PcmFormat;
  readonly bitsPerSecond: number;
}

export const aacDecoders: BackendTable<AacDecoding> = {
  task: 'AAC-LC decoding',
  backends: [{ engine: 'portable', name: 'audio9', module: `${__dirname}/decoder` }],
};

export const aacEncoders: BackendTable<AacEncoding> = {
  task: 'AAC encoding',
  backends: [
    { ...LIBAVCODEC, module: `${__dirname}/libav-encoder` },
    { engine: 'portable', name: '@mediabunny/aac-encoder', module: `${__dirname}/wasm-encoder` },
  ],
};
