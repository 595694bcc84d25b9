// Takes a stretch of a track's packets as a track of its own, with the packets before it that a decoder needs as its delay.

import { BatchBuilder } from './batch-builder';
import type { EncodedTrack } from './muxer';
import type { FrameRange } from './track-decoder';
import type { CodecParameters, PacketBatch } from './track';

export interface TimedPacket {
  readonly data: Buffer;
  readonly frames: number;
}

/** How a codec's stream may be begun midway. */
export interface CutRule {
  /** How far before the start the packets are kept for `lead`. */
  readonly reachFrames: number;
  /** What is to precede the first wanted packet, from the packets that did. */
  lead(before: readonly TimedPacket[], first: TimedPacket): readonly TimedPacket[];
  /** Is given each wanted packet in turn, and may replace it. */
  mend?(packet: Buffer): Buffer;
  /** The format cannot state a delay or a padding, so the cuts move to the nearest ends of packets. */
  readonly isRough?: boolean;
}

/** Cuts at `range`, which is moved as far as the rule and the track's own end require. */
export class PacketCut {
  /** In the source's frames: where the cut begins, and how far the source has been read. */
  start = 0;
  position = 0;
  /** How many packets hold wanted audio. */
  packetCount = 0;
  /** The end of the range was reached. */
  hasEnded = false;
  /** The length was not known when the first packets were given. */
  isUnstated = false;
  private readonly before: TimedPacket[] = [];
  private batch: BatchBuilder | undefined;
  private opening: Pick<EncodedTrack, 'delay' | 'fingerprint'> | undefined;

  constructor(
    readonly rule: CutRule,
    readonly range: FrameRange,
  ) {}

  /** Undefined if the source ends before the cut would begin. `length` is the source's, if that is known beforehand. */
  async trackOf(
    parameters: CodecParameters,
    source: AsyncIterable<PacketBatch>,
    length = Infinity,
  ): Promise<EncodedTrack | undefined> {
    const batches = this.batches(source, length);
    const first = await batches.next();
    if (first.done) return undefined;
    this.isUnstated = first.value.end === Infinity;

    async function* all(): AsyncGenerator<PacketBatch> {
      yield first.value as PacketBatch;
      yield* batches;
    }
    return { parameters, ...this.opening!, batches: all() };
  }

  private async *batches(source: AsyncIterable<PacketBatch>, length: number): AsyncGenerator<PacketBatch, void> {
    const { rule, range } = this;
    /** How far the source's positions run ahead of ours, which have no gaps for lost packets. */
    let shift = 0;
    let stop = range.to;
    for await (const { data, sizes, frames, position, end } of source) {
      stop = Math.min(range.to, end, length);
      this.position = position;
      for (let index = 0, at = 0; index < sizes.length; index++) {
        const packet = { data: Buffer.from(data.buffer, data.byteOffset + at, sizes[index]), frames: frames[index]! };
        const [from, middle, to] = [0, 0.5, 1].map((share) => this.position + share * packet.frames);
        if ((rule.isRough ? middle! : from!) >= stop) break;
        if ((rule.isRough ? middle! : to!) <= range.from || stop <= range.from) this.keep(packet);
        else {
          this.batch ??= this.begin(packet);
          this.packetCount++;
          shift = from! - this.batch.position;
          this.batch.add(rule.mend?.(packet.data) ?? packet.data, packet.frames);
        }
        at += sizes[index]!;
        this.position = to!;
      }
      if (this.batch) this.batch.end = stop - shift;
      if (this.batch) yield this.batch.take();
      this.hasEnded = Math.min(end, this.position + (rule.isRough ? (frames[0] ?? 0) / 2 : 0)) >= range.to;
      if (this.hasEnded) break;
    }
    if (!rule.isRough) this.position = Math.min(this.position, stop);
    if (!this.batch) return;
    this.batch.end = Math.min(this.batch.position, this.position - shift);
    yield this.batch.take();
  }

  private keep({ data, frames }: TimedPacket): void {
    if (this.position + frames > this.range.from - this.rule.reachFrames)
      this.before.push({ data: Buffer.from(data), frames });
  }

  private begin(first: TimedPacket): BatchBuilder {
    const lead = this.rule.lead(this.before, first);
    this.start = this.rule.isRough ? this.position : Math.max(this.position, this.range.from);
    const delay = lead.reduce((sum, { frames }) => sum + frames, this.start - this.position);
    this.opening = { delay, fingerprint: Buffer.concat([first.data, Buffer.from(String(this.start))]) };
    const batch = new BatchBuilder(-delay);
    for (const { data, frames } of lead) batch.add(data, frames);
    return batch;
  }
}
