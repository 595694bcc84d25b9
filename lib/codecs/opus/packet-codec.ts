// libopus's encoder as a codec, whether it is the system's or the one in @evan/opus.

import { eachPacket, type Codec } from '../../engine/codec';
import { FEED_FRAMES, MAX_PACKET_BYTES, type OpusEncoding } from './backends';
import { FAMILY, OPUS_RATE, opusHeadPacket, type StreamLayout } from './head';

export const APPLICATION_AUDIO = 2049;

const REQUEST = {
  setBitrate: 4002,
  setComplexity: 4010,
  setVbrConstraint: 4020,
  getLookahead: 4027,
  setDepth: 4036,
} as const;
const HIGHEST_COMPLEXITY = 10;

export interface PacketEncoder extends StreamLayout {
  set(request: number, value: number): void;
  get(request: number): number;
  /** Takes interleaved f32, and returns the size of the packet put in `out`. */
  encode(samples: Uint8Array, frames: number, out: Uint8Array): number;
  close(): void;
}

export const familyFor = (channels: number): number => (channels > 2 ? FAMILY.surround : FAMILY.stereo);

export function encodingCodec(encoder: PacketEncoder, { channels, bitsPerSecond, sourceBits }: OpusEncoding): Codec {
  const { streams, coupledStreams, mapping } = encoder;
  encoder.set(REQUEST.setBitrate, bitsPerSecond);
  // Left to itself, libopus evens the bitrate out as for a network, at a cost in quality.
  encoder.set(REQUEST.setVbrConstraint, 0);
  encoder.set(REQUEST.setComplexity, HIGHEST_COMPLEXITY);
  encoder.set(REQUEST.setDepth, sourceBits);
  const preSkip = encoder.get(REQUEST.getLookahead);
  const head = {
    streams,
    coupledStreams,
    mapping,
    family: familyFor(channels),
    preSkip,
    inputRate: OPUS_RATE,
    gainDb: 0,
  };
  const feedBytes = FEED_FRAMES * channels * 4;
  let hasBegun = false;
  return {
    feed(input, out) {
      if (!hasBegun) out.addPacket(opusHeadPacket(head));
      hasBegun = true;
      for (const data of eachPacket(input)) {
        const whole = data.length === feedBytes ? data : Buffer.concat([data], feedBytes);
        out.commitPacket(encoder.encode(whole, FEED_FRAMES, out.reserve(MAX_PACKET_BYTES * streams)));
      }
    },
    close: () => encoder.close(),
  };
}
