import { eachPacket, PacketBuffer, type Packets } from '../engine/codec';
import type { PacketBatch } from './track';

/** Collects packets into batches, and keeps their position. */
export class BatchBuilder {
  /** Where the audio ends, once that is known. */
  end = Infinity;
  private readonly packets = new PacketBuffer();
  private frames: number[] = [];
  private start: number;
  private lostFrames: number | undefined;

  /** `position` is that of the next packet. Those that `add` is given are left out if they end at or before `from`. */
  constructor(
    public position: number,
    private readonly from = -Infinity,
  ) {
    this.start = position;
  }

  get sizeInBytes(): number {
    return this.packets.length;
  }

  /** Passes over the next packet if it is not wanted, which spares reading it. */
  skips(frames: number): boolean {
    if (this.position + frames > this.from) return false;
    this.start = this.position += frames;
    this.lostFrames = undefined;
    return true;
  }

  add(packet: Uint8Array, frames: number): void {
    if (this.skips(frames)) return;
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

/** Puts an encoder's packets in time, and drops any that lie wholly past the end. `endOf` is Infinity until that is known. */
export async function* batchesOf(
  output: AsyncIterable<Packets>,
  delay: number,
  framesIn: (packet: Uint8Array) => number,
  endOf: () => number,
): AsyncGenerator<PacketBatch> {
  const batch = new BatchBuilder(-delay);
  for await (const packets of output) {
    batch.end = endOf();
    for (const packet of eachPacket(packets)) if (batch.position < batch.end) batch.add(packet, framesIn(packet));
    yield batch.take();
  }
}
