import type { BackendTable } from '../../engine/backend';
import type { PcmFormat } from '../../pcm/format';
import { LIBAVCODEC, type LibavDecoding } from '../libav/backends';
import { OBJECT_TYPE, type AacConfig } from './config';

/** The format is s16 or f32. */
export interface AacDecoding extends LibavDecoding {
  readonly config: AacConfig;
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

function beyondLowComplexity({ config, stream }: AacDecoding): string | undefined {
  if (config.program?.hasCoupling) return 'AAC with coupling channels';
  return config.sbr || config.objectType !== OBJECT_TYPE.lc ? stream.title : undefined;
}

export const aacDecoders: BackendTable<AacDecoding> = {
  task: 'AAC decoding',
  backends: [
    { ...LIBAVCODEC, module: `${__dirname}/../libav/decoder` },
    { engine: 'portable', name: 'audio9', module: `${__dirname}/decoder`, lacks: beyondLowComplexity },
  ],
};

export const aacEncoders: BackendTable<AacEncoding> = {
  task: 'AAC encoding',
  backends: [
    { ...LIBAVCODEC, module: `${__dirname}/libav-encoder` },
    { engine: 'portable', name: '@mediabunny/aac-encoder', module: `${__dirname}/wasm-encoder` },
  ],
};
