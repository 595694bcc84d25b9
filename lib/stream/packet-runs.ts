// A stream's packets on a timeline: cut into runs for the threads, passed over by a seek, and trimmed at both ends.

import type { Runtime } from '../engine/backend';
import { NO_PACKETS, PacketBuffer, type Job, type Packets } from '../engine/codec';
import { runPieces, type Piece, type Result } from '../engine/pieces';
import { ByteBuffer } from '../io/byte-buffer';
import { frameBytes, type Block, type PcmFormat } from '../pcm/format';
import { emptyBlock, silentBlocks, skippedBlock } from './context';

/** A run ends at whichever of these comes first. About ten seconds of stereo make the pre-roll a small share. */
const RUN_SAMPLES = 768 * 1024;
const RUN_BYTES = 1024 * 1024;
const RUN_PACKETS = 8192;

export interface PacketStream {
  readonly job: Job;
  readonly format: PcmFormat;
  /** How many of the last packets a fresh codec needs, in order to decode the next as if it had been fed them all. */
  preRoll(sizes: readonly number[], frames: readonly number[]): number;
  /** For a codec whose state never quite settles: it is started afresh only by a seek. */
  readonly isOneRun?: boolean;
}

/** Where a piece's audio belongs. Positions are in frames, and those under 0 are the encoder's delay. */
export interface Placement {
  /** Packets at the start whose audio is thrown away. */
  readonly preRoll: number;
  /** The length of each packet after those. */
  readonly frames: readonly number[];
  readonly position: number;
  readonly end: number;
  /** What lies between the last piece and this one was lost, rather than skipped. */
  readonly afterLoss?: true;
}

export class PacketRuns {
  /** Where the audio ends. Packets that reach past it are held back until `close`, since it may yet prove false. */
  end = Infinity;
  private readonly packets = new PacketBuffer();
  private frames: number[] = [];
  private preRoll = 0;
  /** The packets, and their bytes, that have been given out; and the position of the rest. */
  private given = 0;
  private givenBytes = 0;
  private pendingFrom: number;
  private runFrom: number;
  private codecIsOpen = false;

  /** `position` is that of the next packet. Whole runs before `skipUntil` are never decoded. */
  constructor(
    private readonly stream: PacketStream,
    public position: number,
    private readonly skipUntil: number,
  ) {
    this.pendingFrom = this.runFrom = position;
  }

  /** Whether `take` must be called before the next packet is added. */
  get isFull(): boolean {
    const samples = (this.position - this.runFrom) * this.stream.format.channels;
    const isLong = samples >= RUN_SAMPLES || this.packets.length >= RUN_BYTES || this.frames.length >= RUN_PACKETS;
    return isLong && this.position <= this.end;
  }

  /** Before any packet: gives the codec the history of the stream that this one continues. */
  continueFrom(earlier: PacketRuns): void {
    this.packets.append(earlier.packets.data);
    this.packets.sizes = [...earlier.packets.sizes];
    this.frames = [...earlier.frames];
    this.preRoll = this.frames.length;
  }

  add(packet: Uint8Array, frames: number): void {
    this.packets.addPacket(packet);
    this.frames.push(frames);
    this.position += frames;
  }

  /** How many packets of this length, and at most this size, can surely be added before `isFull` need be asked. */
  roomFor(frames: number, sizeInBytes: number): number {
    const bySamples = (RUN_SAMPLES / this.stream.format.channels - (this.position - this.runFrom)) / frames;
    return Math.floor(
      Math.min(bySamples, (RUN_BYTES - this.packets.length) / sizeInBytes, RUN_PACKETS - this.frames.length),
    );
  }

  /** Adds packets that each have the same length. */
  addAll({ data, sizes }: Packets, frames: number): void {
    this.packets.append(data);
    this.packets.sizes.push(...sizes);
    this.frames.push(...sizes.map(() => frames));
    this.position += sizes.length * frames;
  }

  /** Gives what can be decoded now. Call it before waiting for input, so that a live stream plays promptly. */
  *take(): Generator<Piece<Placement>> {
    const { isFull, stream } = this;
    const isPending = this.frames.length > Math.max(this.given, this.preRoll) && this.position <= this.end;
    if ((isFull || isPending) && this.position > this.skipUntil) yield this.piece(isFull && !stream.isOneRun);
    if (isFull) this.beginRun(this.codecIsOpen ? 0 : stream.preRoll(this.packets.sizes, this.frames));
  }

