// The Speex header: "Speex   ", 20 bytes that name the encoder, and then 32-bit little-endian fields.

import { malformed, unsupported } from '../../base/errors';
import { checkClaimedShape } from '../../pcm/format';

const HEADER_BYTES = 80;
const FIELD = {
  rate: 36,
  mode: 40,
  bitstreamVersion: 44,
  channels: 48,
  framesPerPacket: 64,
  extraHeaders: 68,
} as const;
const BITSTREAM_VERSION = 4;

/** speexenc allows 10. */
const MAX_FRAMES_PER_PACKET = 64;

export interface SpeexHeader {
  readonly rate: number;
  readonly channels: number;
  /** 0, 1 or 2: narrow, wide or ultra-wide band. Each doubles the one before. */
  readonly mode: number;
  /** Coded frames. The last packet may have fewer. */
  readonly framesPerPacket: number;
  /** Packets between the comment and the audio. */
  readonly extraHeaders: number;
}

export const codedFrameLength = ({ mode }: SpeexHeader): number => 160 << mode;

/** In frames. Granule positions allow for the encoder's delay, but not for this. */
export const decoderDelay = ({ mode }: SpeexHeader): number => 40 << mode;

export function parseSpeexHeader(bytes: Uint8Array): SpeexHeader {
  if (bytes.length < HEADER_BYTES) throw malformed('the Speex header is cut short');
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const field = (name: keyof typeof FIELD): number => view.getUint32(FIELD[name], true);
  const [rate, channels, mode] = [field('rate'), field('channels'), field('mode')];
  const framesPerPacket = field('framesPerPacket') || 1;
  checkClaimedShape('Speex', channels, rate);
  if (channels > 2) throw malformed(`the Speex header claims ${channels} channels`);
  if (mode > 2) throw unsupported(`Speex mode ${mode} is not supported`);
  if (field('bitstreamVersion') !== BITSTREAM_VERSION) {
    throw unsupported(`Speex with bitstream version ${field('bitstreamVersion')} is not supported`);
  }
  if (framesPerPacket > MAX_FRAMES_PER_PACKET) {
    throw malformed(
      `the Speex header claims ${framesPerPacket} frames a packet; the limit is ${MAX_FRAMES_PER_PACKET}`,
    );
  }
  return { rate, channels, mode, framesPerPacket, extraHeaders: field('extraHeaders') };
}
