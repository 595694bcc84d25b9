import { ENCODER_OPTIONS, runEncoder } from '../lib/cli/encoder-tool';
import { printHistogram } from '../lib/cli/mp3enc/histogram';
import { mp3Input, mp3InputTags } from '../lib/cli/mp3enc/input';
import { MP3_OPTIONS, mp3OptionsOf } from '../lib/cli/mp3enc/options';
import { isTerminal } from '../lib/cli/stdio';
import type { OptionValues } from '../lib/cli/options';
import { ID3_OPTION } from '../lib/cli/tag-options';
import { defineTool } from '../lib/cli/tool';
import { convertFirst } from '../lib/media/convert-first';
import type { Encoder } from '../lib/stream/encoder';
import { mpegDecoders } from '../lib/codecs/mpeg/decoders';
import { mp3Encoder, type Histogram } from '../lib/codecs/mpeg/encode';
import { mp3Muxer } from '../lib/containers/mpeg/mux';
import { muxed } from '../lib/stream/muxer';
import { mp3Encoders } from '../lib/codecs/mpeg/encoders';
import { resamplers } from '../lib/pcm/resample/resampler';

export const tool = defineTool({
  name: 'mp3enc',
  summary: 'Encode PCM as MP3.',
  options: { ...ENCODER_OPTIONS, ...MP3_OPTIONS, oldId3: ID3_OPTION },
  backends: () => Promise.resolve([mp3Encoders, mpegDecoders, resamplers]),

  run(invocation): Promise<void> {
    const { options: flags, runtime, warn } = invocation;
    const options = mp3OptionsOf(flags);
    const varies = (options.vbrQuality ?? options.abrKbps) !== undefined;
    const showsHistogram = varies && !flags.silent && !flags.noHistogram && isTerminal(2);
    return runEncoder(invocation, encoderFor(flags, showsHistogram ? printHistogram : undefined), {
      read: (source) => mp3Input(source, flags, runtime, warn),
      inherit: flags.mp3Input && mp3InputTags,
      quiet: flags.silent,
    });
  },
});

export function encoderFor(flags: OptionValues<typeof tool.options>, onEnd?: (histogram: Histogram) => void): Encoder {
  const muxer = mp3Muxer({ noXing: flags.noXing, id3Version: flags.oldId3 && 3 });
  return convertFirst(flags.format, muxed(mp3Encoder(mp3OptionsOf(flags), onEnd), muxer));
}

export const codecOptionsFor = mp3OptionsOf;
