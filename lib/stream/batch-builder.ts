import { PacketBuffer, type Packets } from '../engine/codec';
import type { PacketBatch } from './track';

/** Collects packets into batches, and keeps their position. */
export class BatchBuilder {
  /** Where the audio ends, once that is known. */
  end = Infinity;
  private readonly packets = new PacketBuffer();
  private frames: number[] = [];
  private start: number;
  private lostFrames: number | undefined;

  /** `position` is that of the next packet. */
  constructor(public position: number) {
    this.start = position;
  }

  get sizeInBytes(): number {
    return this.packets.length;
  }

  add(packet: Uint8Array, frames: number): void {
    this.packets.addPacket(packet);
    this.frames.push(frames);
    this.position += frames;
  }

  /** Adds packets that each have the same length. */
  addAll({ data, sizes }: Packets, frames: number): void {
    this.packets.append(data);
    for (const size of sizes) {
      this.packets.sizes.push(size);
      this.frames.push(frames);
    }
    this.position += sizes.length * frames;
  }

  /** Straight after `take`: notes that packets are missing here, for which `frames` of silence are to stand. */
  lose(frames: number): void {
    this.lostFrames = (this.lostFrames ?? 0) + frames;
    this.start = this.position += frames;
  }

  /** What was added since the last call, valid until more is. After `endsRun`, packets go on from the end of the audio. */
  take(endsRun = false): PacketBatch {
    const { packets, frames, start, end, lostFrames } = this;
    const batch = { data: packets.data, sizes: packets.sizes, frames, position: start, end, lostFrames, endsRun };
    packets.clear();
    if (endsRun) [this.position, this.end] = [Math.min(this.position, end), Infinity];
    [this.frames, this.start, this.lostFrames] = [[], this.position, undefined];
    return batch;
  }
}

/** The position after a batch's last packet. */
export const positionAfter = ({ position, frames }: PacketBatch): number =>
  frames.reduce((sum, count) => sum + count, position);
