import { openInput, openOutput } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { integerIn } from '../lib/cli/values';
import { convertBlocks } from '../lib/pcm/convert';
import { completeFormat, DEFAULT_FORMAT, parseFormat } from '../lib/pcm/format';
import { rawBlocks } from '../lib/pcm/raw';
import { QUALITIES, resamplers } from '../lib/pcm/resample/resampler';

export const tool = defineTool({
  name: 'pcmconv',
  summary: 'Convert raw PCM from one format to another.',
  options: {
    input: { flags: ['-i'], value: 'fmt', parse: parseFormat, help: 'the input format (default s16c2r44100)' },
    output: {
      flags: ['-o'],
      value: 'fmt',
      parse: parseFormat,
      help: 'the output format; parts left out stay as they are',
    },
    length: {
      flags: ['-l'],
      value: 'length',
      parse: integerIn(0, Number.MAX_SAFE_INTEGER),
      help: 'read only this many bytes',
    },
    quality: { flags: ['-q'], value: 'quality', choices: QUALITIES, help: `of resampling: ${QUALITIES.join(', ')}` },
    dither: { flags: ['-d'], help: 'add triangular dither when narrowing' },
  },
  backends: () => Promise.resolve([resamplers]),

  async run({ options, runtime, warn }) {
    const from = completeFormat(options.input ?? {}, DEFAULT_FORMAT);
    const to = options.output ? completeFormat(options.output, from) : DEFAULT_FORMAT;
    const sink = openOutput();
    const source = openInput();
    source.endAt(options.length ?? Infinity);
    const settings = { ...runtime, quality: options.quality, dither: options.dither };
    for await (const { data } of convertBlocks(rawBlocks(source, from, warn), () => to, settings)) sink.write(data);
  },
});
