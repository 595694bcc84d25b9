import { OpusEncoder } from '../../../native/opus';
import type { Codec } from '../../engine/codec';
import type { OpusEncoding } from './backends';
import { APPLICATION_AUDIO, encodingCodec, familyFor } from './packet-codec';

export { version } from '../../../native/opus';

export function open(settings: OpusEncoding): Codec {
  return encodingCodec(new OpusEncoder(settings.channels, familyFor(settings.channels), APPLICATION_AUDIO), settings);
}
