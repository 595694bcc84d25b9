import { hasWideSamples, version } from '../../../native/flac';
import { FlacDecoder } from '../../../native/flac-decoder';
import type { Codec } from '../../engine/codec';
import { unsupported } from '../../base/errors';
import { streamOpening, type FlacDecoding } from './decoders';
import { decodingCodec } from './frame-codec';
import { withStereoDecoder } from './stereo';

export { version };

export function open(settings: FlacDecoding): Codec {
  if (settings.bits > 24 && !hasWideSamples()) {
    throw unsupported(`${settings.bits}-bit FLAC needs libFLAC 1.4 or later; this is ${version()}`);
  }
  return withStereoDecoder(decodingCodec(new FlacDecoder(streamOpening(settings)), settings), settings);
}
