// The OpusHead packet (RFC 7845): version, channels, pre-skip 16, input rate 32, gain 16, and a mapping family, which
// unless it is 0 is followed by the counts of streams and of coupled streams, and each channel's place among them.

import { malformed, unsupported } from '../../base/errors';
import { checkClaimedShape } from '../../pcm/format';

/** Opus is always decoded at this rate, and its granule positions count in it. */
export const OPUS_RATE = 48000;

export const FAMILY = { stereo: 0, surround: 1, ambisonic: 2, unnamed: 255 } as const;

const MAGIC = 'OpusHead';
const PLAIN_BYTES = 19;
const SILENT_CHANNEL = 255;

export interface StreamLayout {
  readonly streams: number;
  readonly coupledStreams: number;
  /** For each channel, its index among those that the streams decode to. */
  readonly mapping: readonly number[];
}

export interface OpusHead extends StreamLayout {
  readonly family: number;
  readonly preSkip: number;
  readonly inputRate: number;
  readonly gainDb: number;
}

export const plainLayout = (channels: number): StreamLayout => ({
  streams: 1,
  coupledStreams: channels - 1,
  mapping: [0, 1].slice(0, channels),
});

function parseLayout(packet: Buffer, channels: number, family: number): StreamLayout {
  if (!Object.values<number>(FAMILY).includes(family))
    throw unsupported(`Opus with channel mapping family ${family} is not supported`);
  if (family === FAMILY.stereo && channels <= 2) return plainLayout(channels);
  const [streams = 0, coupledStreams = 0, ...mapping] = packet.subarray(PLAIN_BYTES, PLAIN_BYTES + 2 + channels);
  const decoded = streams + coupledStreams;
  const isValid = streams > 0 && coupledStreams <= streams && decoded <= 255 && mapping.length === channels;
  if (!isValid || family === FAMILY.stereo || mapping.some((index) => index >= decoded && index !== SILENT_CHANNEL)) {
    throw malformed("the Opus header's channel mapping is not valid");
  }
  return { streams, coupledStreams, mapping };
}

export function parseOpusHead(packet: Buffer): OpusHead {
  if (packet.length < PLAIN_BYTES) throw malformed('the Opus header is cut short');
  if (packet[8]! >> 4 !== 0) throw unsupported(`Opus with header version ${packet[8]} is not supported`);
  const [channels, family] = [packet[9]!, packet[18]!];
  checkClaimedShape('Opus', channels, OPUS_RATE);
  return {
    ...parseLayout(packet, channels, family),
    family,
    preSkip: packet.readUInt16LE(10),
    inputRate: packet.readUInt32LE(12),
    gainDb: packet.readInt16LE(16) / 256,
  };
}

export function opusHeadPacket({
  family,
  preSkip,
  inputRate,
  gainDb,
  streams,
  coupledStreams,
  mapping,
}: OpusHead): Buffer {
  const plain = Buffer.alloc(PLAIN_BYTES);
  plain.write(MAGIC, 'latin1');
  plain.set([1, mapping.length], 8);
  plain.writeUInt16LE(preSkip, 10);
  plain.writeUInt32LE(inputRate, 12);
  plain.writeInt16LE(Math.round(gainDb * 256), 16);
  plain[18] = family;
  return family === FAMILY.stereo ? plain : Buffer.concat([plain, Buffer.of(streams, coupledStreams, ...mapping)]);
}

export const MAX_PACKET_FRAMES = 5760;

/** From a packet's first byte: a configuration that gives the length of its coded frames, and a code for their count. */
export function framesInPacket(packet: Uint8Array): number | undefined {
  if (packet.length === 0) return undefined;
  const configuration = packet[0]! >> 3;
  const silk = [480, 960, 1920, 2880][configuration & 3]!;
  const each = configuration < 12 ? silk : configuration < 16 ? 480 << (configuration & 1) : 120 << (configuration & 3);
  const frames = each * [1, 2, 2, (packet[1] ?? 0) & 63][packet[0]! & 3]!;
  return frames > 0 && frames <= MAX_PACKET_FRAMES ? frames : undefined;
}
