// MPEG-4's description of an elementary stream (ISO 14496-1), which an `esds` box holds. A descriptor is a tag, a size of
// seven bits a byte, and a body, which may end with further descriptors.

import { uint32s } from './boxes';

const TAG = { stream: 3, decoder: 4, setup: 5, syncLayer: 6 } as const;
const STREAM_FLAG = { dependsOn: 0x80, url: 0x40, clock: 0x20 } as const;

/** An object type, a stream type, a buffer size of 24 bits, and the greatest and the mean bitrate. */
const DECODER_FIELD_BYTES = 13;

export const MPEG4_AUDIO = 0x40;
const AUDIO_STREAM = 0x15;

export interface ElementaryStream {
  /** Names the codec. */
  readonly objectType: number | undefined;
  readonly setup: Buffer;
}

/** The body of the descriptor that `bytes` begin with, if it has this tag. */
function bodyOf(bytes: Buffer | undefined, tag: number): Buffer | undefined {
  if (bytes?.[0] !== tag) return undefined;
  let [at, size] = [1, 0];
  do size = size * 128 + ((bytes[at] ?? 0) & 0x7f);
  while (bytes[at++]! & 0x80 && at <= 4);
  return bytes.subarray(at, at + size);
}

export function parseStreamDescriptor(bytes: Buffer): ElementaryStream {
  const stream = bodyOf(bytes, TAG.stream) ?? Buffer.alloc(0);
  const flags = stream[2] ?? 0;
  let at = flags & STREAM_FLAG.dependsOn ? 5 : 3;
  if (flags & STREAM_FLAG.url) at += 1 + (stream[at] ?? 0);
  const decoder = bodyOf(stream.subarray(flags & STREAM_FLAG.clock ? at + 2 : at), TAG.decoder);
  const setup = bodyOf(decoder?.subarray(DECODER_FIELD_BYTES), TAG.setup) ?? Buffer.alloc(0);
  return { objectType: decoder?.[0], setup };
}

function descriptor(tag: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  const size = [21, 14, 7, 0].map((shift) => ((body.length >> shift) & 0x7f) | (shift > 0 ? 0x80 : 0));
  return Buffer.concat([Buffer.of(tag, ...size), body]);
}

/** Zeros stand for what is not known. */
export interface StreamStatistics {
  readonly maxPacketBytes: number;
  readonly bitsPerSecond: number;
}

export function aacStreamDescriptor(config: Uint8Array, { maxPacketBytes, bitsPerSecond }: StreamStatistics): Buffer {
  const fields = [
    Buffer.of(MPEG4_AUDIO),
    uint32s(AUDIO_STREAM * 2 ** 24 + maxPacketBytes, bitsPerSecond, bitsPerSecond),
  ];
  const decoder = descriptor(TAG.decoder, ...fields, descriptor(TAG.setup, config));
  return descriptor(TAG.stream, Buffer.of(0, 1, 0), decoder, descriptor(TAG.syncLayer, Buffer.of(2)));
}
