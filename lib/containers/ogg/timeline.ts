// Puts the packets of a link in time. A page's granule position is that of the end of its last packet, so the first page
// tells where the stream starts, and the last page how much of its last packet is padding. Some writers leave every
// position at 0, or count at another rate, so positions trim audio only where they keep pace with the packets.

import { clockTime } from '../../base/text';
import type { ByteSource } from '../../io/source';
import { BatchBuilder } from '../../stream/batch-builder';
import type { DemuxContext } from '../../stream/context';
import type { PacketBatch, PacketClock } from '../../stream/track';
import type { Link, PagePackets } from './link';
import { CAPTURE, FLAG, MAX_PAGE_BYTES, parsePage } from './page';

/** The least share of the frames that positions must count. The nearest wrong rate, 44.1 kHz for 48, gives 0.92. */
const LEAST_PACE = 15 / 16;

/** ffmpeg's positions for Vorbis stray by up to a block. */
const JITTER_FRAMES = 2048;

interface TimedPage extends PagePackets {
  /** The frames in each packet; undefined for one that is not audio. */
  readonly lengths: readonly (number | undefined)[];
  readonly total: number;
}

/** More than any encoder pads a stream with. */
const mostPadding = ({ lengths }: TimedPage): number =>
  JITTER_FRAMES + 2 * lengths.reduce<number>((longest, frames) => Math.max(longest, frames ?? 0), 0);

const keepsPace = (counted: number, frames: number): boolean => counted >= LEAST_PACE * frames - JITTER_FRAMES;

/** Whether the second page of audio agrees with the first, whose position asks for the start to be trimmed. */
function bearsOut(first: TimedPage, second: TimedPage): boolean {
  const counted = second.granule - first.granule;
  if (second.loss || second.granule < 0) return true;
  if (counted <= 0 || counted > second.total + JITTER_FRAMES) return false;
  return second.isLast ? second.total - counted <= mostPadding(second) : keepsPace(counted, second.total);
}

export class Timeline {
  private batch: BatchBuilder | undefined;
  /** A first page that asks for the start to be trimmed, until the second has come. */
  private held: TimedPage | undefined;
  /** A granule position, less this, is a position in the output. */
  private origin = 0;
  /** The origin as the first page gave it, or undefined if that page proved false. */
  private firstOrigin: number | undefined;
  private placedPages = 0;
  private loss: PagePackets['loss'];

  /** Opus's granule positions count the codec's delay, and Speex's do not. */
  constructor(
    private readonly link: Link,
    private readonly clock: PacketClock,
    private readonly context: DemuxContext,
    private readonly countsDelay = true,
  ) {}

  async *batches(first: PagePackets): AsyncGenerator<PacketBatch> {
    let isWhole = false;
    for (let page: PagePackets | undefined = first; page;) {
      isWhole = page.isLast;
      yield* this.receive(page);
      page = this.link.nextAtHand();
      if (page) continue;
      if (this.batch) yield this.batch.take();
      page = await this.link.next();
    }
    if (this.held) {
      yield* this.begin(this.held, true);
      yield this.batch!.take();
    }
    const seconds = Math.max(0, this.batch?.position ?? 0) / this.clock.format.rate;
    if (!isWhole) this.context.onLoss?.(`cut short at ${clockTime(seconds)}: the stream's last page is missing`);
  }

  /** From the first pages and the file's last, if that ends this very stream. */
  async statedFrames(first: PagePackets, source: ByteSource): Promise<number | undefined> {
    // The packets may then end short of the last position.
    if (!this.countsDelay) return undefined;
    for (let page: PagePackets | undefined = first; page && !this.batch; page = await this.link.next()) {
      if (page.isLast) return undefined;
      Array.from(this.receive(page));
    }
    const tail = source.readAt(Math.max(0, source.sizeInBytes! - MAX_PAGE_BYTES), MAX_PAGE_BYTES);
    const last = parsePage(tail, Math.max(0, tail.lastIndexOf(CAPTURE)));
    if (typeof last !== 'object' || !last.crcHolds || last.serial !== this.link.serial) return undefined;
    const frames = last.granule - (this.firstOrigin ?? Infinity);
    return last.flags & FLAG.last && frames > 0 ? frames : undefined;
  }

