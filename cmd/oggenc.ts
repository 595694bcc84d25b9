import { ENCODER_OPTIONS, runEncoder } from '../lib/cli/encoder-tool';
import type { OptionValues } from '../lib/cli/options';
import { defineTool } from '../lib/cli/tool';
import { numberIn } from '../lib/cli/values';
import { convertFirst } from '../lib/media/convert-first';
import type { Encoder } from '../lib/stream/encoder';
import { resamplers } from '../lib/pcm/resample/resampler';
import { vorbisEncoders } from '../lib/codecs/vorbis/backends';
import { vorbisEncoder } from '../lib/codecs/vorbis/encode';
import { oggMuxer } from '../lib/containers/ogg/mux';
import { muxed } from '../lib/stream/muxer';

const parseQuality = numberIn(-1, 10);

export const tool = defineTool({
  name: 'oggenc',
  summary: 'Encode PCM as Ogg Vorbis.',
  options: {
    ...ENCODER_OPTIONS,
    quality: { flags: ['-q'], value: 'quality', parse: parseQuality, help: 'from -1 to 10 (default 5)' },
  },
  backends: () => Promise.resolve([vorbisEncoders, resamplers]),
  run: (invocation): Promise<void> => runEncoder(invocation, encoderFor(invocation.options)),
});

export function encoderFor({ format, quality }: OptionValues<typeof tool.options>): Encoder {
  return convertFirst(format, muxed(vorbisEncoder({ quality }), oggMuxer));
}
