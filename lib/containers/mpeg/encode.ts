import { chooseJob, type Runtime } from '../../engine/backend';
import type { Job } from '../../engine/codec';
import { encodeInFeeds } from '../../engine/feeds';
import { acceptAudio, type Encoder } from '../../stream/encoder';
import { frameBytes } from '../../pcm/format';
import { resampledLength } from '../../pcm/resample/resampler';
import { id3v2Tag } from '../../tags/id3v2-writer';
import { sealFrame } from '../../codecs/mpeg/crc';
import { mp3Encoders, type Mp3Encoding } from '../../codecs/mpeg/encoders';
import { parseHeader } from '../../codecs/mpeg/header';
import { resolveSettings, type Mp3Options } from '../../codecs/mpeg/settings';
import { FrameSplitter, type OwnFrame } from '../../codecs/mpeg/splitter';
import { XingWriter } from './xing-writer';

/** How many frames have each bitrate, in kb/s. */
export type Histogram = ReadonlyMap<number, number>;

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
  const { encodeInRuns } = await import('../../codecs/mpeg/parallel');
  yield* encodeInRuns(chunks, job, { threads: Math.min(jobs, runtime.threads ?? jobs) });
}

/** `onEnd` hears what bitrates the frames came to have. */
export function mp3Encoder(options: Mp3Options = {}, onEnd?: (histogram: Histogram) => void): Encoder {
  return async function* (blocks, { runtime, tags, rewritable }) {
    const audio = await acceptAudio(blocks, (source) => resolveSettings(options, source, runtime).format, runtime);
    const settings = resolveSettings(options, audio.source, runtime);
    const job = chooseJob(mp3Encoders, settings, runtime);
    const histogram = new Map<number, number>();
    let xing: XingWriter | undefined;
    let inputFrames = 0;

    async function* counted(): AsyncGenerator<Uint8Array> {
      for await (const chunk of audio.chunks) {
        inputFrames += chunk.length / frameBytes(settings.format);
        yield chunk;
      }
    }
    const tag = id3v2Tag(tags);
    if (tag.length > 0) yield tag;
    for await (const frames of encodeFrames(counted(), job, options, runtime)) {
      for (const frame of frames) {
        const { header, bytes } = frame;
        bytes[3] = (bytes[3]! & 0xf0) | markBits(options);
        sealFrame(bytes, header);
        if (!xing && rewritable && !options.noXing) {
          xing = new XingWriter(parseHeader(bytes, 0)!, settings);
          yield xing.frame(0);
        }
        xing?.add(frame);
        histogram.set(header.kbps, (histogram.get(header.kbps) ?? 0) + 1);
      }
      yield Buffer.concat(frames.map(({ bytes }) => bytes));
    }
    onEnd?.(histogram);
    const audioFrames = resampledLength(inputFrames, settings.format.rate, settings.outputRate);
    return xing && Buffer.concat([tag, xing.frame(audioFrames)]);
  };
}
