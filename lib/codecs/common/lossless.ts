// What the lossless encoders ask of their input: integers, with no bit that would be dropped.

import { DeferredFailure } from '../../base/deferred-failure';
import type { Runtime } from '../../engine/backend';
import { acceptAudio, type AcceptedAudio } from '../../stream/encoder';
import { malformed, unsupported } from '../../base/errors';
import { formatString, frameBytes, isInteger, sampleBytes, type Block, type PcmFormat } from '../../pcm/format';

/** Both FLAC and ALAC stop here. */
const MAX_CHANNELS = 8;

/** The width that holds every sample. Floats and too many channels are refused. */
export function losslessBits(codecName: string, source: PcmFormat): number {
  const name = formatString(source);
  if (source.encoding === 'float') {
    throw unsupported(`${codecName} holds no floats, and this is ${name}; -o s24 converts it first`);
  }
  if (source.channels > MAX_CHANNELS) {
    throw unsupported(
      `${codecName} holds at most ${MAX_CHANNELS} channels, and this is ${name}; -o c8 mixes it down first`,
    );
  }
  return isInteger(source) ? source.bits : 16;
}

/** Finds the first sample that overflows an odd width into the spare bits of its top byte, which could not be kept. */
function firstTooWide({ format, data }: Block): number | undefined {
  const width = sampleBytes(format);
  const used = format.bits % 8;
  const bias = format.encoding === 'signed' ? 1 << (used - 1) : 0;
  for (let at = format.bigEndian ? 0 : width - 1; used > 0 && at < data.length; at += width) {
    if (((data[at]! + bias) & 0xff) >> used !== 0) return Math.floor(at / width);
  }
  return undefined;
}

async function* withinWidth(blocks: AsyncIterable<Block>): AsyncGenerator<Block> {
  let frames = 0;
  for await (const block of blocks) {
    const { format, data } = block;
    const sample = firstTooWide(block);
    const sound =
      sample === undefined ? data : data.subarray(0, Math.floor(sample / format.channels) * frameBytes(format));
    yield { format, data: sound };
    frames += sound.length / frameBytes(format);
    if (sample !== undefined) throw malformed(`a sample in frame ${frames} does not fit ${format.bits} bits; check -i`);
  }
}

/** The audio ends before a sample that is wider than its format says. Call `rethrow` once the rest is encoded. */
export async function acceptLosslessly(
  blocks: AsyncIterable<Block>,
  choose: (source: PcmFormat) => PcmFormat,
  runtime: Runtime,
): Promise<Pick<AcceptedAudio, 'format' | 'chunks'> & Pick<DeferredFailure, 'rethrow'>> {
  const deferred = new DeferredFailure();
  const { format, chunks } = await acceptAudio(withinWidth(blocks), choose, runtime);
  return { format, chunks: deferred.watch(chunks), rethrow: () => deferred.rethrow() };
}
