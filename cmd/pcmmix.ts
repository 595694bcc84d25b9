import { errorMessage, usageError } from '../lib/base/errors';
import { reportClipping } from '../lib/cli/clipping';
import { FILTER_OPTIONS, openPcmOutput } from '../lib/cli/effect-tool';
import type { Argument, OptionValues } from '../lib/cli/options';
import { withProgress } from '../lib/cli/progress';
import { READ_OPTIONS } from '../lib/cli/read-options';
import { openInput } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { numberIn, parseSeconds } from '../lib/cli/values';
import { MAX_GAIN_DB } from '../lib/effects/gain';
import { mixInputs } from '../lib/media/mix';
import { completeFormat, DEFAULT_FORMAT, parseFormat, type PcmFormat } from '../lib/pcm/format';
import { resamplers } from '../lib/pcm/resample/resampler';

const parseGain = numberIn(-MAX_GAIN_DB, MAX_GAIN_DB);

const FILE_OPTIONS = {
  raw: { ...FILTER_OPTIONS.input, help: 'the next file is raw PCM in this format, even if it looks like a header' },
  gainDb: { flags: ['-g'], value: 'dB', parse: parseGain, help: "change the next file's level" },
  atSeconds: { flags: ['--at'], value: 'time', parse: parseSeconds, help: 'begin the next file at this time' },
  duckDb: {
    flags: ['--duck'],
    value: 'dB',
    parse: parseGain,
    help: 'lower the next file by this much while the others sound',
  },
  ...READ_OPTIONS,
} as const;

type File = OptionValues<typeof FILE_OPTIONS> & { readonly name: string };

/** Gives each file the options that come just before it. With no files, there is stdin. */
function filesIn(sequence: readonly Argument[]): File[] {
  const files: File[] = [];
  let pending: Exclude<Argument, { operand: string }>[] = [];
  for (const item of sequence.some((item) => 'operand' in item) ? sequence : [...sequence, { operand: '-' }]) {
    if ('operand' in item) {
      files.push({ ...Object.fromEntries(pending.map(({ key, value }) => [key, value])), name: item.operand });
      pending = [];
    } else if (item.key in FILE_OPTIONS) pending.push(item);
  }
  if (pending[0]) throw usageError(`${pending[0].flag} applies to the next file, and there is none; put it before one`);
  if (files.filter(({ name }) => name === '-').length > 1) throw usageError('- can be given only once; use a FIFO');
  return files;
}

export const tool = defineTool({
  name: 'pcmmix',
  summary: 'Sum files of any format, or join them with crossfades.',
  options: {
    output: {
      flags: ['-o'],
      value: 'fmt',
      parse: parseFormat,
      help: "the output format; parts left out are the first file's",
    },
    wav: { flags: ['-w'], help: "write a WAV in the first file's own format, as changed by -o" },
    crossfade: {
      flags: ['--crossfade'],
      value: 'time',
      parse: parseSeconds,
      help: 'play the files in turn, overlapping by this much',
    },
    ...FILE_OPTIONS,
  },
  operands: { usage: '[file ...]' },
  backends: () => Promise.resolve([resamplers]),

  async run(invocation) {
    const { options, sequence, runtime, warn } = invocation;
    const { output, wav, crossfade } = options;
    let status = 0;
    const inputs = filesIn(sequence).map(({ name, ...settings }) => ({
      ...settings,
      name: name === '-' ? undefined : name,
      open: () => openInput(name),
    }));
    const mixed = mixInputs(inputs, {
      ...reportClipping(warn, 'lower the files with -g, or keep the peaks with -o f32'),
      runtime,
      warn,
      crossfadeSeconds: crossfade,
      target: (first): PcmFormat => (output || wav ? completeFormat(output ?? {}, first) : DEFAULT_FORMAT),
      onFailure(error) {
        warn(errorMessage(error));
        status = 1;
      },
    });
    await openPcmOutput(invocation)(withProgress(mixed), wav);
    return status;
  },
});
