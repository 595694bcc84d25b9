import { hasWideSamples, version } from '../../native/flac';
import { FlacEncoder } from '../../native/flac-encoder';
import type { Codec } from '../codec/codec';
import { unsupported } from '../errors';
import type { FlacEncoding } from './encoders';
import { encodingCodec } from './frame-codec';

export { version };

export function open(settings: FlacEncoding): Codec {
  const { channels, bits, level, blockFrames } = settings;
  if (bits > 24 && !hasWideSamples())
    throw unsupported(`${bits}-bit FLAC needs libFLAC 1.4 or later; this is ${version()}`);
  return encodingCodec(new FlacEncoder(channels, bits, level, blockFrames), settings);
}
