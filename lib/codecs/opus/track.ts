import { chooseJob } from '../../engine/backend';
import { S16 } from '../../pcm/format';
import { resampledLength } from '../../pcm/resample/resampler';
import type { CodecParameters, TrackCodec } from '../../stream/track';
import { vorbisOrder } from '../common/channel-order';
import { lossyFormat } from '../common/lossy';
import { quickerJob } from '../libav/backends';
import { opusDecoders } from './backends';
import { FAMILY, framesInPacket, OPUS_RATE, parseOpusHead } from './head';

export const backends = [opusDecoders];

/** The decoder's memory of earlier packets fades, but never ends. After half a second it is far under 1 LSB in music. */
const PRE_ROLL_FRAMES = OPUS_RATE / 2;

/** The first of the configurations, in a packet's top five bits, that use CELT alone. */
const FIRST_CELT_CONFIGURATION = 16;

/**
 * SILK, the layer for speech, predicts in integers, and its errors need not fade. Nor do those of the concealment that a
 * packet of a byte or two asks for.
 */
const isCodedByCelt = (packet: Uint8Array): boolean => packet.length > 2 && packet[0]! >> 3 >= FIRST_CELT_CONFIGURATION;

/** Encoders round the length up on the way to 48 kHz. This is the length that resamples back to the original. */
function lengthFor(frames: number, inputRate: number): number {
  const original = Math.floor((frames * inputRate) / OPUS_RATE);
  return resampledLength(frames, OPUS_RATE, inputRate) === original
    ? frames
    : resampledLength(original, inputRate, OPUS_RATE);
}

export function openTrack({ setup: [head = Buffer.alloc(0)] = [] }: CodecParameters): TrackCodec {
  const { streams, coupledStreams, mapping, family, preSkip, inputRate, gainDb } = parseOpusHead(head);
  const own = { ...S16, channels: mapping.length, rate: OPUS_RATE };
  const ordered = family === FAMILY.surround ? vorbisOrder(own.channels).map((place) => mapping[place]!) : mapping;
  return {
    format: own,
    delay: preSkip,
    framesIn: framesInPacket,
    decoder(output, { runtime, isApproximate }) {
      const format = lossyFormat(own, output);
      const settings = { streams, coupledStreams, mapping: ordered, gain: 10 ** (gainDb / 20), bits: format.bits };
      const returnsToInputRate = inputRate < OPUS_RATE && output.rate === inputRate;
      // The pre-skip, in bytes 10 and 11, is left to us.
      const stream = { title: 'Opus', decoder: 'opus', ...own, setup: Buffer.from(head).fill(0, 10, 12) };
      const quicker = isApproximate && quickerJob(stream, format, runtime);
      return {
        format,
        job: quicker || chooseJob(opusDecoders, settings, runtime),
        preRollFrames: PRE_ROLL_FRAMES,
        ...(quicker ? { isOneRun: true } : { settlesOver: isCodedByCelt }),
        endFor: returnsToInputRate ? (frames) => lengthFor(frames, inputRate) : undefined,
      };
    },
  };
}
