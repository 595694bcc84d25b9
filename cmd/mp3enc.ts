import { ENCODER_OPTIONS, runEncoder } from '../lib/cli/encoder-tool';
import { printHistogram } from '../lib/cli/mp3enc/histogram';
import { mp3Input, mp3InputTags } from '../lib/cli/mp3enc/input';
import { MP3_OPTIONS, mp3OptionsOf } from '../lib/cli/mp3enc/options';
import { isTerminal } from '../lib/cli/stdio';
import type { OptionValues } from '../lib/cli/options';
import { defineTool } from '../lib/cli/tool';
import { convertFirst } from '../lib/media/convert-first';
import type { Encoder } from '../lib/stream/encoder';
import { mpegDecoders } from '../lib/codecs/mpeg/decoders';
import { mp3Encoder } from '../lib/containers/mpeg/encode';
import { mp3Encoders } from '../lib/codecs/mpeg/encoders';
import { resamplers } from '../lib/pcm/resample/resampler';

export const tool = defineTool({
  name: 'mp3enc',
  summary: 'Encode PCM as MP3.',
  options: { ...ENCODER_OPTIONS, ...MP3_OPTIONS },
  backends: () => Promise.resolve([mp3Encoders, mpegDecoders, resamplers]),

  run(invocation) {
    const { options: flags, runtime, warn } = invocation;
    const options = mp3OptionsOf(flags);
    const varies = (options.vbrQuality ?? options.abrKbps) !== undefined;
    const showsHistogram = varies && !flags.silent && !flags.noHistogram && isTerminal(2);
    const encoder = mp3Encoder(options, showsHistogram ? printHistogram : undefined);
    return runEncoder(invocation, convertFirst(flags.format, encoder), {
      read: (source) => mp3Input(source, flags, runtime, warn),
      inherit: flags.mp3Input && mp3InputTags,
      quiet: flags.silent,
    });
  },
});

export function encoderFor(flags: OptionValues<typeof tool.options>): Encoder {
  return convertFirst(flags.format, mp3Encoder(mp3OptionsOf(flags)));
}
