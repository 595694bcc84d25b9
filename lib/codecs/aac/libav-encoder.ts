import { AvEncoder } from '../../../native/avcodec';
import type { Codec } from '../../engine/codec';
import type { AacEncoding } from './backends';
import { partMask } from './layouts';
import { encodingCodec } from './packet-codec';

export { version } from '../../../native/avcodec';

export function open(settings: AacEncoding): Codec {
  const { rate } = settings.format;
  return encodingCodec(
    settings,
    (channels, b) => new AvEncoder('aac', { rate, channels, channelMask: partMask(channels), options: { b } }),
  );
}
