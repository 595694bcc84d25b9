// What the decoding commands share: `tool [-s seconds] [-o fmt] [-w] [file ...]`.

import { decodeInputs, type DecodeOptions } from '../media/decode';
import { AudioError, errorMessage } from '../base/errors';
import type { Format } from '../media/formats';
import { completeFormat, DEFAULT_FORMAT, parseFormat, type Block, type PcmFormat } from '../pcm/format';
import { resamplers } from '../pcm/resample/resampler';
import { restrainOptimiser } from './optimiser';
import type { OptionTable } from './options';
import { openInput, openOutput, writeStderr } from './stdio';
import type { Invocation, Tool } from './tool';
import { parseSeconds } from './values';

const DECODER_OPTIONS = {
  start: { flags: ['-s'], value: 'seconds', parse: parseSeconds, help: 'start at this time, as 83.5 or 1:23.5' },
  output: {
    flags: ['-o'],
    value: 'fmt',
    parse: parseFormat,
    help: "the output format; parts left out are the source's",
  },
  wav: { flags: ['-w'], help: "write a WAV in the source's own format, as changed by -o" },
} as const satisfies OptionTable;

interface DecoderTool<Extra extends OptionTable> extends Pick<Tool, 'name' | 'summary'> {
  readonly formats: readonly Format[];
  /** Options of its own, and what they mean for decoding. */
  readonly options?: Extra;
  readonly settings?: (invocation: Invocation<Extra>) => DecodeOptions;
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
  { options, operands, runtime, warn }: Invocation<typeof DECODER_OPTIONS>,
  settings: DecodeOptions,
): Promise<number> {
  const { start, output, wav } = options;
  const sink = openOutput();
  restrainOptimiser();
  let status = 0;
  const inputs = (operands.length > 0 ? operands : ['-']).map((operand) => ({
    open: () => openInput(operand),
    onFailure(error: unknown): void {
      if (!(error instanceof AudioError) || error.kind === 'usage') throw error;
      warn(operand === '-' ? errorMessage(error) : `${operand}: ${errorMessage(error)}`);
      status = 1;
    },
  }));
  const target = (source: PcmFormat): PcmFormat =>
    output || wav ? completeFormat(output ?? {}, source) : DEFAULT_FORMAT;
  const decoded = decodeInputs(inputs, { ...runtime, ...settings, target, startSeconds: start });
  const blocks = start === undefined ? decoded : announcingTime(decoded, start);
  if (wav) await (await import('./wav-output')).writeWav(sink, blocks, runtime);
  else for await (const { data } of blocks) sink.write(data);
  return status;
}

export function defineDecoder<const Extra extends OptionTable>(tool: DecoderTool<Extra>): Tool {
  const { name, summary, formats } = tool;
  return {
    name,
    summary,
    options: { ...DECODER_OPTIONS, ...tool.options },
    operands: { usage: '[file ...]' },
    async backends() {
      const decoders = await Promise.all(formats.map((format) => format.decoder()));
      return [...new Set(decoders.flatMap(({ backends }) => backends ?? [])), resamplers];
    },
    run: (invocation) =>
      decodeOperands(invocation, {
        formats,
        ...tool.settings?.(invocation as Invocation<Extra>),
      }),
  };
}
