import type { Codec } from '../../engine/codec';
import { floatWord, openMediaEncoder } from '../common/media-encoder';
import type { Mp3Encoding } from './encoders';
import { encodingCodec } from './lame-codec';

export async function open({ format, bitrate, outputRate }: Mp3Encoding): Promise<Codec> {
  const [kbps, quality] = bitrate.kind === 'vbr' ? [0, bitrate.quality] : [bitrate.kbps, -1];
  const encoder = await openMediaEncoder('mp3', format.channels, format.rate, [kbps, floatWord(quality), outputRate]);
  return encodingCodec({ ...encoder, fullScale: 1 }, format);
}
