// What the filters of PCM share: the input, the output, progress, and the line about clipping.

import { applyEffects, type EffectMaker } from '../effects/effect';
import { openPcm, type PcmInput, type PcmInputOptions } from '../media/pcm-input';
import type { ByteSource } from '../io/source';
import type { Block } from '../pcm/format';
import { reportClipping } from './clipping';
import type { OptionTable } from './options';
import { withProgress } from './progress';
import { IGNORE_LENGTH_OPTION, INPUT_OPTION } from './read-options';
import { openInput, openOutput } from './stdio';
import type { Invocation } from './tool';

export const FILTER_OPTIONS = {
  input: INPUT_OPTION,
  ignoreLength: IGNORE_LENGTH_OPTION,
} as const satisfies OptionTable;

/** The lighter filters would spend much of their time in handing smaller blocks along. */
const READ_BYTES = 1024 * 1024;

type FilterInvocation = Invocation<typeof FILTER_OPTIONS>;

/** Reads `source` as the options say. */
export function readPcm(
  { options, runtime, warn }: FilterInvocation,
  source: ByteSource,
  more?: PcmInputOptions,
): Promise<PcmInput> {
  return openPcm(source, { raw: options.input, ignoreLength: options.ignoreLength, runtime, warn, ...more });
}

/** Opens stdout, and returns the function that writes a whole stream to it. */
export function openPcmOutput({
  runtime,
}: Pick<FilterInvocation, 'runtime'>): (blocks: AsyncGenerator<Block>, asWav?: boolean) => Promise<void> {
  const sink = openOutput();
  return async (blocks, asWav) => {
    if (asWav) return (await import('./wav-output')).writeWav(sink, blocks, runtime);
    for await (const { data } of blocks) sink.write(data);
  };
}

/** Sends stdin through a filter. Raw PCM stays raw; PCM under any header leaves as a WAV, so its format goes along. */
export async function runFilter(
  invocation: FilterInvocation,
  filter: (blocks: AsyncIterable<Block>, source: ByteSource) => AsyncGenerator<Block>,
  reading?: PcmInputOptions,
): Promise<void> {
  const write = openPcmOutput(invocation);
  const source = openInput();
  source.maxReadBytes = READ_BYTES;
  const { container, blocks } = await readPcm(invocation, source, reading);
  await write(filter(withProgress(blocks), source), container !== undefined);
}

export function runEffects(invocation: FilterInvocation, chain: readonly EffectMaker[]): Promise<void> {
  return runFilter(invocation, (blocks) => applyEffects(blocks, chain, reportClipping(invocation.warn)));
}
