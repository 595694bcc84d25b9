// For a container that gives packets one by one. Their times are counted by the codec's clock, since the container's own
// may be rounded, and what is lost is replaced by silence, so that the rest stays in time.

import { clockTime } from '../../base/text';
import { BatchBuilder } from '../../stream/batch-builder';
import type { DamageReport } from '../../stream/damage';
import type { PacketBatch, PacketClock } from '../../stream/track';

export class PacketTimeline extends BatchBuilder {
  /** The length of the latest packet, which is the best guess at that of a lost one. */
  packetFrames: number;

  constructor(
    delay: number,
    from: number,
    private readonly clock: PacketClock,
    private readonly damage: DamageReport,
  ) {
    super(-delay, from);
    this.packetFrames = clock.packetFrames ?? 0;
  }

  /** False for a packet that the codec must not see, which is then to be given to `addGap`. */
  addPacket(packet: Uint8Array): boolean {
    const frames = this.clock.framesIn(packet);
    if (frames !== undefined) this.add(packet, (this.packetFrames = frames));
    return frames !== undefined;
  }

  /** Gives the packets so far, and then notes that `frames` were lost to damage at byte `offset`. */
  *addGap(frames: number, offset: number): Generator<PacketBatch> {
    yield this.take();
    const silence = this.damage.silenceFor(frames, this.clock.format);
    this.damage.addGap(this.time, offset, silence);
    this.clock.restart?.();
    this.lose(silence);
  }

  noteCutShort(cause: string): void {
    this.damage.add(`cut short at ${this.time}: ${cause}`);
  }

  private get time(): string {
    return clockTime(Math.max(0, this.position) / this.clock.format.rate);
  }
}
