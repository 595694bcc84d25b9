// FLAC frames stand alone, so runs of them are encoded on any thread. A library's are then renumbered.

import { errorCode } from '../../base/errors';
import { loadModule } from '../../base/lazy';
import { chooseJob, type Runtime } from '../../engine/backend';
import { eachPacket, NO_PACKETS, onePacket, type Job } from '../../engine/codec';
import { overlappingRuns } from '../../engine/overlap';
import { runPieces, type Piece } from '../../engine/pieces';
import type { PacketEncoder } from '../../stream/muxer';
import type { PacketBatch } from '../../stream/track';
import { ByteBuffer } from '../../io/byte-buffer';
import { checkRange } from '../../base/limits';
import { frameBytes, signed, type PcmFormat } from '../../pcm/format';
import { acceptLosslessly, losslessBits } from '../common/lossless';
import type { CdEncoding } from './cd/encoder';
import { crc16 } from './crc';
import { flacEncoders, type FlacEncoding } from './encoders';
import { frameHeader, parseFrameHeader } from './header';
import { createMd5 } from './md5';
import { streamInfoBlock } from './metadata';

export interface FlacEncoderOptions {
  /** From 0, the fastest, to 8, the smallest; 5 by default. */
  readonly level?: number;
}

const DEFAULT_LEVEL = 5;
const MIN_BITS = 4;
const RUN_SAMPLES = 512 * 1024;

const encodableFormat = (source: PcmFormat): PcmFormat => ({
  ...source,
  ...signed(Math.max(MIN_BITS, losslessBits('FLAC', source))),
});

/** Adds a frame to `out` with its number in the whole stream and the true rate, and returns its size. */
export function restate(packet: Uint8Array, number: number, format: PcmFormat, out: ByteBuffer): number {
  const frame = Buffer.from(packet.buffer, packet.byteOffset, packet.length);
  const header = parseFrameHeader(frame, 0, format)!;
  const start = out.length;
  out.append(new Uint8Array(frameHeader(header.frames, frame[3]!, number, format.rate)));
  out.append(frame.subarray(header.sizeInBytes, -2));
  const crc = crc16(out.bytes, start, out.length);
  out.extend(2).writeUInt16BE(crc);
  return out.length - start;
}

const CD_ENCODER = `${__dirname}/cd/encoder`;

function hasCdEncoder(): boolean {
  try {
    loadModule(`${__dirname}/cd/loops`);
    return true;
  } catch (error) {
    if (errorCode(error) === 'ENOMEM') return false;
    throw error;
  }
}

/** The job of the run that begins with the frame of that number. */
type JobAt = (firstNumber: number) => Job;

const cdJobs =
  (rate: number): JobAt =>
  (firstNumber): Job<CdEncoding> => ({ module: CD_ENCODER, settings: { rate, firstNumber } });

function libraryJobs(settings: Omit<FlacEncoding, 'mayHurry'>, runtime: Runtime): JobAt {
  const { module } = chooseJob(flacEncoders, { ...settings, mayHurry: false }, runtime);
  const isSuited = settings.level === DEFAULT_LEVEL && settings.channels === 2 && settings.bits >= 16;
  // The first run is never hurried, since a short input has no others to even out a trial that misleads.
  return (firstNumber) => ({ module, settings: { ...settings, mayHurry: isSuited && firstNumber > 0 } });
}

export function flacEncoder({ level = DEFAULT_LEVEL }: FlacEncoderOptions = {}): PacketEncoder {
  checkRange('level', level, 0, 8, 1);
  return async (blocks, { runtime, rewritable }) => {
    const audio = await acceptLosslessly(blocks, encodableFormat, runtime);
    const { format } = audio;
    const { rate, channels, channelMask, bits } = format;
    // As flac chooses: the levels with no linear prediction do better on short blocks.
    const blockFrames = level < 3 ? 1152 : 4096;
    const isOurs = level === DEFAULT_LEVEL && channels === 2 && bits === 16 && hasCdEncoder();
    const jobAt = isOurs ? cdJobs(rate) : libraryJobs({ channels, bits, level, blockFrames }, runtime);
    const sizes = { minBlockFrames: blockFrames, maxBlockFrames: blockFrames, minFrameBytes: 0, maxFrameBytes: 0 };
    const info = { ...sizes, rate, channels, bits, totalFrames: 0, md5: Buffer.alloc(16) };
    const md5 = rewritable ? await createMd5(runtime) : undefined;

    async function* pieces(): AsyncGenerator<Piece<undefined>> {
      const length = Math.ceil(RUN_SAMPLES / channels / blockFrames) * blockFrames;
      const cuts = overlappingRuns(audio.chunks, frameBytes(format), { length, before: 0, after: 0 });
      for await (const { data, endsRun, run } of cuts) {
        const job = jobAt(run.from / blockFrames);
        md5?.update(data);
        info.totalFrames += data.length / frameBytes(format);
        yield { job, packets: data.length > 0 ? onePacket(data) : NO_PACKETS, endsRun, note: undefined };
      }
    }

    async function* batches(): AsyncGenerator<PacketBatch> {
      const out = new ByteBuffer();
      let number = 0;
      for await (const { packets } of runPieces(pieces(), runtime)) {
        const batch = { sizes: [] as number[], frames: [] as number[], position: number * blockFrames, end: Infinity };
        out.clear();
        for (const packet of eachPacket(packets)) {
          batch.frames.push(Math.min(blockFrames, info.totalFrames - number * blockFrames));
          const size = isOurs ? packet.length : restate(packet, number, format, out);
          number++;
          batch.sizes.push(size);
          info.minFrameBytes = Math.min(info.minFrameBytes || size, size);
          info.maxFrameBytes = Math.max(info.maxFrameBytes, size);
        }
        yield { ...batch, data: isOurs ? packets.data : out.bytes };
      }
      audio.rethrow();
      yield { ...NO_PACKETS, frames: [], position: info.totalFrames, end: info.totalFrames };
    }
    return {
      parameters: { codec: 'flac', rate, channels, channelMask, bits, setup: [streamInfoBlock(info)] },
      delay: 0,
      batches: batches(),
      finalSetup: () => [streamInfoBlock({ ...info, md5: md5?.digest() ?? info.md5 })],
    };
  };
}
