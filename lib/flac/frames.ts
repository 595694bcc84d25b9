// Finds the frames of one FLAC stream, among damage and tags.

import type { ByteSource } from '../io/source';
import { startsFirmTag, startsTag, TAG_HEAD_BYTES, tagSize } from '../tags/extent';
import { findEnd, startsStream, type FrameEnd } from './frame';
import { MAX_HEADER_BYTES, parseFrameHeader, type FrameHeader, type StreamDefaults } from './header';

export interface Frame {
  readonly header: FrameHeader;
  /** Valid until the reader next waits for input. */
  readonly bytes: Buffer;
  readonly offset: number;
  /** If not, junk may be stuck to its end, and it may not decode. */
  readonly isCertain: boolean;
}

/** Bytes since the last frame that were neither frame nor tag. */
export interface Junk {
  readonly offset: number;
  /** It begins with a valid header, so it is a frame that is damaged or cut. */
  readonly isFrame: boolean;
  /** It is only the rest of a frame whose end was not certain. */
  readonly isLeftover: boolean;
}

export class FrameReader {
  junk: Junk | undefined;
  private afterDoubt = false;

  constructor(
    private readonly source: ByteSource,
    private readonly defaults: StreamDefaults | undefined,
  ) {}

  /** The next frame, if it is at hand and sound. Otherwise ask `next`. */
  nextAtHand(): Frame | undefined {
    const { defaults } = this;
    const bytes = this.source.window;
    const header = this.afterDoubt ? undefined : parseFrameHeader(bytes, 0, defaults);
    const found = header && findEnd({ bytes, isWhole: false, defaults }, 0, header);
    if (typeof found !== 'object') return undefined;
    this.junk = undefined;
    return this.accept(header!, found);
  }

  /** Undefined at the end of the stream, which leaves the source at the marker of another, if one follows. */
  async next(): Promise<Frame | undefined> {
    const { source, defaults } = this;
    this.junk = this.afterDoubt ? { offset: source.offset, isFrame: false, isLeftover: true } : undefined;
    this.afterDoubt = false;
    while (await source.fill(1)) {
      const header = parseFrameHeader(await source.peek(MAX_HEADER_BYTES), 0, defaults);
      const found = header && (await this.endOf(header));
      // In junk, a header and a CRC of 0 somewhere after it may both be chance.
      if (found && (found.isCertain || !this.junk)) return this.accept(header, found);
      const head = await source.peek(TAG_HEAD_BYTES);
      if (startsStream(head, 0)) break;
      if ((this.junk ? startsFirmTag : startsTag)(head, 0)) await source.skip(await tagSize(source));
      else {
        this.junk ??= { offset: source.offset, isFrame: header !== undefined, isLeftover: false };
        this.skipJunk();
      }
    }
    return undefined;
  }

  private async endOf(header: FrameHeader): Promise<FrameEnd | undefined> {
    const { source, defaults } = this;
    for (let isWhole = false; ; isWhole = !(await source.fill(source.buffered + 1))) {
      const found = findEnd({ bytes: source.window, isWhole, defaults }, 0, header);
      if (found !== 'more') return found;
    }
  }

  private accept(header: FrameHeader, { end, isCertain }: FrameEnd): Frame {
    const { source } = this;
    const frame = { header, bytes: source.window.subarray(0, end), offset: source.offset, isCertain };
    source.consume(end);
    this.afterDoubt = !isCertain;
    return frame;
  }

  /** Passes over at least one byte, and stops where a frame, a tag or a stream might begin. */
  private skipJunk(): void {
    const { window } = this.source;
    const certain = window.length - TAG_HEAD_BYTES;
    let at = 1;
    while (
      at < certain &&
      !parseFrameHeader(window, at, this.defaults) &&
      !startsStream(window, at) &&
      !startsFirmTag(window, at)
    )
      at++;
    this.source.consume(at);
  }
}
