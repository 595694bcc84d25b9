import { usageError } from '../lib/base/errors';
import { MAX_CHANNELS } from '../lib/base/limits';
import { reportClipping } from '../lib/cli/clipping';
import { FILTER_OPTIONS, openPcmOutput, readPcm } from '../lib/cli/effect-tool';
import { withProgress } from '../lib/cli/progress';
import { openInput } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { integerIn } from '../lib/cli/values';
import { convertBlocks } from '../lib/pcm/convert';
import { completeFormat, DEFAULT_FORMAT, parseFormat, type PcmFormat } from '../lib/pcm/format';
import { QUALITIES, resamplers } from '../lib/pcm/resample/resampler';

function parseChannels(text: string): number[] {
  const channels = text.split(',').map(integerIn(1, MAX_CHANNELS));
  if (channels.length > MAX_CHANNELS)
    throw usageError(`${channels.length} channels are over the limit of ${MAX_CHANNELS}`);
  return channels;
}

export const tool = defineTool({
  name: 'pcmconv',
  summary: 'Convert PCM from one format to another.',
  options: {
    ...FILTER_OPTIONS,
    output: {
      flags: ['-o'],
      value: 'fmt',
      parse: parseFormat,
      help: 'the output format; parts left out stay as they are',
    },
    wav: { flags: ['-w'], help: "write a WAV in the input's own format, as changed by -o" },
    channels: {
      flags: ['--channels'],
      value: 'list',
      parse: parseChannels,
      help: 'first pick, swap or repeat channels, as in 2,1',
    },
    length: {
      flags: ['-l'],
      value: 'length',
      parse: integerIn(0, Number.MAX_SAFE_INTEGER),
      help: 'read only this many bytes, of raw PCM',
    },
    quality: { flags: ['-q'], value: 'quality', choices: QUALITIES, help: `of resampling: ${QUALITIES.join(', ')}` },
    dither: { flags: ['-d'], help: 'add triangular dither when narrowing' },
  },
  backends: () => Promise.resolve([resamplers]),

  async run(invocation) {
    const { options, runtime, warn } = invocation;
    const { input, output, wav, channels, length, quality, dither } = options;
    const write = openPcmOutput(invocation);
    const source = openInput();
    source.endAt(length ?? Infinity);
    const raw = input ?? (length === undefined ? undefined : DEFAULT_FORMAT);
    let blocks = withProgress((await readPcm(invocation, source, { raw })).blocks);
    if (channels) blocks = (await import('../lib/effects/pick-channels')).pickChannels(blocks, channels);
    const target = (from: PcmFormat): PcmFormat =>
      output || wav ? completeFormat(output ?? {}, from) : { ...DEFAULT_FORMAT, channels: channels?.length ?? 2 };
    await write(convertBlocks(blocks, target, { ...runtime, quality, dither, ...reportClipping(warn) }), wav);
  },
});
