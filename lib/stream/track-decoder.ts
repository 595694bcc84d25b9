// From a track's packets to blocks, for every container and codec: trimmed at both ends, with silence for what is lost,
// and with no more decoded than a seek needs.

import { clockTime } from '../base/text';
import type { Runtime } from '../engine/backend';
import { NO_PACKETS, onePacket, type Packets } from '../engine/codec';
import { runPieces, type Piece, type Result } from '../engine/pieces';
import { ByteBuffer } from '../io/byte-buffer';
import { frameBytes, NO_BYTES, type Block, type PcmFormat } from '../pcm/format';
import { positionAfter } from './batch-builder';
import type { DemuxContext } from './context';
import { PacketRuns, seekPosition, type Placement } from './packet-runs';
import type { PacketBatch, PacketDecoder, Track, TrackCodec, Unpacker } from './track';

/** The frames of a track that are wanted. Any of those before `from` may be skipped, and it may end at any past `to`. */
export interface FrameRange {
  readonly from: number;
  readonly to: number;
}

const SILENCE_BYTES = 64 * 1024;

/** For signed and float formats, whose silence is zeros. */
function* silentBlocks(format: PcmFormat, frames: number): Generator<Block> {
  const width = frameBytes(format);
  const step = Math.floor(SILENCE_BYTES / width);
  for (let left = frames; left > 0; left -= step) yield { format, data: Buffer.alloc(Math.min(left, step) * width) };
}

/** A piece's audio without its pre-roll. A packet that came out at the wrong length is cut or padded to keep time. */
function fitted(
  { data, sizes }: Packets,
  { preRoll, frames, position }: Placement,
  width: number,
  onBadPacket: (position: number) => void,
): Uint8Array {
  let at = 0;
  for (let i = 0; i < preRoll; i++) at += sizes[i]!;
  if (frames.every((count, i) => sizes[preRoll + i] === count * width)) return data.subarray(at);
  const out = new ByteBuffer();
  frames.forEach((count, i) => {
    const size = sizes[preRoll + i]!;
    const start = position + out.length / width;
    // The delay is not audio, and may lack the packets before it.
    if (size !== count * width && start + count > 0) onBadPacket(start);
    out.extend(count * width).set(data.subarray(at, at + Math.min(size, count * width)));
    at += size;
  });
  return out.bytes;
}

async function* unpacked(
  batches: AsyncIterable<PacketBatch>,
  decoder: Unpacker,
  { from, to }: FrameRange,
): AsyncGenerator<Result<Placement>> {
  for await (const batch of batches) {
    const { data, position, end, lostFrames } = batch;
    const after = positionAfter(batch);
    const note = { preRoll: 0, frames: [], position, end, afterLoss: lostFrames ? true : undefined } as const;
    if (after <= from) yield { packets: NO_PACKETS, note: { ...note, position: after, afterLoss: undefined } };
    else {
      const samples = decoder.unpack(Buffer.from(data.buffer, data.byteOffset, data.length), position);
      yield { packets: onePacket(samples), note: { ...note, frames: [after - position] } };
    }
    if (after >= to) return;
  }
}

async function* decoded(
  batches: AsyncIterable<PacketBatch>,
  runs: PacketRuns,
  to: number,
  runtime: Runtime,
): AsyncGenerator<Result<Placement>> {
  async function* cut(): AsyncGenerator<Piece<Placement>, void> {
    for await (const batch of batches) {
      yield* runs.add(batch, to);
      if (runs.position >= to) break;
    }
    yield* runs.close();
  }
  const pieces = cut();
  try {
    yield* runPieces(pieces, runtime);
  } catch (error) {
    // On threads the demuxer runs ahead, and it must have let go of the source before the caller reads on.
    await pieces.return();
    throw error;
  }
}

/** Decodes the tracks of one input in turn. */
export class TrackDecoder {
  private lastRuns: PacketRuns | undefined;

  constructor(private readonly context: DemuxContext) {}

  /** The first block is empty, so that a track with no audio still tells its format. */
  async *blocks(track: Track, codec: TrackCodec, output: PcmFormat, range: FrameRange): AsyncGenerator<Block> {
    const decoder = await codec.decoder(output, this.context);
    const { format } = decoder;
    const width = frameBytes(format);
    const bad = { count: 0, position: 0 };
    const onBadPacket = (position: number): void => {
      if (bad.count++ === 0) bad.position = Math.max(0, position);
    };
    yield { format, data: NO_BYTES };
    let given = 0;
    for await (const { packets, note } of this.results(track, codec, decoder, range)) {
      const gap = Math.min(note.position, note.end) - given;
      if (gap > 0) {
        yield* note.afterLoss ? silentBlocks(format, gap) : [{ format, data: NO_BYTES, skippedFrames: gap }];
        given += gap;
      }
      const offsetOf = (position: number): number => Math.max(0, position - note.position) * width;
      const data = fitted(packets, note, width, onBadPacket).subarray(offsetOf(given), offsetOf(note.end));
      given += data.length / width;
      if (data.length === 0) continue;
      if (range.from === 0) track.onAudio?.(data);
      yield { format, data };
    }
    // Told at the end, so that the order of faults does not depend on how far the demuxer runs ahead.
    if (bad.count === 0 || !('job' in decoder)) return;
    const time = clockTime((track.startSeconds ?? 0) + bad.position / format.rate);
    const message = decoder.badPacketMessage ? decoder.badPacketMessage(time) : `a packet at ${time} cannot be decoded`;
    if (message) this.context.damage.add(message, bad.count);
  }

  private results(
    track: Track,
    codec: TrackCodec,
    decoder: PacketDecoder | Unpacker,
    range: FrameRange,
  ): AsyncGenerator<Result<Placement>> {
    if (!('job' in decoder)) return unpacked(track.packets(codec, range.from, range.to), decoder, range);
    const from = track.cannotSkip || range.from <= (decoder.unskippedFrames ?? 0) ? 0 : range.from;
    this.lastRuns = new PacketRuns(decoder, from, track.continuesLast ? this.lastRuns : undefined);
    const batches = track.packets(codec, seekPosition(decoder, from));
    return decoded(batches, this.lastRuns, range.to, decoder.isOneRun ? { threads: 1 } : this.context.runtime);
  }
}
