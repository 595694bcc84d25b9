// One logical stream, as packets. Streams that begin together are multiplexed, and make one link of a chain.

import { ByteBuffer } from '../../io/byte-buffer';
import { checkHeldSize } from '../../base/limits';
import { FLAG, FULL_SEGMENT, type Page } from './page';
import type { PageReader } from './pages';

/** The packets that end on one page. They are valid until the next page is asked for. */
export interface PagePackets {
  readonly packets: readonly Buffer[];
  readonly granule: number;
  readonly isLast: boolean;
  /** Pages are missing before this one, from that offset. `isDamage` says that bytes were there, but not sound. */
  readonly loss?: { readonly offset: number; readonly isDamage: boolean };
}

export class Link {
  readonly firstPacket: Buffer;
  /** The index of a packet that is not wanted, and so may be of any size. It is given as empty. */
  unwantedPacket: number | undefined;
  readonly serial: number;
  private sequence: number;
  private endOffset: number;
  private packetCount = 1;
  private hasEnded = false;
  private readonly partial = new ByteBuffer();
  private isInPacket = false;
  private loss: PagePackets['loss'];

  /** `first` is the stream's first page, which holds one packet. */
  constructor(
    private readonly pages: PageReader,
    first: Page,
  ) {
    this.firstPacket = Buffer.from(first.body);
    this.serial = first.serial;
    this.sequence = first.sequence;
    this.endOffset = pages.offset + first.sizeInBytes;
  }

  /** The next page's packets, if it is at hand. Otherwise ask `next`. */
  nextAtHand(): PagePackets | undefined {
    const page = this.hasEnded ? undefined : this.pages.nextAtHand();
    if (!page) return undefined;
    if (page.serial === this.serial && !(page.flags & FLAG.first)) return this.unpack(page);
    this.pages.giveBack(page);
    return undefined;
  }

  /** Undefined once the next link begins, or the input ends. */
  async next(): Promise<PagePackets | undefined> {
    while (!this.hasEnded) {
      const page = await this.pages.next();
      if (page && page.flags & FLAG.first) this.pages.giveBack(page);
      if (!page || page.flags & FLAG.first) this.hasEnded = true;
      else if (page.serial === this.serial) return this.unpack(page);
    }
    return undefined;
  }

  private unpack({ flags, granule, sequence, segments, body, sizeInBytes }: Page): PagePackets {
    if (sequence !== this.sequence + 1) {
      const badOffset = this.pages.takeBadOffset();
      this.loss ??= { offset: badOffset ?? this.endOffset, isDamage: badOffset !== undefined };
      this.isInPacket = false;
    }
    this.sequence = sequence;
    this.endOffset = this.pages.offset + sizeInBytes;
    const isContinued = (flags & FLAG.continued) !== 0;
    if (!isContinued) this.isInPacket = false;
    // The rest of a packet whose start is lost is of no use.
    let isOrphan = isContinued && !this.isInPacket;
    const packets: Buffer[] = [];
    for (let i = 0, start = 0, end = 0; i < segments.length; i++) {
      end += segments[i]!;
      const endsPacket = segments[i]! < FULL_SEGMENT;
      if (!endsPacket && i < segments.length - 1) continue;
      const packet = isOrphan ? undefined : this.join(body.subarray(start, end), endsPacket);
      if (packet) packets.push(packet);
      start = end;
      isOrphan = false;
    }
    const loss = packets.length > 0 ? this.loss : undefined;
    if (loss) this.loss = undefined;
    return { packets, granule, isLast: (flags & FLAG.last) !== 0, loss };
  }

  private join(part: Buffer, endsPacket: boolean): Buffer | undefined {
    const kept = this.packetCount === this.unwantedPacket ? part.subarray(0, 0) : part;
    const wasInPacket = this.isInPacket;
    this.isInPacket = !endsPacket;
    if (endsPacket) this.packetCount++;
    if (endsPacket && !wasInPacket) return kept;
    if (!wasInPacket) this.partial.clear();
    checkHeldSize('an Ogg packet', this.partial.length + kept.length);
    this.partial.append(kept);
    return endsPacket ? Buffer.from(this.partial.bytes) : undefined;
  }
}
