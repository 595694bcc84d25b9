import { ENCODER_OPTIONS, runEncoder } from '../lib/cli/encoder-tool';
import type { OptionValues } from '../lib/cli/options';
import { defineTool } from '../lib/cli/tool';
import { alacEncoder } from '../lib/codecs/alac/encode';
import { m4aMuxer } from '../lib/containers/mp4/mux';
import { convertFirst } from '../lib/media/convert-first';
import { resamplers } from '../lib/pcm/resample/resampler';
import type { Encoder } from '../lib/stream/encoder';
import { muxed } from '../lib/stream/muxer';

export const tool = defineTool({
  name: 'alacenc',
  summary: 'Encode PCM as Apple Lossless in an M4A file, changing no sample.',
  options: ENCODER_OPTIONS,
  backends: () => Promise.resolve([resamplers]),
  run: (invocation): Promise<void> => runEncoder(invocation, encoderFor(invocation.options)),
});

export function encoderFor({ format }: OptionValues<typeof ENCODER_OPTIONS>): Encoder {
  return convertFirst(format, muxed(alacEncoder, m4aMuxer));
}
