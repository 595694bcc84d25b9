import { usageError } from '../../base/errors';
import { checkRange } from '../../base/limits';
import { chooseJob } from '../../engine/backend';
import { encodeInFeeds } from '../../engine/feeds';
import { F32, frameBytes, isInteger, sameLayout, type PcmFormat } from '../../pcm/format';
import { batchesOf } from '../../stream/batch-builder';
import { acceptAudio } from '../../stream/encoder';
import { FrameCounter, type PacketEncoder } from '../../stream/muxer';
import { MAX_JOBS, runtimeForJobs } from '../common/lossy';
import { aacEncoders } from './backends';
import { AAC_RATES, buildAacConfig, PACKET_FRAMES } from './config';
import { configFor, encodableLayout, MAX_ENCODED_CHANNELS } from './layouts';

export interface AacEncoderOptions {
  /** The mean bitrate of all channels together; by default 64 for each. */
  readonly kbps?: number;
  /** More than 1 encodes overlapping runs on that many threads. The packets then differ from one thread's. */
  readonly jobs?: number;
}

/** A channel may take 6144 bits of a packet. */
const MAX_BITS_PER_SAMPLE = 6;

export const MIN_KBPS = 8;
export const MAX_KBPS = (MAX_BITS_PER_SAMPLE * AAC_RATES[0]! * MAX_ENCODED_CHANNELS) / 1000;

const DEFAULT_KBPS_PER_CHANNEL = 64;

function encodableFormat(source: PcmFormat): PcmFormat {
  const rate = AAC_RATES.findLast((each) => each >= source.rate) ?? (source.rate % 11025 === 0 ? 88200 : 96000);
  const format = { ...F32, ...encodableLayout(source), rate };
  return isInteger(source) && rate === source.rate && sameLayout(source, format) ? source : format;
}

export function aacEncoder({ kbps, jobs = 1 }: AacEncoderOptions = {}): PacketEncoder {
  checkRange('kbps', kbps, MIN_KBPS, MAX_KBPS);
  checkRange('jobs', jobs, 1, MAX_JOBS, 1);
  return async (blocks, { runtime }) => {
    const { format, chunks } = await acceptAudio(blocks, encodableFormat, runtime);
    const { rate, channels } = format;
    const most = Math.floor((MAX_BITS_PER_SAMPLE * rate * channels) / 1000);
    if (kbps !== undefined && kbps > most) {
      const shape = channels === 1 ? 'mono' : `${channels} channels`;
      throw usageError(`${kbps} kb/s is too much for ${shape} at ${rate} Hz; the most is ${most}`);
    }
    const bitsPerSecond = Math.round(1000 * (kbps ?? Math.min(most, DEFAULT_KBPS_PER_CHANNEL * channels)));
    const job = chooseJob(aacEncoders, { format, bitsPerSecond }, runtime);
    const input = new FrameCounter();
    const audio = input.count(chunks, format);
    const packets =
      jobs === 1
        ? encodeInFeeds(audio, PACKET_FRAMES * frameBytes(format), job)
        : (await import('./parallel')).encodeInRuns(audio, job, runtimeForJobs(jobs, runtime));
    const setup = [Buffer.from(buildAacConfig(configFor(format, rate)))];
    const batches = batchesOf(
      packets,
      PACKET_FRAMES,
      () => PACKET_FRAMES,
      () => input.total,
    );
    return { parameters: { codec: 'aac', rate, channels, setup }, delay: PACKET_FRAMES, batches };
  };
}
