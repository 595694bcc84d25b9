import { chooseJob } from '../../engine/backend';
import { encodeInFeeds } from '../../engine/feeds';
import { batchesOf } from '../../stream/batch-builder';
import { acceptAudio } from '../../stream/encoder';
import { takeFingerprint, takeHeaders, type PacketEncoder } from '../../stream/muxer';
import { usageError } from '../../base/errors';
import { checkRange } from '../../base/limits';
import { vorbisOrder, withUsualLayout } from '../common/channel-order';
import { MAX_JOBS, runtimeForJobs } from '../common/lossy';
import { withExtrapolatedEdges } from '../../pcm/extrapolate';
import { F32, frameBytes, isInteger, NO_BYTES, sameLayout, type Block, type PcmFormat } from '../../pcm/format';
import { encodable } from '../../pcm/planar';
import { FEED_FRAMES, opusEncoders } from './backends';
import { OPUS_RATE, opusHeadPacket, parseOpusHead } from './head';

export interface OpusOptions {
  /** The mean bitrate of all channels together; by default 64 for each. */
  readonly kbps?: number;
  /** More than 1 encodes overlapping runs on that many threads, unless the bitrate is low. The packets then differ from one thread's. */
  readonly jobs?: number;
}

export const MIN_KBPS = 6;
export const MAX_KBPS_PER_CHANNEL = 256;
export const MAX_CHANNELS = 8;

const DEFAULT_KBPS_PER_CHANNEL = 64;

/** Under this, a join of two runs can be more than 1 dB worse than one encoder's audio. */
const leastJoinedKbps = (channels: number): number => [80, 64][channels - 1] ?? 64 * channels;

/** Covers the encoder's delay, the rest of the last packet, and the resampler's reach. */
const TAIL_SECONDS = 0.05;

/** Mono and stereo integers need no arranging, and so stay as they are until they are resampled. */
function encodableFormat(source: PcmFormat): PcmFormat {
  const format = withUsualLayout(source);
  if (isInteger(source) && source.bits >= 16 && source.channels <= 2 && sameLayout(source, format)) return source;
  return { ...format, ...F32, channels: Math.min(format.channels, MAX_CHANNELS) };
}

/** The lead-in must be whole frames at both rates, so that the pre-skip can remove it exactly. */
const leadMsFor = (rate: number): number => [10, 20, 40].find((ms) => (rate * ms) % 1000 === 0) ?? 0;

/** Copies frames into the stream's channel order, with NaN and absurd values made harmless. */
function arrange(chunk: Uint8Array, order: readonly number[], out: Float32Array): Uint8Array {
  const view = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
  const channels = order.length;
  order.forEach((place, channel) => {
    for (let at = 0; 4 * at < chunk.length; at += channels) {
      out[at + place] = encodable(view.getFloat32(4 * (at + channel), true));
    }
  });
  return new Uint8Array(out.buffer, 0, chunk.length);
}

async function* inStreamOrder(chunks: AsyncIterable<Uint8Array>, channels: number): AsyncGenerator<Uint8Array> {
  let out = new Float32Array(0);
  for await (const chunk of chunks) {
    if (out.byteLength < chunk.length) out = new Float32Array(chunk.length / 4);
    yield arrange(chunk, vorbisOrder(channels), out);
  }
}

async function* asBlocks(chunks: AsyncIterable<Uint8Array>, format: PcmFormat): AsyncGenerator<Block> {
  yield { format, data: NO_BYTES };
  for await (const data of chunks) yield { format, data };
}

export function opusEncoder({ kbps, jobs = 1 }: OpusOptions = {}): PacketEncoder {
  checkRange('kbps', kbps, MIN_KBPS, MAX_KBPS_PER_CHANNEL * MAX_CHANNELS);
  checkRange('jobs', jobs, 1, MAX_JOBS, 1);
  return async (blocks, { runtime }) => {
    const { source, format, chunks: audio } = await acceptAudio(blocks, encodableFormat, runtime);
    const { channels, rate } = format;
    if (kbps !== undefined && kbps > MAX_KBPS_PER_CHANNEL * channels) {
      const most = MAX_KBPS_PER_CHANNEL * channels;
      throw usageError(
        `${kbps} kb/s is too much for ${channels === 1 ? 'mono' : `${channels} channels`}; the most is ${most}`,
      );
    }
    const bitsPerSecond = Math.round(1000 * (kbps ?? DEFAULT_KBPS_PER_CHANNEL * channels));
    const sourceBits = isInteger(source) ? Math.max(8, Math.min(24, source.bits)) : 24;
    const job = chooseJob(opusEncoders, { channels, bitsPerSecond, sourceBits }, runtime);
    const [fingerprint, chunks] = await takeFingerprint(audio, format);

    const leadMs = leadMsFor(rate);
    const edges = { leadFrames: (rate * leadMs) / 1000, tailFrames: Math.ceil(rate * TAIL_SECONDS) };
    let length = Infinity;
    // Rounded up, as opus-tools does; decoders round down on the way back.
    const onEnd = (frames: number): void => void (length = Math.ceil((frames * OPUS_RATE) / rate));
    const arranged = isInteger(format) ? chunks : inStreamOrder(chunks, channels);
    const extended = withExtrapolatedEdges(arranged, format, edges, onEnd);
    const fed = { ...format, ...F32, rate: OPUS_RATE };
    const isShared = jobs > 1 && bitsPerSecond >= 1000 * leastJoinedKbps(channels);
    // While the encoder keeps the threads busy, sharing the resampling too would only take memory.
    const resampling = isShared ? { ...runtime, threads: 1 } : runtime;
    const resampled = await acceptAudio(asBlocks(extended, format), () => fed, resampling);
    const output = isShared
      ? (await import('./parallel')).encodeInRuns(resampled.chunks, job, runtimeForJobs(jobs, runtime))
      : encodeInFeeds(resampled.chunks, FEED_FRAMES * frameBytes(fed), job);
    const [[first], packets] = await takeHeaders(output, 1);
    const head = parseOpusHead(first!);
    const delay = head.preSkip + (OPUS_RATE * leadMs) / 1000;
    const setup = [opusHeadPacket({ ...head, preSkip: delay, inputRate: rate })];
    const batches = batchesOf(
      packets,
      delay,
      () => FEED_FRAMES,
      () => length,
    );
    return { parameters: { codec: 'opus', rate: OPUS_RATE, channels, setup }, delay, fingerprint, batches };
  };
}
