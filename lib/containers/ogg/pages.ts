// Finds the sound pages of an Ogg stream, among damage and junk.

import type { DemuxContext } from '../../stream/context';
import type { ByteSource } from '../../io/source';
import { affordablePageBytes, CAPTURE, FLAG, parsePage, peekPage, type Page } from './page';

export class PageReader {
  /** Where the last page given begins. */
  offset = 0;
  /** The offset of a page with a bad CRC that lay just before it, until someone takes it in order to report it. */
  private badOffset: number | undefined;
  private unread: Page | undefined;
  private isAtBoundary = true;
  private wastedBytes = 0;

  constructor(
    private readonly source: ByteSource,
    private readonly context: Pick<DemuxContext, 'damage' | 'skipToAppended'>,
  ) {}

  /** The next page, if it is at hand and sound. Otherwise ask `next`. */
  nextAtHand(): Page | undefined {
    if (this.unread || this.badOffset !== undefined) return undefined;
    const page = parsePage(this.source.window, 0);
    return typeof page === 'object' && page.crcHolds ? this.accept(page) : undefined;
  }

  /** A page is valid until the reader next waits for input. */
  async next(): Promise<Page | undefined> {
    const { source, unread } = this;
    this.unread = undefined;
    if (unread) return unread;
    this.reportBadPage();
    let badEnd = 0;
    while (await source.fill(1)) {
      const maxBytes = this.isAtBoundary ? Infinity : affordablePageBytes(this.wastedBytes, source.offset);
      const page = await peekPage(source, 0, maxBytes);
      if (page?.crcHolds) {
        // A page inside which another file begins was cut, as a broadcast may be, and not damaged.
        if (page.flags & FLAG.first && source.offset < badEnd) this.badOffset = undefined;
        return this.accept(page);
      }
      if (!page && this.isAtBoundary) {
        const { offset } = source;
        if (await this.context.skipToAppended()) break;
        if (source.offset > offset) continue;
      }
      if (page && this.isAtBoundary) [this.badOffset, badEnd] = [source.offset, source.offset + page.sizeInBytes];
      this.wastedBytes += page?.sizeInBytes ?? 0;
      this.isAtBoundary = false;
      const found = source.window.indexOf(CAPTURE, 1);
      source.consume(found > 0 ? found : Math.max(1, source.buffered - CAPTURE.length));
    }
    this.reportBadPage();
    return undefined;
  }

  /** Makes `next` give the last page again. */
  giveBack(page: Page): void {
    this.unread = page;
  }

  /** For a caller that can say more about the bad page before the last one given, if there was one. */
  takeBadOffset(): number | undefined {
    const { badOffset } = this;
    this.badOffset = undefined;
    return badOffset;
  }

  private reportBadPage(): void {
    const offset = this.takeBadOffset();
    if (offset !== undefined) this.context.damage.add(`bad CRC in the Ogg page at byte ${offset}`);
  }

  private accept(page: Page): Page {
    this.offset = this.source.offset;
    this.source.consume(page.sizeInBytes);
    this.isAtBoundary = true;
    return page;
  }
}
