import { chooseJob } from '../../engine/backend';
import { lossyFormat, type DecodeContext } from '../../stream/context';
import { vorbisOrder } from '../../codecs/common/channel-order';
import type { Link } from './link';
import { readHeaders, timedBlocks, type TimedStream } from './timeline';
import type { Block } from '../../pcm/format';
import { resampledLength } from '../../pcm/resample/resampler';
import { opusDecoders } from '../../codecs/opus/backends';
import { FAMILY, framesInPacket, OPUS_RATE, parseOpusHead } from '../../codecs/opus/head';

export { decode } from './decode';
export const backends = [opusDecoders];

/** The decoder's memory of earlier packets fades, but never ends. After half a second it is far under 1 LSB in music. */
const PRE_ROLL_FRAMES = OPUS_RATE / 2;

function preRoll(_: readonly number[], lengths: readonly number[]): number {
  let count = 0;
  for (let frames = 0; frames < PRE_ROLL_FRAMES && count < lengths.length;)
    frames += lengths[lengths.length - ++count]!;
  return count;
}

/** Encoders round the length up on the way to 48 kHz. This is the length that resamples back to the original. */
function lengthFor(frames: number, inputRate: number): number {
  const original = Math.floor((frames * inputRate) / OPUS_RATE);
  return resampledLength(frames, OPUS_RATE, inputRate) === original
    ? frames
    : resampledLength(original, inputRate, OPUS_RATE);
}

export async function* decodeLink(link: Link, context: DecodeContext): AsyncGenerator<Block> {
  const { streams, coupledStreams, mapping, family, preSkip, inputRate, gainDb } = parseOpusHead(link.firstPacket);
  const channels = mapping.length;
  const { rest } = await readHeaders(link, 1, 'Opus');
  const format = lossyFormat({ channels }, OPUS_RATE, context);
  const ordered = family === FAMILY.surround ? vorbisOrder(channels).map((place) => mapping[place]!) : mapping;
  const settings = { streams, coupledStreams, mapping: ordered, gain: 10 ** (gainDb / 20), bits: format.bits };
  const returnsToInputRate = inputRate < OPUS_RATE && context.outputFor(format).rate === inputRate;
  const stream: TimedStream = {
    job: chooseJob(opusDecoders, settings, context.runtime),
    format,
    preSkip,
    preRoll,
    isOneRun: true,
    // A pipe must be read anyway, and decoding all of it makes a seek exact to the bit.
    cannotSkip: !link.isSeekable && context.skippableFrames(format) < Infinity,
    framesIn: framesInPacket,
    endFor: returnsToInputRate ? (frames) => lengthFor(frames, inputRate) : undefined,
  };
  yield* timedBlocks(link, rest, stream, context);
}
