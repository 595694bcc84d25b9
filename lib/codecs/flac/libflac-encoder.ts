import { hasWideSamples, version } from '../../../native/flac';
import { FlacEncoder, type Search } from '../../../native/flac-encoder';
import type { Codec } from '../../engine/codec';
import { unsupported } from '../../base/errors';
import type { FlacEncoding } from './encoders';
import { encodingCodec } from './frame-codec';
import { encoderByTrial } from './trial';

export { version };

export function open(settings: FlacEncoding): Codec {
  const { channels, bits, level, blockFrames, mayHurry } = settings;
  if (bits > 24 && !hasWideSamples())
    throw unsupported(`${bits}-bit FLAC needs libFLAC 1.4 or later; this is ${version()}`);
  const make = (search?: Search): FlacEncoder => new FlacEncoder(channels, bits, level, blockFrames, search);
  return encodingCodec(mayHurry ? encoderByTrial(make, blockFrames * channels) : make(), settings);
}
