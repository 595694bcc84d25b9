import { ENCODER_OPTIONS, runEncoder } from '../lib/cli/encoder-tool';
import type { OptionValues } from '../lib/cli/options';
import { defineTool } from '../lib/cli/tool';
import { integerIn } from '../lib/cli/values';
import { convertFirst } from '../lib/media/convert-first';
import type { Encoder } from '../lib/stream/encoder';
import { muxed } from '../lib/stream/muxer';
import { flacEncoder } from '../lib/codecs/flac/encode';
import { flacMuxer } from '../lib/containers/flac/mux';
import { flacEncoders } from '../lib/codecs/flac/encoders';
import { MAX_BLOCK_BYTES } from '../lib/codecs/flac/metadata';
import { resamplers } from '../lib/pcm/resample/resampler';

const parseLevel = integerIn(0, 8);
const parsePadding = integerIn(0, MAX_BLOCK_BYTES);

export const tool = defineTool({
  name: 'flacenc',
  summary: 'Encode PCM as FLAC, changing no sample.',
  options: {
    ...ENCODER_OPTIONS,
    level: { flags: ['-l'], value: 'level', parse: parseLevel, help: 'compression, from 0 to 8 (default 5)' },
    padding: {
      flags: ['-P'],
      value: 'padding',
      parse: parsePadding,
      help: 'bytes to leave for later tags (default 0)',
    },
  },
  backends: () => Promise.resolve([flacEncoders, resamplers]),

  run(invocation): Promise<void> {
    return runEncoder(invocation, encoderFor(invocation.options));
  },
});

export function encoderFor({ format, level, padding }: OptionValues<typeof tool.options>): Encoder {
  return convertFirst(format, muxed(flacEncoder({ level }), flacMuxer({ paddingBytes: padding })));
}
