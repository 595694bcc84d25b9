// The header that we write, up to the first byte of audio.

import { maskOf } from '../../pcm/channels';
import { frameBytes, isInteger, sampleBytes, type PcmFormat } from '../../pcm/format';
import { GUID_TAIL, TAG } from './format-chunk';

/** Stands for a size that is unknown, or that is in RF64's `ds64` chunk. */
const NO_SIZE = 0xffffffff;
const DS64_BYTES = 28;

export interface WavHeader {
  /** As stored: unsigned if in one byte, and else signed, little-endian, in whole bytes. */
  readonly format: PcmFormat;
  /** How many high bits of each sample are in use. */
  readonly validBits: number;
  /** Whole chunks that go before the audio. */
  readonly extraChunks: readonly Uint8Array[];
  /** Keeps room for RF64's sizes, so that the header is as long whatever `audioBytes` turns out to be. */
  readonly reservesRf64: boolean;
}

function words(...pairs: (readonly [sizeInBytes: 2 | 4 | 8, value: number])[]): Buffer {
  return Buffer.concat(
    pairs.map(([size, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt(value));
      return bytes.subarray(0, size);
    }),
  );
}

const chunkHeader = (id: string, size: number): Buffer => Buffer.concat([Buffer.from(id, 'latin1'), words([4, size])]);

export function riffChunk(id: string, body: Uint8Array): Buffer {
  return Buffer.concat([chunkHeader(id, body.length), body, Buffer.alloc(body.length % 2)]);
}

function formatChunk({ format, validBits }: WavHeader): Buffer {
  const { encoding, channels, rate } = format;
  const tag = encoding === 'signed' || encoding === 'unsigned' ? TAG.pcm : TAG[encoding];
  const bits = sampleBytes(format) * 8;
  const needsMask = channels > 2 || format.channelMask !== undefined;
  const isExtensible = needsMask || (isInteger(format) && (bits > 16 || validBits !== bits));
  const block = frameBytes(format);
  const parts = [words([2, isExtensible ? TAG.extensible : tag], [2, channels], [4, rate], [4, rate * block])];
  parts.push(words([2, block], [2, bits]));
  // Past 7.1 there is no usual layout to state.
  const mask = channels > 8 ? (format.channelMask ?? 0) : maskOf(format);
  if (isExtensible) parts.push(words([2, 22], [2, validBits], [4, mask], [2, tag]), GUID_TAIL);
  else if (tag !== TAG.pcm) parts.push(words([2, 0]));
  return riffChunk('fmt ', Buffer.concat(parts));
}

/** Without `audioBytes`, the sizes are placeholders. */
export function wavHeader(header: WavHeader, audioBytes?: number): Buffer {
  const frames = (audioBytes ?? 0) / frameBytes(header.format);
  const statedFrames = audioBytes === undefined ? NO_SIZE : Math.min(frames, NO_SIZE);
  const fact = isInteger(header.format) ? [] : [riffChunk('fact', words([4, statedFrames]))];
  const middle = [formatChunk(header), ...fact, ...header.extraChunks];
  const middleBytes = middle.reduce((sum, { length }) => sum + length, 0);
  const overhead = 4 + (header.reservesRf64 ? 8 + DS64_BYTES : 0) + middleBytes + 8;
  const formBytes = audioBytes === undefined ? NO_SIZE : overhead + audioBytes + (audioBytes % 2);
  const isLong = audioBytes !== undefined && formBytes >= NO_SIZE;
  const reserved = isLong
    ? riffChunk('ds64', words([8, formBytes], [8, audioBytes], [8, frames], [4, 0]))
    : riffChunk('JUNK', Buffer.alloc(DS64_BYTES));
  return Buffer.concat([
    chunkHeader(isLong ? 'RF64' : 'RIFF', Math.min(formBytes, NO_SIZE)),
    Buffer.from('WAVE'),
    ...(header.reservesRf64 ? [reserved] : []),
    ...middle,
    chunkHeader('data', isLong ? NO_SIZE : (audioBytes ?? NO_SIZE)),
  ]);
}
