// Moves through the outermost boxes of a file, and to the samples inside them. A pipe can only go forward, so it is copied
// to a file if anything lies behind, as the samples do when `moov` comes last.

import { malformed } from '../../base/errors';
import { MAX_HELD_BYTES } from '../../base/limits';
import type { ByteSource } from '../../io/source';
import type { DemuxContext } from '../../stream/context';
import { regionOf, type Region } from '../../tags/region';
import { findBox, MAX_HEADER_BYTES, parseBoxHeader, type BoxHeader } from './boxes';

export interface Moof {
  readonly body: Region;
  readonly offset: number;
  /** The offset of damage that was passed over just before it. */
  readonly damageOffset?: number;
}

/** Offsets count from the file's first box, as the file's own do. */
export class TopLevel {
  /** Once the boxes have ended: the offset from which nothing could be read. */
  damageOffset: number | undefined;
  private readonly origin: number;
  /** The first box whose header has not been read. */
  private nextBox = 0;
  private hasMovie = false;

  constructor(
    readonly source: ByteSource,
    private readonly context: DemuxContext,
  ) {
    this.origin = source.offset;
  }

  get offset(): number {
    return this.source.offset - this.origin;
  }

  get isFile(): boolean {
    return this.source.sizeInBytes !== undefined;
  }

  async makeSeekable(): Promise<void> {
    if (!this.isFile) await (await import('../../io/spool')).makeSeekable(this.source);
  }

  /** The body of `moov`. */
  async readMovie(): Promise<Region> {
    for (let header = await this.nextHeader(); header; header = await this.nextHeader()) {
      this.hasMovie = header.type === 'moov';
      if (header.type === 'mdat') await this.makeSeekable();
      if (!this.hasMovie) continue;
      const body = await this.bodyOf(header);
      if (body.length === header.sizeInBytes - header.headerBytes || header.sizeInBytes === Infinity) return body;
      // Tags come last, so the tracks may yet be whole.
      if (!findBox(body, 'udta')) break;
      this.context.damage.add('cut short in its tags');
      return body;
    }
    throw malformed('this MP4 file has no whole index (moov), as when it was cut short or never finished');
  }

  /** Undefined at the end of the file. */
  async nextMoof(): Promise<Moof | undefined> {
    for (;;) {
      const header = await this.nextHeader();
      if (header?.type === 'moof') {
        const moof = { offset: this.offset, damageOffset: this.damageOffset };
        this.damageOffset = undefined;
        return { ...moof, body: await this.bodyOf(header) };
      }
      if (header) continue;
      if ((await this.context.skipToAppended()) || !(await this.source.fill(1))) return undefined;
      this.damageOffset ??= this.offset;
      await this.skipToMoof();
    }
  }

  /** Leaves the source at whatever follows the file. */
  async skipToEnd(): Promise<void> {
    while (await this.nextHeader());
  }

  /** False if the input has ended by then, or a pipe has already passed it. */
  async moveTo(offset: number): Promise<boolean> {
    const { source } = this;
    // A pipe cannot come back for the headers on the way.
    while (!this.isFile && this.nextBox < offset && this.nextBox >= this.offset && (await this.nextHeader()));
    if (offset >= this.offset) await source.skip(offset - this.offset);
    else if (this.isFile && offset >= 0) source.seek(this.origin + offset);
    return this.offset === offset;
  }

  /** A copy of bytes that lie ahead, or as many of them as there are. The source stays where it is. */
  async peekAt(offset: number, count: number): Promise<Buffer> {
    const ahead = offset - this.offset;
    if (count > MAX_HELD_BYTES || offset < 0) return Buffer.alloc(0);
    if (this.isFile) return this.source.readAt(this.origin + offset, count);
    if (ahead < 0 || ahead > MAX_HELD_BYTES) return Buffer.alloc(0);
    return Buffer.from((await this.source.peek(ahead + count)).subarray(ahead));
  }

  /** Leaves the source at the next box, and returns its header. Undefined where there is none, or another file begins. */
  private async nextHeader(): Promise<BoxHeader | undefined> {
    const { source, nextBox } = this;
    if (nextBox >= this.offset) await source.skip(nextBox - this.offset);
    else if (this.isFile) source.seek(this.origin + nextBox);
    const header = this.offset === nextBox ? parseBoxHeader(await source.peek(MAX_HEADER_BYTES)) : undefined;
    if (!header || !/^[a-z][\w ]{3}$|^PICT$/.test(header.type)) return undefined;
    if (header.type === 'ftyp' && this.hasMovie) return undefined;
    this.nextBox += header.sizeInBytes;
    return header;
  }

  private async bodyOf({ headerBytes, sizeInBytes }: BoxHeader): Promise<Region> {
    const { source } = this;
    const span = { offset: source.offset + headerBytes, sizeInBytes: sizeInBytes - headerBytes };
    if (span.sizeInBytes > MAX_HELD_BYTES) await this.makeSeekable();
    if (this.isFile) return regionOf(source, span);
    source.consume(headerBytes);
    return source.take(span.sizeInBytes);
  }

  private async skipToMoof(): Promise<void> {
    const { source } = this;
    await source.skip(1);
    while (await source.fill(8)) {
      const at = source.window.indexOf('moof', 4);
      source.consume(at < 0 ? source.buffered - 7 : at - 4);
      if (at >= 0) break;
    }
    if (source.buffered < 8) source.consume(source.buffered);
    this.nextBox = this.offset;
  }
}
