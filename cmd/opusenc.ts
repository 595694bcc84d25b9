import { ENCODER_OPTIONS, JOBS_OPTION, runEncoder } from '../lib/cli/encoder-tool';
import type { OptionValues } from '../lib/cli/options';
import { defineTool } from '../lib/cli/tool';
import { numberIn } from '../lib/cli/values';
import { convertFirst } from '../lib/media/convert-first';
import type { Encoder } from '../lib/stream/encoder';
import { opusEncoders } from '../lib/codecs/opus/backends';
import { MAX_CHANNELS, MAX_KBPS_PER_CHANNEL, MIN_KBPS, opusEncoder } from '../lib/codecs/opus/encode';
import { oggMuxer } from '../lib/containers/ogg/mux';
import { muxed } from '../lib/stream/muxer';
import { resamplers } from '../lib/pcm/resample/resampler';

const parseKbps = numberIn(MIN_KBPS, MAX_KBPS_PER_CHANNEL * MAX_CHANNELS);

export const tool = defineTool({
  name: 'opusenc',
  summary: 'Encode PCM as Ogg Opus.',
  options: {
    ...ENCODER_OPTIONS,
    kbps: { flags: ['-b'], value: 'kb/s', parse: parseKbps, help: 'the mean bitrate (default 64 for each channel)' },
    jobs: JOBS_OPTION,
  },
  backends: () => Promise.resolve([opusEncoders, resamplers]),
  run: (invocation): Promise<void> => runEncoder(invocation, encoderFor(invocation.options)),
});

export function encoderFor({ format, kbps, jobs }: OptionValues<typeof tool.options>): Encoder {
  return convertFirst(format, muxed(opusEncoder({ kbps, jobs }), oggMuxer));
}
