// Finds the frames of an MPEG stream among tags and junk.

import type { DemuxContext } from '../../stream/context';
import { awaitVerdict } from '../../io/verdict';
import { NO_PACKETS, type Packets } from '../../engine/codec';
import type { ByteSource } from '../../io/source';
import { MAX_HELD_BYTES } from '../../base/limits';
import {
  ID3V1_BYTES,
  id3v2Size,
  startsFirmTag,
  startsId3v1,
  startsTag,
  TAG_HEAD_BYTES,
  tagSize,
} from '../../tags/extent';
import { HEADER_BYTES, parseHeader, sameStream, type Header } from '../../codecs/mpeg/header';
import type { RowScanner } from './row';
import { itunesTrim, type Trim } from './trim';
import { freeBytesOf, judge, mayBeResized, resized, type Setting } from './sync';

/** A tag this large holds pictures, and is passed over without being searched for iTunes' gapless comment. */
const MAX_SEARCHED_TAG_BYTES = MAX_HELD_BYTES / 4;

export interface Frame {
  readonly header: Header;
  /** Valid until the reader next waits for input. */
  readonly bytes: Buffer;
  readonly offset: number;
  /** Set if a tag lies between the frame before and this one. */
  readonly afterTag?: { readonly trim?: Trim };
}

const mayStartTag = (byte: number | undefined): boolean => byte === 0x49 || byte === 0x41 || byte === 0x4c;

export class FrameReader {
  /** The last frame's, if the source stands at its end. */
  private adjoining: Header | undefined;
  private previous: Header | undefined;
  private window: Buffer = Buffer.alloc(0);
  private windowOffset = 0;

  constructor(
    private readonly source: ByteSource,
    private readonly context: DemuxContext,
  ) {}

  /** Up to `most` frames that directly follow the last, as far as they are at hand and `scanner` knows them. */
  rowAtHand(scanner: RowScanner, most: number): Packets {
    if (!this.adjoining) return NO_PACKETS;
    const row = scanner.scan(this.window.subarray(this.source.offset - this.windowOffset), most);
    this.source.consume(row.data.length);
    return row;
  }

  /** The frames that directly follow the last one, up to `count`. Nothing is consumed, but that one's bytes expire. */
  async peekFollowing(count: number): Promise<Pick<Frame, 'header' | 'bytes'>[]> {
    const { source, adjoining } = this;
    const found: Pick<Frame, 'header' | 'bytes'>[] = [];
    for (let at = 0; adjoining && found.length < count;) {
      const header = parseHeader(await source.peek(at + HEADER_BYTES), at, freeBytesOf(adjoining));
      if (!header || !sameStream(adjoining, header) || !(await source.fill(at + header.sizeInBytes))) break;
      found.push({ header, bytes: Buffer.from(source.window.subarray(at, (at += header.sizeInBytes))) });
    }
    [this.window, this.windowOffset] = [source.window, source.offset];
    return found;
  }

  /** The next frame, if it is at hand and plainly one of a row. Otherwise ask `next`. */
  nextAtHand(): Frame | undefined {
    const { adjoining, window } = this;
    if (!adjoining) return undefined;
    const at = this.source.offset - this.windowOffset;
    const header = parseHeader(window, at, freeBytesOf(adjoining));
    if (!header || !sameStream(adjoining, header) || !parseHeader(window, at + header.sizeInBytes)) return undefined;
    if (header.kbps === 0 && mayBeResized(window.subarray(at), header)) return undefined;
    return this.accept(header, undefined);
  }

