import { malformed } from '../../base/errors';
import { chooseJob, type Runtime } from '../../engine/backend';
import { onePacket, type Job } from '../../engine/codec';
import { LocalRunner } from '../../engine/local-runner';
import { layoutOf } from '../../pcm/channels';
import { checkClaimedShape, signed } from '../../pcm/format';
import type { CodecParameters, TrackCodec } from '../../stream/track';
import { flacDecoders, MAX_BLOCK_FRAMES } from './decoders';
import { parseFrameHeader, sameShape, type FrameHeader, type Shape } from './header';
import { parseStreamInfo, STREAMINFO_BYTES, type StreamInfo } from './metadata';

export const backends = [flacDecoders];

/** Frames of more samples than this are unusual. */
const USUAL_FRAME_SAMPLES = 128 * 1024;

function jobFor(
  { rate, channels, bits }: Shape,
  frames: number,
  isUnusual: boolean,
  runtime: Runtime,
  isChecked = false,
): Job {
  const isOversized = frames > MAX_BLOCK_FRAMES;
  const settings = { rate, channels, bits, isUnusual: isUnusual || isOversized, isOversized, isChecked };
  return chooseJob(flacDecoders, settings, runtime);
}

/** Tries one frame, for a demuxer that cannot tell otherwise whether it is whole. */
export async function canDecode(frame: Buffer, header: FrameHeader, runtime: Runtime): Promise<boolean> {
  const trial = {
    job: jobFor(header, header.frames, true, runtime),
    packets: onePacket(frame),
    endsRun: true,
    note: 0,
  };
  return (await new LocalRunner().run(trial)).packets.data.length > 0;
}

function isUnusual(header: FrameHeader, info: StreamInfo | undefined): boolean {
  const isLarge = Math.max(header.frames, info?.maxBlockFrames ?? 0) * header.channels > USUAL_FRAME_SAMPLES;
  // Early encoders varied the size of blocks without saying so in their headers.
  const variesUnmarked = !header.isVariable && info?.minBlockFrames !== info?.maxBlockFrames;
  return header.leansOnStreamInfo || isLarge || variesUnmarked;
}

export function openTrack({ setup: [body] = [], firstPacket, channelMask, isChecked }: CodecParameters): TrackCodec {
  const info = body && body.length >= STREAMINFO_BYTES ? parseStreamInfo(body) : undefined;
  const first = firstPacket && parseFrameHeader(firstPacket, 0, info);
  const shape = first ?? info;
  if (!shape) throw malformed('the FLAC track has no header');
  checkClaimedShape('FLAC', shape.channels, shape.rate);
  const format = { ...signed(shape.bits), ...layoutOf(shape.channels, channelMask ?? 0), rate: shape.rate };
  return {
    format,
    framesIn(packet) {
      const header = parseFrameHeader(Buffer.from(packet.buffer, packet.byteOffset, packet.length), 0, info);
      return header && sameShape(header, shape) ? header.frames : undefined;
    },
    decoder: (_, { runtime }) => ({
      format,
      job: jobFor(shape, first?.frames ?? 0, !first || isUnusual(first, info), runtime, isChecked),
      preRollFrames: 0,
      badPacketMessage: (time) => `a damaged frame at ${time} was replaced by silence`,
    }),
  };
}