  private *receive(received: PagePackets): Generator<PacketBatch, void> {
    const { clock, held } = this;
    if (received.loss) clock.restart?.();
    const lengths = received.packets.map((packet) => clock.framesIn(packet));
    const page = { ...received, lengths, total: lengths.reduce<number>((sum, frames) => sum + (frames ?? 0), 0) };
    const hasAudio = lengths.some((frames) => frames !== undefined) || (page.isLast && (this.batch ?? held));
    if (hasAudio && held) yield* this.begin(held, bearsOut(held, page));
    this.loss ??= page.loss;
    if (!hasAudio) return;
    if (this.batch) return yield* this.place(page, this.batch);
    // Pages that are merely absent after the headers mean that a broadcast was joined midway.
    if (!this.loss?.isDamage) this.loss = undefined;
    const trimsStart = page.granule >= 0 && page.granule < page.total && !page.isLast && !this.loss;
    if (trimsStart) this.held = { ...page, packets: page.packets.map((packet) => Buffer.from(packet)) };
    else yield* this.begin(page, true);
  }

  /** A first granule position under the length of the packets trims the start; but on a last page, the end. */
  private *begin(page: TimedPage, isTrusted: boolean): Generator<PacketBatch, void> {
    const { delay = 0 } = this.clock;
    const start = page.granule < 0 || this.loss || !isTrusted ? 0 : page.granule - page.total;
    this.origin = Math.max(0, start) + delay;
    this.firstOrigin = isTrusted ? this.origin : undefined;
    this.held = undefined;
    this.batch = new BatchBuilder((page.isLast ? 0 : Math.min(0, start)) - delay);
    yield* this.place(page, this.batch);
  }

  private *place(page: TimedPage, batch: BatchBuilder): Generator<PacketBatch, void> {
    const { packets, lengths, total, granule, isLast } = page;
    if (this.loss) yield* this.mend(batch, this.loss, granule - total - this.origin - batch.position);
    if (granule >= 0 && isLast) {
      const uncounted = this.countsDelay ? 0 : (this.clock.delay ?? 0);
      const end = this.isEndBelievable(page, batch.position) ? granule - this.origin + uncounted : Infinity;
      batch.end = Math.max(batch.position, Math.min(end, batch.position + total));
    } else if (granule >= 0) this.origin = granule - batch.position - total;
    for (let i = 0; i < packets.length && batch.position <= batch.end; i++) {
      if (lengths[i] !== undefined) batch.add(packets[i]!, lengths[i]!);
    }
    this.placedPages++;
    // Some files go on after a page that is marked as their last.
    if (isLast) yield batch.take(true);
  }

  private isEndBelievable(page: TimedPage, position: number): boolean {
    const padding = position + page.total - (page.granule - this.origin);
    if (this.firstOrigin === undefined) return false;
    if (this.placedPages === 0) return padding <= mostPadding(page) && page.granule >= (this.clock.delay ?? 0);
    return keepsPace(position + this.origin - this.firstOrigin, position) && padding <= page.total + mostPadding(page);
  }

  private *mend(batch: BatchBuilder, { offset }: { offset: number }, gap: number): Generator<PacketBatch, void> {
    const { format } = this.clock;
    const { damage } = this.context;
    yield batch.take();
    const silence = damage.silenceFor(gap, format);
    damage.addGap(clockTime(Math.max(0, batch.position) / format.rate), offset, silence);
    this.loss = undefined;
    this.origin += gap - silence;
    batch.lose(silence);
  }
}