  /** Ends the stream, or a stretch of it. */
  *close(): Generator<Piece<Placement>, void> {
    const isWanted = this.frames.length > this.preRoll && Math.min(this.position, this.end) > this.skipUntil;
    if (this.codecIsOpen || isWanted) yield this.piece(true);
    yield this.mark();
    this.beginRun(this.stream.preRoll(this.packets.sizes, this.frames));
  }

  /** After `close`: lets more packets follow on from the end. */
  resumeAtEnd(): void {
    this.pendingFrom = this.runFrom = this.position = Math.min(this.position, this.end);
    this.end = Infinity;
  }

  /** Puts silence for audio that was lost, and starts the codec afresh. */
  *lose(frames: number): Generator<Piece<Placement>> {
    yield* this.close();
    this.position += frames;
    this.beginRun(0);
    yield this.mark(true);
  }

  private mark(afterLoss?: true): Piece<Placement> {
    const note = { preRoll: 0, frames: [], position: this.position, end: this.end, afterLoss };
    return { packets: NO_PACKETS, endsRun: true, note };
  }

  private piece(endsRun: boolean): Piece<Placement> {
    const { given, packets, end } = this;
    const preRoll = Math.max(0, this.preRoll - given);
    const note = { preRoll, frames: this.frames.slice(given + preRoll), position: this.pendingFrom, end };
    const pending = { data: packets.data.subarray(this.givenBytes), sizes: packets.sizes.slice(given) };
    [this.given, this.givenBytes, this.pendingFrom] = [this.frames.length, packets.length, this.position];
    this.codecIsOpen = !endsRun;
    return { job: this.stream.job, packets: pending, endsRun, note };
  }

  private beginRun(wantedPreRoll: number): void {
    const dropped = Math.max(0, this.frames.length - wantedPreRoll);
    this.packets.drop(this.packets.sizes.splice(0, dropped).reduce((sum, size) => sum + size, 0));
    this.frames.splice(0, dropped);
    this.preRoll = this.frames.length;
    this.given = this.givenBytes = 0;
    this.pendingFrom = this.runFrom = this.position;
  }
}

/** A piece's audio without its pre-roll. A packet that came out at the wrong length is cut or padded to keep time. */
function fitted(
  { data, sizes }: Packets,
  { preRoll, frames, position }: Placement,
  width: number,
  onMisfit: (position: number) => void,
): Uint8Array {
  let at = 0;
  for (let i = 0; i < preRoll; i++) at += sizes[i]!;
  if (frames.every((count, i) => sizes[preRoll + i] === count * width)) return data.subarray(at);
  const out = new ByteBuffer();
  frames.forEach((count, i) => {
    const size = sizes[preRoll + i]!;
    if (size !== count * width) onMisfit(position + out.length / width);
    out.extend(count * width).set(data.subarray(at, at + Math.min(size, count * width)));
    at += size;
  });
  return out.bytes;
}

/** On threads, framing runs ahead. If the codec fails, framing must have let go of the source before the caller reads on. */
async function* decodedPieces(
  pieces: AsyncGenerator<Piece<Placement>>,
  runtime: Runtime,
): AsyncGenerator<Result<Placement>> {
  try {
    yield* runPieces(pieces, runtime);
  } catch (error) {
    await pieces.return(undefined);
    throw error;
  }
}

/**
 * Decodes the pieces of one `PacketRuns`. `onMisfits` hears of the packets that the codec could not decode, at the end,
 * so that the order of faults does not depend on how far framing runs ahead.
 */
export async function* placedBlocks(
  pieces: AsyncGenerator<Piece<Placement>>,
  { format, isOneRun }: PacketStream,
  runtime: Runtime,
  onMisfits?: (firstPosition: number, count: number) => void,
): AsyncGenerator<Block> {
  yield emptyBlock(format);
  const width = frameBytes(format);
  let given = 0;
  let firstMisfit = 0;
  let misfits = 0;
  const onMisfit = (position: number): void => {
    if (misfits++ === 0) firstMisfit = Math.max(0, position);
  };
  for await (const { packets, note } of decodedPieces(pieces, isOneRun ? { threads: 1 } : runtime)) {
    const gap = Math.min(note.position, note.end) - given;
    if (gap > 0) {
      yield* note.afterLoss ? silentBlocks(format, gap) : [skippedBlock(format, gap)];
      given += gap;
    }
    const offsetOf = (position: number): number => Math.max(0, position - note.position) * width;
    const data = fitted(packets, note, width, onMisfit).subarray(offsetOf(given), offsetOf(note.end));
    given += data.length / width;
    if (data.length > 0) yield { format, data };
  }
  if (misfits > 0) onMisfits?.(firstMisfit, misfits);
}
