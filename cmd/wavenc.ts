import { ENCODER_OPTIONS, runEncoder } from '../lib/cli/encoder-tool';
import type { OptionValues } from '../lib/cli/options';
import { defineTool } from '../lib/cli/tool';
import type { Encoder } from '../lib/stream/encoder';
import { resamplers } from '../lib/pcm/resample/resampler';
import { wavEncoder } from '../lib/containers/wav/encode';

export const tool = defineTool({
  name: 'wavenc',
  summary: 'Write PCM as a WAV file.',
  options: ENCODER_OPTIONS,
  backends: () => Promise.resolve([resamplers]),
  run: (invocation): Promise<void> => runEncoder(invocation, encoderFor(invocation.options)),
});

export function encoderFor({ format }: OptionValues<typeof tool.options>): Encoder {
  return wavEncoder(format);
}
