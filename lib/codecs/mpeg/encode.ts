import { chooseJob, type Runtime } from '../../engine/backend';
import type { Job } from '../../engine/codec';
import { encodeInFeeds } from '../../engine/feeds';
import { BatchBuilder } from '../../stream/batch-builder';
import { acceptAudio } from '../../stream/encoder';
import { FrameCounter, type EncodedTrack, type PacketEncoder } from '../../stream/muxer';
import type { PacketBatch } from '../../stream/track';
import { frameBytes } from '../../pcm/format';
import { resampledLength } from '../../pcm/resample/resampler';
import { runtimeForJobs } from '../common/lossy';
import { sealFrame } from './crc';
import { ENCODER_DELAY, mp3Encoders, type Mp3Encoding } from './encoders';
import { DECODER_DELAY } from './header';
import { resolveSettings, type Mp3Options } from './settings';
import { FrameSplitter, type OwnFrame } from './splitter';

/** How many frames have each bitrate, in kb/s. */
export type Histogram = ReadonlyMap<number, number>;

export interface Mp3Track extends EncodedTrack {
  /** How it was encoded, if that is known, for the Xing frame to record. */
  readonly settings?: Mp3Encoding;
}

const EMPHASIS = { none: 0, '50/15': 1, ccitt: 3 } as const;

/** The last four bits of a header. They change nothing in the audio, so we set them, for every back end. */
const markBits = ({ copyright, copy, emphasis = 'none' }: Mp3Options): number =>
  (copyright ? 8 : 0) | (copy ? 0 : 4) | EMPHASIS[emphasis];

/** Feeds a frame's worth at a time, as lame does, whose resampler depends on it. */
async function* encodeWhole(
  chunks: AsyncIterable<Uint8Array>,
  job: Job<Mp3Encoding>,
): AsyncGenerator<OwnFrame[], void> {
  const { format, outputRate } = job.settings;
  const splitter = new FrameSplitter();
  const feedBytes = (outputRate >= 32000 ? 1152 : 576) * frameBytes(format);
  for await (const { data } of encodeInFeeds(chunks, feedBytes, job)) yield splitter.split(data);
}

async function* encodeFrames(
  chunks: AsyncIterable<Uint8Array>,
  job: Job<Mp3Encoding>,
  { jobs = 1 }: Mp3Options,
  runtime: Runtime,
): AsyncGenerator<OwnFrame[]> {
  if (jobs === 1) return yield* encodeWhole(chunks, job);
  const { encodeInRuns } = await import('./parallel');
  yield* encodeInRuns(chunks, job, runtimeForJobs(jobs, runtime));
}

/** `onEnd` hears what bitrates the frames came to have. */
export function mp3Encoder(options: Mp3Options = {}, onEnd?: (histogram: Histogram) => void): PacketEncoder<Mp3Track> {
  return async (blocks, { runtime }) => {
    const audio = await acceptAudio(blocks, (source) => resolveSettings(options, source, runtime).format, runtime);
    const settings = resolveSettings(options, audio.source, runtime);
    const { format, outputRate, mode } = settings;
    const job = chooseJob(mp3Encoders, settings, runtime);
    const delay = ENCODER_DELAY + DECODER_DELAY;

    async function* batches(): AsyncGenerator<PacketBatch> {
      const [input, batch, histogram] = [new FrameCounter(), new BatchBuilder(-delay), new Map<number, number>()];
      for await (const frames of encodeFrames(input.count(audio.chunks, format), job, options, runtime)) {
        for (const { header, bytes } of frames) {
          bytes[3] = (bytes[3]! & 0xf0) | markBits(options);
          sealFrame(bytes, header);
          batch.add(bytes, header.frames);
          histogram.set(header.kbps, (histogram.get(header.kbps) ?? 0) + 1);
        }
        yield batch.take();
      }
      onEnd?.(histogram);
      batch.end = resampledLength(input.total, format.rate, outputRate);
      yield batch.take();
    }
    const parameters = { codec: 'mpeg', rate: outputRate, channels: mode === 'mono' ? 1 : 2 } as const;
    return { parameters, delay, settings, batches: batches() };
  };
}
