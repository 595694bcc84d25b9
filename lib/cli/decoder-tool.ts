// What the decoding commands share: `tool [-s start] [-t length | -e end] [-o fmt] [-w] [file ...]`.

import { decodeInputs } from '../media/decode';
import { AudioError } from '../base/errors';
import { codecsOfTool } from '../media/codecs';
import { completeFormat, DEFAULT_FORMAT, parseFormat, type Block, type PcmFormat } from '../pcm/format';
import { resamplers } from '../pcm/resample/resampler';
import { restrainOptimiser } from './optimiser';
import type { OptionTable } from './options';
import { withProgress } from './progress';
import { RANGE_OPTIONS, rangeOf, READ_OPTIONS } from './read-options';
import { wasSignalled } from './signals';
import { openInput, openOutput, writeStderr } from './stdio';
import type { Invocation, Tool } from './tool';

const DECODER_OPTIONS = {
  ...RANGE_OPTIONS,
  output: {
    flags: ['-o'],
    value: 'fmt',
    parse: parseFormat,
    help: "the output format; parts left out are the source's",
  },
  wav: { flags: ['-w'], help: "write a WAV in the source's own format, as changed by -o" },
} as const satisfies OptionTable;

/** Those that only some decoders have a use for. */
const EXTRA_OPTIONS = {
  ...READ_OPTIONS,
  debug: { flags: ['-d'], help: 'log stream details, and each resync with its byte offset' },
} as const satisfies OptionTable;

interface DecoderTool extends Pick<Tool, 'name' | 'summary'> {
  readonly extras: readonly (keyof typeof EXTRA_OPTIONS)[];
}

/** Says where a seek begins once there is a stream to seek in, as 9front's decoders do. */
async function* announcingTime(blocks: AsyncGenerator<Block>, seconds: number): AsyncGenerator<Block> {
  const first = await blocks.next();
  if (first.done) return;
  writeStderr(`time: ${seconds.toFixed(9).replace(/\.?0+$/, '')}\n`);
  yield first.value;
  yield* blocks;
}

async function decodeOperands(
  tool: string,
  { options, operands, runtime, warn }: Invocation<typeof DECODER_OPTIONS & typeof EXTRA_OPTIONS>,
): Promise<number> {
  const { start, output, wav, track, ignoreCrc, ignoreLength } = options;
  const settings = {
    ...runtime,
    ...rangeOf(options),
    tool,
    track,
    ignoreCrc,
    ignoreLength,
    debug: options.debug && warn,
  };
  const sink = openOutput();
  restrainOptimiser();
  let status = 0;
  const inputs = (operands.length > 0 ? operands : ['-']).map((operand) => {
    const tell = (message: string): void => warn(operand === '-' ? message : `${operand}: ${message}`);
    function onFailure(error: unknown): void {
      // After a signal, it was we who cut the input short.
      if (!(error instanceof AudioError) || error.kind === 'usage' || wasSignalled()) throw error;
      tell(error.message);
      status = 1;
    }
    return { open: () => openInput(operand), warn: tell, onFailure };
  });
  const target = (source: PcmFormat): PcmFormat =>
    output || wav ? completeFormat(output ?? {}, source) : DEFAULT_FORMAT;
  const decoded = withProgress(decodeInputs(inputs, { ...settings, target }));
  const blocks = start === undefined ? decoded : announcingTime(decoded, start);
  if (wav) await (await import('./wav-output')).writeWav(sink, blocks, runtime);
  else for await (const { data } of blocks) sink.write(data);
  return status;
}

export function defineDecoder({ name, summary, extras }: DecoderTool): Tool {
  return {
    name,
    summary,
    options: { ...DECODER_OPTIONS, ...Object.fromEntries(extras.map((key) => [key, EXTRA_OPTIONS[key]])) },
    operands: { usage: '[file ...]' },
    async backends() {
      const codecs = await Promise.all(codecsOfTool(name).map(async ({ load }) => load?.()));
      return [...new Set(codecs.flatMap((codec) => codec?.backends ?? [])), resamplers];
    },
    run: (invocation) => decodeOperands(name, invocation),
  };
}