  async next(): Promise<Frame | undefined> {
    const { source } = this;
    let afterTag: Frame['afterTag'];
    let junkFrom: number | undefined;
    while (await source.fill(HEADER_BYTES)) {
      const isBoundary = junkFrom === undefined;
      const header = await this.headerHere(isBoundary);
      const cutAt = header && (await this.findCut(header));
      if (header && !cutAt) {
        if (!isBoundary)
          this.context.debug?.(`resync at byte ${source.offset}, after ${source.offset - junkFrom!} bytes of junk`);
        if (!isBoundary && this.previous && !afterTag)
          this.context.onLoss?.(
            `damage at byte ${junkFrom}: ${source.offset - junkFrom!} bytes between frames are not audio`,
          );
        [this.window, this.windowOffset] = [source.window, source.offset];
        return this.accept(header, afterTag);
      }
      this.adjoining = undefined;
      if (cutAt) {
        this.context.debug?.(`resync at byte ${source.offset + cutAt}, after a frame that is cut short`);
        source.consume(cutAt);
        junkFrom = undefined;
      } else if ((isBoundary ? startsTag : startsFirmTag)(await source.peek(TAG_HEAD_BYTES), 0)) {
        afterTag = { trim: (await this.skipTag()) ?? afterTag?.trim };
        junkFrom = undefined;
      } else {
        if (isBoundary && this.previous && (await this.context.skipToAppended())) break;
        junkFrom ??= source.offset;
        this.skipJunk();
      }
    }
    return undefined;
  }

  private accept(header: Header, afterTag: Frame['afterTag']): Frame {
    const { offset } = this.source;
    const at = offset - this.windowOffset;
    this.source.consume(header.sizeInBytes);
    this.previous = this.adjoining = header;
    return { header, bytes: this.window.subarray(at, at + header.sizeInBytes), offset, afterTag };
  }

  /** The header of a whole frame at which the source stands. */
  private async headerHere(isBoundary: boolean): Promise<Header | undefined> {
    const { source, adjoining, previous } = this;
    const header = adjoining && parseHeader(source.window, 0, freeBytesOf(adjoining));
    if (!header || !sameStream(adjoining, header)) return this.verdictAt(0, { isBoundary, previous });
    const isWhole = await source.fill(header.sizeInBytes);
    const judged = mayBeResized(source.window, header)
      ? await awaitVerdict(source, (input) => resized(input, 0, header))
      : undefined;
    return judged ?? (isWhole ? header : undefined);
  }

  private verdictAt(at: number, setting: Setting): Promise<Header | undefined> {
    return awaitVerdict(this.source, (input) => judge(input, at, setting));
  }

  /** Where, inside the frame at which the source stands, a tag or another stream begins; which shows that it was cut. */
  private async findCut({ sizeInBytes }: Header): Promise<number | undefined> {
    const { source } = this;
    await source.fill(sizeInBytes + HEADER_BYTES);
    if (source.buffered === sizeInBytes || parseHeader(source.window, sizeInBytes)) return undefined;
    if (startsTag(await source.peek(sizeInBytes + TAG_HEAD_BYTES), sizeInBytes)) return undefined;
    await source.fill(sizeInBytes + ID3V1_BYTES + TAG_HEAD_BYTES);
    for (let at = 1, bytes = source.window; at < sizeInBytes; at++) {
      if (startsFirmTag(bytes, at)) return at;
      const end = at + ID3V1_BYTES;
      if (startsId3v1(bytes, at) && (end === bytes.length || startsFirmTag(bytes, end) || parseHeader(bytes, end)))
        return at;
      if (!parseHeader(bytes, at)) continue;
      if (await this.verdictAt(at, { isBoundary: false })) return at;
      bytes = source.window;
    }
    return undefined;
  }

  private async skipTag(): Promise<Trim | undefined> {
    const { source } = this;
    const size = await tagSize(source);
    this.context.debug?.(`a tag of ${size} bytes at byte ${source.offset}`);
    const isSearched = id3v2Size(source.window, 0) > 0 && size <= MAX_SEARCHED_TAG_BYTES;
    const trim = isSearched ? itunesTrim(await source.peek(size)) : undefined;
    await source.skip(size);
    return trim;
  }

  /** Passes over at least one byte, and stops where a frame or a tag might begin. */
  private skipJunk(): void {
    const { window } = this.source;
    const certain = window.length - TAG_HEAD_BYTES;
    let at = 1;
    while (at < certain && !parseHeader(window, at) && !(mayStartTag(window[at]) && startsFirmTag(window, at))) at++;
    this.source.consume(at);
  }
}
