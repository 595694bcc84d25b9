import { ENCODER_OPTIONS, JOBS_OPTION, runEncoder } from '../lib/cli/encoder-tool';
import type { OptionValues } from '../lib/cli/options';
import { defineTool } from '../lib/cli/tool';
import { numberIn } from '../lib/cli/values';
import { aacEncoders } from '../lib/codecs/aac/backends';
import { aacEncoder, MAX_KBPS, MIN_KBPS } from '../lib/codecs/aac/encode';
import { adtsMuxer } from '../lib/containers/adts/mux';
import { m4aMuxer } from '../lib/containers/mp4/mux';
import { convertFirst } from '../lib/media/convert-first';
import { resamplers } from '../lib/pcm/resample/resampler';
import type { Encoder } from '../lib/stream/encoder';
import { muxed } from '../lib/stream/muxer';

const parseKbps = numberIn(MIN_KBPS, MAX_KBPS);

export const tool = defineTool({
  name: 'aacenc',
  summary: 'Encode PCM as AAC in an M4A file.',
  options: {
    ...ENCODER_OPTIONS,
    kbps: { flags: ['-b'], value: 'kb/s', parse: parseKbps, help: 'the mean bitrate (default 64 for each channel)' },
    adts: { flags: ['--adts'], help: 'write a bare stream, as for radio, which cannot state its exact length' },
    jobs: JOBS_OPTION,
  },
  backends: () => Promise.resolve([aacEncoders, resamplers]),
  run: (invocation): Promise<void> => runEncoder(invocation, encoderFor(invocation.options)),
});

export function encoderFor({ format, kbps, adts, jobs }: OptionValues<typeof tool.options>): Encoder {
  return convertFirst(format, muxed(aacEncoder({ kbps, jobs }), adts ? adtsMuxer : m4aMuxer));
}
