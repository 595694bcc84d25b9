// Finds the frames of one FLAC stream, among damage and tags.

import type { DemuxContext } from '../../stream/context';
import { awaitVerdict } from '../../io/verdict';
import type { ByteSource } from '../../io/source';
import { startsFirmTag, TAG_HEAD_BYTES } from '../../tags/extent';
import { findEnd, startsStream, type FrameEnd } from './frame';
import { MAX_HEADER_BYTES, parseFrameHeader, type FrameHeader, type StreamDefaults } from '../../codecs/flac/header';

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
}

export class FrameReader {
  junk: Junk | undefined;
  /** What the bytes after the last frame count as, if that frame was not certain. */
  private afterDoubt: Junk | undefined;
  private failures = 0;

  constructor(
    private readonly source: ByteSource,
    private readonly defaults: StreamDefaults | undefined,
    private readonly context: DemuxContext,
  ) {}

  /** The next frame, if it is at hand and sound. Otherwise ask `next`. */
  nextAtHand(): Frame | undefined {
    const { defaults, failures } = this;
    const bytes = this.source.window;
    const header = this.afterDoubt ? undefined : parseFrameHeader(bytes, 0, defaults);
    const found = header && findEnd({ bytes, isWhole: false, defaults, failures }, 0, header);
    if (typeof found !== 'object' || !found.isCertain) return undefined;
    this.junk = undefined;
    return this.accept(header!, found);
  }

  /** Undefined at the end of the stream, which leaves the source at another file, if one follows. */
  async next(): Promise<Frame | undefined> {
    const { source, defaults } = this;
    [this.junk, this.afterDoubt] = [this.afterDoubt, undefined];
    while (await source.fill(1)) {
      const header = parseFrameHeader(await source.peek(MAX_HEADER_BYTES), 0, defaults);
      const found = header && (await this.endOf(header));
      // In junk, a header and a CRC of 0 somewhere after it may both be chance.
      if (found && (found.isCertain || !this.junk)) return this.accept(header, found);
      if (header) this.failures++;
      const head = await source.peek(TAG_HEAD_BYTES);
      if (startsStream(head, 0)) break;
      const { offset } = source;
      if ((!this.junk || startsFirmTag(head, 0)) && (await this.context.skipToAppended())) break;
      if (source.offset > offset) continue;
      this.junk ??= { offset, isFrame: header !== undefined };
      this.skipJunk();
    }
    return undefined;
  }

  /** Makes junk of the last frame given, which was not certain. */
  disown({ offset }: Frame): void {
    this.afterDoubt = { offset, isFrame: true };
    this.failures++;
  }

  private async endOf(header: FrameHeader): Promise<FrameEnd | undefined> {
    const { source, defaults, failures } = this;
    const found = await awaitVerdict(source, (input) => findEnd({ ...input, defaults, failures }, 0, header));
    if (!found?.possibleEnds || this.junk) return found;
    // What seems to be junk may be a file of another format.
    for (const end of found.possibleEnds) {
      if (await this.context.startsFile(end)) return { end, isCertain: true };
    }
    return found;
  }

  private accept(header: FrameHeader, { end, isCertain }: FrameEnd): Frame {
    const { source } = this;
    const frame = { header, bytes: source.window.subarray(0, end), offset: source.offset, isCertain };
    source.consume(end);
    if (!isCertain) this.afterDoubt = { offset: source.offset, isFrame: false };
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
