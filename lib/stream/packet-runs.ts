// Cuts a track's packets into runs, each with the pre-roll that lets a fresh codec decode it on any thread.

import { eachPacket, NO_PACKETS, PacketBuffer } from '../engine/codec';
import type { Piece } from '../engine/pieces';
import type { PacketBatch, PacketDecoder } from './track';

/** A run ends at whichever of these comes first. About ten seconds of stereo make the pre-roll a small share. */
const RUN_SAMPLES = 768 * 1024;
const RUN_BYTES = 1024 * 1024;
const RUN_PACKETS = 8192;

/** Where a piece's audio belongs. */
export interface Placement extends Pick<PacketBatch, 'position' | 'end'> {
  /** Packets at the start whose audio is thrown away. */
  readonly preRoll: number;
  /** The length of each packet after those. */
  readonly frames: readonly number[];
  /** What lies between the last piece and this one was lost, rather than skipped. */
  readonly afterLoss?: true;
}

/** Runs end at multiples of this, so those after a seek are the very runs of a whole decoding. */
const runFrames = ({ format }: PacketDecoder): number => Math.floor(RUN_SAMPLES / format.channels);

/** Where packets must begin for the run that holds `position` to be whole, with its pre-roll. */
export function seekPosition(decoder: PacketDecoder, position: number): number {
  if (decoder.preRollFrames === 0) return position;
  const runs = Math.max(0, Math.floor((position - decoder.preRollFrames) / runFrames(decoder)));
  return runs * runFrames(decoder) - decoder.preRollFrames;
}

export class PacketRuns {
  /** The position of the next packet. */
  position = 0;
  /** Packets that reach past the end are held back until `close`, since it may yet be withdrawn. */
  private end = Infinity;
  private readonly packets = new PacketBuffer();
  private frames: number[] = [];
  private preRoll = 0;
  /** The packets, and their bytes, that have been given out; and the position of the rest. */
  private given = 0;
  private givenBytes = 0;
  private pendingFrom = 0;
  private runEnd: number | undefined;
  private codecIsOpen = false;

  /** Whole runs before `skipUntil` are never decoded. The last packets of `earlier` serve as the first pre-roll. */
  constructor(
    private readonly decoder: PacketDecoder,
    private readonly skipUntil: number,
    earlier?: PacketRuns,
  ) {
    if (!earlier) return;
    this.packets.append(earlier.packets.data);
    this.packets.sizes = [...earlier.packets.sizes];
    this.frames = [...earlier.frames];
  }

  /** Gives all that can now be decoded, so that a live stream plays promptly. Packets from `stop` on are left out. */
  *add(batch: PacketBatch, stop: number): Generator<Piece<Placement>> {
    const { data, sizes, frames, lostFrames } = batch;
    const start = batch.position - (lostFrames ?? 0);
    // A container that is skipping to a seek's position gives empty batches meanwhile.
    if (this.runEnd === undefined || this.frames.length === 0) {
      this.position = start;
      this.beginRun(this.frames.length);
    }
    if (lostFrames !== undefined) yield* this.lose(lostFrames);
    this.end = batch.end < Infinity ? (this.decoder.endFor?.(batch.end) ?? batch.end) : Infinity;
    for (let index = 0, at = 0; index < sizes.length && this.position < stop;) {
      const from = at;
      do {
        at += sizes[index]!;
        this.packets.sizes.push(sizes[index]!);
        this.frames.push(frames[index]!);
        this.position += frames[index++]!;
      } while (index < sizes.length && this.position < stop && !this.isFull(at - from));
      this.packets.append(data.subarray(from, at));
      yield* this.take();
    }
    if (!batch.endsRun) return;
    yield* this.close();
    this.pendingFrom = this.position = Math.min(this.position, this.end);
  }

  /** Ends the track, or a stretch of it. */
  *close(): Generator<Piece<Placement>, void> {
    const isWanted = this.frames.length > this.preRoll && Math.min(this.position, this.end) > this.skipUntil;
    if (this.codecIsOpen || isWanted) yield this.piece(true);
    yield this.mark();
    this.beginRun(this.preRollPackets());
  }

  private isFull(comingBytes: number): boolean {
    const { position, packets, frames } = this;
    const isLong =
      position >= this.runEnd! || packets.length + comingBytes >= RUN_BYTES || frames.length >= RUN_PACKETS;
    return isLong && position <= this.end;
  }

  private *take(): Generator<Piece<Placement>> {
    const isFull = this.isFull(0);
    const isReady = this.position <= this.end && this.position > this.skipUntil;
    const endsRun = isFull && isReady && this.canRestart();
    if (isReady) yield { ...this.piece(endsRun), isUnbounded: isFull && !endsRun };
    if (isFull) this.beginRun(this.codecIsOpen ? 0 : this.preRollPackets());
  }

  /** Whether a fresh codec can take over here. */
  private canRestart(): boolean {
    const { decoder, packets } = this;
    if (!decoder.settlesOver) return !decoder.isOneRun;
    const preRoll = [...eachPacket(packets)].slice(-this.preRollPackets());
    return preRoll.every((packet) => decoder.settlesOver!(packet));
  }

  private *lose(frames: number): Generator<Piece<Placement>> {
    yield* this.close();
    this.position += frames;
    this.beginRun(0);
    yield this.mark(true);
  }

  /** A piece with no audio, which tells how far the track has come. */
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
    return { job: this.decoder.job, packets: pending, endsRun, note };
  }

  private preRollPackets(): number {
    const { decoder, frames } = this;
    if (decoder.preRollPackets) return decoder.preRollPackets(this.packets.sizes);
    let count = 0;
    for (let sum = 0; sum < decoder.preRollFrames && count < frames.length;) sum += frames[frames.length - ++count]!;
    return count;
  }

  private beginRun(preRoll: number): void {
    const dropped = Math.max(0, this.frames.length - preRoll);
    this.packets.drop(this.packets.sizes.splice(0, dropped).reduce((sum, size) => sum + size, 0));
    this.frames.splice(0, dropped);
    this.preRoll = this.frames.length;
    this.given = this.givenBytes = 0;
    this.pendingFrom = this.position;
    const length = runFrames(this.decoder);
    this.runEnd = (Math.floor(Math.max(0, this.position) / length) + 1) * length;
  }
}
