// The codecs in which a Snapcast server sends its sound.

import { restate } from '../../../codecs/flac/encode';
import { flacEncoders } from '../../../codecs/flac/encoders';
import { BLOCK_TYPE, metadataBytes, streamInfoBlock } from '../../../codecs/flac/metadata';
import { riffChunk } from '../../../containers/wav/header';
import { TAG } from '../../../containers/wav/format-chunk';
import { chooseJob, openCodec, type Runtime } from '../../../engine/backend';
import { eachPacket, onePacket, PacketBuffer } from '../../../engine/codec';
import { ByteBuffer } from '../../../io/byte-buffer';
import { frameBytes, signed, type PcmFormat } from '../../../pcm/format';
import { msToFrames } from '../device';
import { servedFormat } from '../served-format';

/** As long as snapserver's chunks. */
export const BLOCK_MS = 20;

/** The lengths of block that FLAC's streamable subset allows at any rate. */
const BLOCK_FRAMES = { least: 16, most: 4608 };

const FLAC_LEVEL = 3;

export interface Chunk {
  readonly payload: Buffer;
  readonly frames: number;
}

export interface ChunkEncoder {
  readonly header: Buffer;
  /** It holds back up to a block. Each chunk is valid until the next is asked for. */
  encode(bytes: Uint8Array): Iterable<Chunk>;
  close(): void;
}

export interface SnapCodec {
  /** As the protocol names it. */
  readonly name: string;
  formatFor(mix: PcmFormat): PcmFormat;
  open(format: PcmFormat, runtime: Runtime): Promise<ChunkEncoder>;
}

export const FLAC: SnapCodec = {
  name: 'flac',
  formatFor: servedFormat,
  async open(format, runtime) {
    const { rate, channels, bits } = format;
    const frames = Math.max(BLOCK_FRAMES.least, Math.min(BLOCK_FRAMES.most, msToFrames(BLOCK_MS, rate)));
    const settings = { channels, bits, level: FLAC_LEVEL, blockFrames: frames, mayHurry: false };
    const codec = await openCodec(chooseJob(flacEncoders, settings, runtime));
    const sizes = { minBlockFrames: frames, maxBlockFrames: frames, minFrameBytes: 0, maxFrameBytes: 0 };
    const info = streamInfoBlock({ ...sizes, rate, channels, bits, totalFrames: 0, md5: Buffer.alloc(16) });
    const [packets, out] = [new PacketBuffer(), new ByteBuffer()];
    let count = 0;
    return {
      header: metadataBytes([[BLOCK_TYPE.streamInfo, info]]),
      *encode(bytes) {
        packets.clear();
        codec.feed(onePacket(bytes), packets);
        for (const packet of eachPacket(packets)) {
          out.clear();
          restate(packet, count++ % 2 ** 31, format, out);
          yield { payload: out.bytes, frames };
        }
      },
      close: () => codec.close(),
    };
  },
};

/** Clients read a WAV header of exactly the oldest form, whatever the width and the channels. */
function plainWavHeader(format: PcmFormat): Buffer {
  const fields = Buffer.alloc(16);
  fields.writeUInt16LE(TAG.pcm);
  fields.writeUInt16LE(format.channels, 2);
  fields.writeUInt32LE(format.rate, 4);
  fields.writeUInt32LE(format.rate * frameBytes(format), 8);
  fields.writeUInt16LE(frameBytes(format), 12);
  fields.writeUInt16LE(format.bits, 14);
  const chunks = [riffChunk('fmt ', fields), riffChunk('data', Buffer.alloc(0))];
  return riffChunk('RIFF', Buffer.concat([Buffer.from('WAVE'), ...chunks]));
}

export const PCM: SnapCodec = {
  name: 'pcm',
  // Snapcast puts 24 bits in four bytes, so 32 cost no more.
  formatFor: (mix) => ({ ...servedFormat(mix), ...signed(mix.bits <= 16 ? 16 : 32) }),
  open: (format) =>
    Promise.resolve({
      header: plainWavHeader(format),
      encode: (bytes) => [{ payload: Buffer.from(bytes), frames: bytes.length / frameBytes(format) }],
      close: () => undefined,
    }),
};
