// Shares a lossy encoder's stream among threads. A run goes on for a little into the next, whose encoder settles
// meanwhile, and the stream changes over from one to the other at a packet that the codec chooses.

import type { Runtime } from './backend';
import { eachPacket, PacketBuffer, type Job, type Packets } from './codec';
import { inFeeds } from './feeds';
import { overlappingRuns } from './overlap';
import { runPieces, type Piece } from './pieces';

/** How one codec's runs are cut and joined. Lengths and indices are in packets. */
export interface JoinRules<Packet> {
  readonly bytesPerFrame: number;
  readonly packetFrames: number;
  readonly runLength: number;
  readonly overlap: number;
  /** The last index in the overlap at which to join. After it, the earlier encoder sees its input end. */
  readonly lastJoin: number;
  /** Makes a reader of one run's output. The packets that it returns must have their bytes to themselves. */
  openRun(): (output: Packets) => Packet[];
  /** Given both runs' packets from the start of the overlap, returns the index of the first to take from `later`. */
  bestJoin(earlier: readonly Packet[], later: readonly Packet[]): number;
}

class Joiner<Packet> {
  private count = 0;
  /** The packets of the run before that overlap this one, and this run's first, until the join is made. */
  private earlier: Packet[] = [];
  private later: Packet[] = [];
  /** This run's packets that overlap the next. */
  private tail: Packet[] = [];

  constructor(private readonly rules: JoinRules<Packet>) {}

  /** Returns the packets that are now known to be part of the stream. */
  add(packet: Packet): Packet[] {
    const { earlier, later, rules } = this;
    if (this.count++ >= rules.runLength) this.tail.push(packet);
    else if (earlier.length === 0) return [packet];
    else if (later.push(packet) > rules.lastJoin && earlier.length >= rules.lastJoin) {
      const index = rules.bestJoin(earlier, later);
      this.earlier = [];
      return [...earlier.slice(0, index), ...later.slice(index)];
    }
    return [];
  }

  /** A run that ends before the join lies wholly within the overlap, so the run before reaches the end of the audio. */
  endRun(): void {
    if (this.earlier.length === 0) this.earlier = this.tail;
    [this.later, this.tail, this.count] = [[], [], 0];
  }

  finish(): Packet[] {
    return this.earlier;
  }
}

/** Gives the same packets on any number of threads. All packets before an overlap are given before its join is chosen. */
export async function* encodeInJoinedRuns<Packet>(
  chunks: AsyncIterable<Uint8Array>,
  job: Job,
  rules: JoinRules<Packet>,
  runtime: Runtime,
): AsyncGenerator<Packet[]> {
  const { bytesPerFrame, packetFrames, runLength, overlap } = rules;
  const feedBytes = packetFrames * bytesPerFrame;
  const shape = { length: runLength * packetFrames, before: 0, after: overlap * packetFrames };

  async function* wholeFeeds(): AsyncGenerator<Uint8Array> {
    for await (const { data } of inFeeds(chunks, feedBytes)) yield data;
  }
  async function* pieces(): AsyncGenerator<Piece<boolean>> {
    for await (const { data, endsRun } of overlappingRuns(wholeFeeds(), bytesPerFrame, shape)) {
      const sizes: number[] = [];
      for (let left = data.length; left > 0; left -= feedBytes) sizes.push(Math.min(left, feedBytes));
      yield { job, packets: { data, sizes }, endsRun, note: endsRun };
    }
  }
  const joiner = new Joiner(rules);
  let read = rules.openRun();
  for await (const { packets, note: endsRun } of runPieces(pieces(), runtime)) {
    yield read(packets).flatMap((packet) => joiner.add(packet));
    if (!endsRun) continue;
    joiner.endRun();
    read = rules.openRun();
  }
  yield joiner.finish();
}

export const copyPackets = (packets: Packets): Buffer[] =>
  Array.from(eachPacket(packets), (packet) => Buffer.from(packet));

/** Lays each list end to end. A result is valid until the next is asked for. */
export async function* asPackets(lists: AsyncIterable<readonly Uint8Array[]>): AsyncGenerator<Packets> {
  const out = new PacketBuffer();
  for await (const list of lists) {
    out.clear();
    for (const packet of list) out.addPacket(packet);
    yield out;
  }
}
