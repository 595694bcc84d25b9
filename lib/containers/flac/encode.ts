// FLAC frames stand alone, so runs of them are encoded on any thread and then renumbered. The metadata is ours.

import { chooseJob } from '../../engine/backend';
import { eachPacket, NO_PACKETS, onePacket } from '../../engine/codec';
import { overlappingRuns } from '../../engine/overlap';
import { runPieces, type Piece } from '../../engine/pieces';
import { DeferredFailure } from '../../base/deferred-failure';
import { acceptAudio, type Encoder } from '../../stream/encoder';
import { malformed, unsupported } from '../../base/errors';
import { ByteBuffer } from '../../io/byte-buffer';
import { checkRange } from '../../base/limits';
import { formatString, frameBytes, isInteger, sampleBytes, signed, type Block, type PcmFormat } from '../../pcm/format';
import type { Field, Tags } from '../../tags/tags';
import { tagBlocks } from '../../tags/flac-blocks';
import { crc16 } from '../../codecs/flac/crc';
import { flacEncoders } from '../../codecs/flac/encoders';
import { parseFrameHeader, restatedHeader } from '../../codecs/flac/header';
import { createMd5 } from '../../codecs/flac/md5';
import {
  BLOCK_TYPE,
  MASK_FIELD,
  MAX_BLOCK_BYTES,
  metadataBytes,
  streamInfoBlock,
  type StreamInfo,
} from '../../codecs/flac/metadata';

export interface FlacOptions {
  /** From 0, the fastest, to 8, the smallest; 5 by default. */
  readonly level?: number;
  /** The size of a padding block, in which tags can be added later; none by default. */
  readonly paddingBytes?: number;
}

const DEFAULT_LEVEL = 5;
const MAX_CHANNELS = 8;
const MIN_BITS = 4;
const RUN_SAMPLES = 512 * 1024;

function losslessFormat(source: PcmFormat): PcmFormat {
  const name = formatString(source);
  if (source.encoding === 'float') {
    throw unsupported(
      `FLAC holds no floats, and this is ${name}; convert it first, as with wavenc -o s24 or pcmconv -o s24`,
    );
  }
  if (source.channels > MAX_CHANNELS) {
    throw unsupported(
      `FLAC holds at most ${MAX_CHANNELS} channels, and this is ${name}; convert it first, as with wavenc -o c8`,
    );
  }
  return { ...source, ...signed(isInteger(source) ? Math.max(MIN_BITS, source.bits) : 16) };
}

/** Of an odd width: the first sample that uses the spare bits of its top byte, which could not be kept. */
function firstTooWide({ format, data }: Block): number | undefined {
  const width = sampleBytes(format);
  const used = format.bits % 8;
  const bias = format.encoding === 'signed' ? 1 << (used - 1) : 0;
  for (let at = format.bigEndian ? 0 : width - 1; used > 0 && at < data.length; at += width) {
    if (((data[at]! + bias) & 0xff) >> used !== 0) return Math.floor(at / width);
  }
  return undefined;
}

async function* withinWidth(blocks: AsyncIterable<Block>): AsyncGenerator<Block> {
  let frames = 0;
  for await (const block of blocks) {
    const { format, data } = block;
    const sample = firstTooWide(block);
    const sound =
      sample === undefined ? data : data.subarray(0, Math.floor(sample / format.channels) * frameBytes(format));
    yield { format, data: sound };
    frames += sound.length / frameBytes(format);
    if (sample !== undefined) throw malformed(`a sample in frame ${frames} does not fit ${format.bits} bits; check -i`);
  }
}

function metadataFor(info: StreamInfo, { channelMask }: PcmFormat, tags: Tags, paddingBytes: number): Buffer {
  const hex = channelMask?.toString(16).toUpperCase().padStart(4, '0');
  const mask: Field[] = hex ? [[MASK_FIELD, `0x${hex}`]] : [];
  return metadataBytes([
    [BLOCK_TYPE.streamInfo, streamInfoBlock(info)],
    ...tagBlocks({ ...tags, fields: [...tags.fields.filter(([name]) => name !== MASK_FIELD), ...mask] }, info.rate),
    ...(paddingBytes > 0 ? [[BLOCK_TYPE.padding, Buffer.alloc(paddingBytes)] as const] : []),
  ]);
}

/** Adds a frame to `out` with its number in the whole stream and the true rate, and returns its size. */
function restate(packet: Uint8Array, number: number, format: PcmFormat, out: ByteBuffer): number {
  const frame = Buffer.from(packet.buffer, packet.byteOffset, packet.length);
  const header = parseFrameHeader(frame, 0, format)!;
  const start = out.length;
  out.append(restatedHeader(frame, header, number, format.rate));
  out.append(frame.subarray(header.sizeInBytes, -2));
  const crc = crc16(out.bytes, start, out.length);
  out.extend(2).writeUInt16BE(crc);
  return out.length - start;
}

export function flacEncoder({ level = DEFAULT_LEVEL, paddingBytes = 0 }: FlacOptions = {}): Encoder {
  checkRange('level', level, 0, 8, 1);
  checkRange('paddingBytes', paddingBytes, 0, MAX_BLOCK_BYTES, 1);
  return async function* (blocks, { runtime, tags, rewritable }) {
    const deferred = new DeferredFailure();
    const { format, chunks } = await acceptAudio(deferred.watch(withinWidth(blocks)), losslessFormat, runtime);
    const { rate, channels, bits } = format;
    // As flac chooses: the levels with no linear prediction do better on short blocks.
    const blockFrames = level < 3 ? 1152 : 4096;
    // The first run is never hurried, since a short input has no others to even out a trial that misleads.
    const firstJob = chooseJob(flacEncoders, { channels, bits, level, blockFrames, mayHurry: false }, runtime);
    const mayHurry = level === DEFAULT_LEVEL && channels === 2 && bits >= 16;
    const laterJob = { ...firstJob, settings: { ...firstJob.settings, mayHurry } };
    const sizes = { minBlockFrames: blockFrames, maxBlockFrames: blockFrames, minFrameBytes: 0, maxFrameBytes: 0 };
    const info = { ...sizes, rate, channels, bits, totalFrames: 0, md5: Buffer.alloc(16) };
    yield metadataFor(info, format, tags, paddingBytes);

    const md5 = rewritable ? await createMd5(runtime) : undefined;
    async function* pieces(): AsyncGenerator<Piece<undefined>> {
      const length = Math.ceil(RUN_SAMPLES / channels / blockFrames) * blockFrames;
      const cuts = overlappingRuns(chunks, frameBytes(format), { length, before: 0, after: 0 });
      for await (const { data, endsRun, run } of cuts) {
        const job = run.index === 0 ? firstJob : laterJob;
        md5?.update(data);
        info.totalFrames += data.length / frameBytes(format);
        yield { job, packets: data.length > 0 ? onePacket(data) : NO_PACKETS, endsRun, note: undefined };
      }
    }

    const out = new ByteBuffer();
    let number = 0;
    for await (const { packets } of runPieces(pieces(), runtime)) {
      out.clear();
      for (const packet of eachPacket(packets)) {
        const size = restate(packet, number++, format, out);
        info.minFrameBytes = Math.min(info.minFrameBytes || size, size);
        info.maxFrameBytes = Math.max(info.maxFrameBytes, size);
      }
      if (out.length > 0) yield out.bytes;
    }
    deferred.rethrow();
    return md5 && metadataFor({ ...info, md5: md5.digest() }, format, tags, paddingBytes);
  };
}
