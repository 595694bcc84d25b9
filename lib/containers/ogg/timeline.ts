// Puts the packets of a lossy link in time. A page's granule position is that of the end of its last packet, so the
// first page tells where the stream starts, and the last page how much of its last packet is padding.

import type { Piece } from '../../engine/pieces';
import type { DecodeContext } from '../../stream/context';
import { PacketRuns, placedBlocks, type PacketStream, type Placement } from '../../stream/packet-runs';
import { malformed } from '../../base/errors';
import type { Block } from '../../pcm/format';
import { clockTime } from '../../base/text';
import type { Link, PagePackets } from './link';

export interface TimedStream extends PacketStream {
  /** Frames at the start that granule positions count, but that are not audio. */
  readonly preSkip: number;
  /** The frames that a packet adds, or undefined for one that the codec must not see. */
  framesIn(packet: Buffer): number | undefined;
  /** Forgets the packet before, as a fresh codec would. */
  restart?(): void;
  /** Adjusts the stream's length. */
  endFor?(frames: number): number;
  /** No packet may be passed over unheard. */
  readonly cannotSkip?: boolean;
}

export interface Headers {
  /** Those after the first, with the comment packet left empty. */
  readonly packets: readonly Buffer[];
  /** Audio that shares a page with the last of them. */
  readonly rest: PagePackets;
}

export async function readHeaders(link: Link, count: number, codec: string): Promise<Headers> {
  const packets: Buffer[] = [];
  link.unwantedPacket = 1;
  for (let page = await link.next(); page && !page.loss; page = await link.next()) {
    const wanted = page.packets.slice(0, count - packets.length);
    packets.push(...wanted.map((packet) => Buffer.from(packet)));
    if (packets.length === count) return { packets, rest: { ...page, packets: page.packets.slice(wanted.length) } };
  }
  throw malformed(`the ${codec} headers are damaged or cut short`);
}

class Timeline {
  private runs: PacketRuns | undefined;
  /** A granule position, less this, is a position in the output. */
  private origin = 0;
  private loss: PagePackets['loss'];
  private readonly skippable: number;

  constructor(
    private readonly stream: TimedStream,
    private readonly context: DecodeContext,
  ) {
    this.skippable = stream.cannotSkip ? 0 : context.skippableFrames(stream.format);
  }

  async *pieces(link: Link, first: PagePackets): AsyncGenerator<Piece<Placement>> {
    let isWhole = false;
    for (let page: PagePackets | undefined = first; page;) {
      isWhole = page.isLast;
      yield* this.place(page);
      page = link.nextAtHand();
      if (page) continue;
      yield* this.runs?.take() ?? [];
      page = await link.next();
    }
    const seconds = Math.max(0, this.runs?.position ?? 0) / this.stream.format.rate;
    if (!isWhole) this.context.onLoss?.(`cut short at ${clockTime(seconds)}: the stream's last page is missing`);
    yield* this.runs?.close() ?? [];
  }

  private *place({ packets, granule, isLast, loss }: PagePackets): Generator<Piece<Placement>> {
    const { stream } = this;
    if (loss) stream.restart?.();
    this.loss ??= loss;
    const lengths = packets.map((packet) => stream.framesIn(packet));
    if (lengths.every((frames) => frames === undefined) && !(isLast && this.runs)) return;
    const total = lengths.reduce<number>((sum, frames) => sum + (frames ?? 0), 0);
    const runs = (this.runs ??= this.begin(granule, total, isLast));
    if (this.loss) yield* this.mend(runs, this.loss, granule - total - this.origin - runs.position);
    if (granule >= 0 && isLast) {
      const end = Math.min(granule - this.origin, runs.position + total);
      runs.end = Math.max(runs.position, stream.endFor?.(end) ?? end);
    } else if (granule >= 0) this.origin = granule - runs.position - total;
    for (let i = 0; i < packets.length && runs.position <= runs.end; i++) {
      if (lengths[i] !== undefined) runs.add(packets[i]!, lengths[i]!);
      if (runs.isFull) yield* runs.take();
    }
    if (!isLast) return;
    // Some files go on after a page that is marked as their last.
    yield* runs.close();
    runs.resumeAtEnd();
  }

  /** A first granule position under the length of the packets trims the start; but on a last page, the end. */
  private begin(granule: number, total: number, isLast: boolean): PacketRuns {
    const { preSkip } = this.stream;
    // Pages that are merely absent after the headers mean that a broadcast was joined midway.
    if (!this.loss?.isDamage) this.loss = undefined;
    const start = granule < 0 || this.loss ? 0 : granule - total;
    this.origin = Math.max(0, start) + preSkip;
    return new PacketRuns(this.stream, (isLast ? 0 : Math.min(0, start)) - preSkip, this.skippable);
  }

  private *mend(runs: PacketRuns, { offset }: { offset: number }, gap: number): Generator<Piece<Placement>> {
    const { rate } = this.stream.format;
    const silence = this.context.damage.silenceFor(gap, this.stream.format);
    const where = `${clockTime(Math.max(0, runs.position) / rate)} (byte ${offset})`;
    this.context.damage.add(`damage at ${where}${silence > 0 ? `: ${silence} frames were replaced by silence` : ''}`);
    this.loss = undefined;
    this.origin += gap - silence;
    yield* runs.lose(silence);
  }
}

export function timedBlocks(
  link: Link,
  first: PagePackets,
  stream: TimedStream,
  context: DecodeContext,
): AsyncGenerator<Block> {
  return placedBlocks(new Timeline(stream, context).pieces(link, first), stream, context.runtime, (position, count) =>
    context.damage.add(`a packet at ${clockTime(position / stream.format.rate)} cannot be decoded`, count),
  );
}
