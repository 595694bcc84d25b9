import { convertBlocks } from '../pcm/convert';
import { completeFormat, type PcmFormat } from '../pcm/format';
import type { Encoder } from '../stream/encoder';

/** An encoder that converts its input to `format` first. Parts that it leaves out are the input's. */
export function convertFirst(format: Partial<PcmFormat> | undefined, encoder: Encoder): Encoder {
  if (!format) return encoder;
  const target = (source: PcmFormat): PcmFormat => completeFormat(format, source);
  return (blocks, context) =>
    encoder(convertBlocks(blocks, target, { ...context.runtime, onClip: context.onClip }), context);
}
