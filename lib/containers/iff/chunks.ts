// The chunks of RIFF and AIFF: four letters, a 32-bit size, a body, and a pad byte after a body of odd size.

import { malformed } from '../../base/errors';
import { sourceOf, type ByteSource } from '../../io/source';
import { checkHeldSize } from '../../base/limits';
import type { DemuxContext } from '../../stream/context';
import { TO_THE_END, unwrappedSize, type Extent } from '../common/fixed-size';
import { checkTrailer } from '../common/trailer';

export const CHUNK_HEADER_BYTES = 8;

/** In RF64, a size that the `ds64` chunk gives. */
export const SEE_DS64 = 0xffffffff;

export interface Chunk {
  readonly id: string;
  readonly sizeInBytes: number;
}

const isId = (bytes: Buffer, at: number): boolean => /^[!-~][ -~]{3}$/.test(bytes.toString('latin1', at, at + 4));

const FORM_ID = /^(RIFF|RIFX|RF64|BW64|FORM)$/;

/** Writers that cannot seek put in a size near one of these, or 0. */
const PLACEHOLDER_SIZES = [2 ** 31, 2 ** 32, 0x7f000000];
const PLACEHOLDER_SPREAD = 64 * 1024;

/**
 * The largest chunk that is accepted past the stated end, where some taggers add one. A larger one is likelier to be
 * audio.
 */
const MAX_STRAY_CHUNK_BYTES = 16 * 1024 * 1024;

export const isPlaceholderSize = (size: number): boolean =>
  size === 0 || PLACEHOLDER_SIZES.some((near) => Math.abs(size - near) <= PLACEHOLDER_SPREAD);

export class ChunkReader {
  /** Where the enclosing chunk says that it ends. */
  private readonly formEnd: number;

  /** `head` is the 12 bytes that open the file, which have been consumed. */
  constructor(
    readonly source: ByteSource,
    readonly bigEndian: boolean,
    head: Buffer,
  ) {
    this.formEnd = source.offset - 4 + this.sizeAt(head);
  }

  /** The header at which the source stands, if it is one. */
  async peek(): Promise<Chunk | undefined> {
    const head = await this.source.peek(CHUNK_HEADER_BYTES);
    if (head.length < CHUNK_HEADER_BYTES || !isId(head, 0)) return undefined;
    return { id: head.toString('latin1', 0, 4), sizeInBytes: this.sizeAt(head) };
  }

  /** Consumes a header. Before the audio, an unreadable name is no reason to stop: its size may still be right. */
  async next(): Promise<Chunk | undefined> {
    const head = await this.source.take(CHUNK_HEADER_BYTES);
    if (head.length < CHUNK_HEADER_BYTES) return undefined;
    return { id: head.toString('latin1', 0, 4), sizeInBytes: this.sizeAt(head) };
  }

  async body(chunk: Chunk): Promise<Buffer> {
    checkHeldSize(`a '${chunk.id}' chunk`, chunk.sizeInBytes);
    const body = await this.source.take(chunk.sizeInBytes);
    if (body.length < chunk.sizeInBytes) throw malformed(`cut short in the header, inside the '${chunk.id}' chunk`);
    await this.skipPad(chunk.sizeInBytes);
    return body;
  }

  async skip({ sizeInBytes }: Chunk): Promise<void> {
    await this.source.skip(sizeInBytes);
    await this.skipPad(sizeInBytes);
  }

  /** Passes over audio that comes before its description, and returns the way back to it. */
  async postpone(chunk: Chunk): Promise<() => ByteSource> {
    const { source } = this;
    const { offset } = source;
    if (source.sizeInBytes === undefined) {
      const body = await this.body(chunk);
      return () => sourceOf([body]);
    }
    await this.skip(chunk);
    return () => {
      source.seek(offset);
      return source;
    };
  }

  /** How far the audio at which the source stands goes, given the size that its chunk states. */
  async extentOf(sizeInBytes: number): Promise<Extent> {
    const { source, formEnd } = this;
    if (!isPlaceholderSize(sizeInBytes)) return this.statedExtent(unwrappedSize(source, sizeInBytes));
    const end = source.offset + sizeInBytes + (sizeInBytes % 2);
    // An empty file may have had another appended.
    if (sizeInBytes === 0 && FORM_ID.test((await this.peek())?.id ?? '')) return this.statedExtent(0);
    // The size is true after all if the enclosing chunk goes on past it, with another chunk that fits.
    if (formEnd < end + CHUNK_HEADER_BYTES || (sizeInBytes > 0 && source.sizeInBytes === undefined)) return TO_THE_END;
    const head = sizeInBytes === 0 ? await source.peek(CHUNK_HEADER_BYTES) : source.readAt(end, CHUNK_HEADER_BYTES);
    const isChunk = head.length === CHUNK_HEADER_BYTES && isId(head, 0);
    const fits = isChunk && end + CHUNK_HEADER_BYTES + this.sizeAt(head) <= formEnd;
    return fits && (sizeInBytes > 0 || !isPlaceholderSize(formEnd)) ? this.statedExtent(sizeInBytes) : TO_THE_END;
  }

  statedExtent(sizeInBytes: number): Extent {
    return { sizeInBytes, isPlaceholder: false, startsChunk: (at) => this.startsChunk(at) };
  }

  /** After the audio: passes over the chunks that are left, up to the start of a file that was appended. */
  async skipTrailer(extent: Extent, blockBytes: number | undefined, context: DemuxContext): Promise<void> {
    const { offset } = this.source;
    await checkTrailer(this.source, { ...extent, blockBytes }, context);
    if (this.source.offset === offset) await this.skipPad(extent.sizeInBytes);
    while (!(await context.skipToAppended()) && (await this.peek())) await this.skip((await this.next())!);
  }

  /** Stricter than `peek`, since audio may be there instead. */
  private async startsChunk(at: number): Promise<boolean> {
    const head = (await this.source.peek(at + CHUNK_HEADER_BYTES)).subarray(at);
    if (head.length < CHUNK_HEADER_BYTES || !isId(head, 0)) return false;
    // Some taggers write the size of their chunk in the wrong byte order.
    if (/^id3 $/i.test(head.toString('latin1', 0, 4))) return true;
    const end = this.source.offset + at + CHUNK_HEADER_BYTES + this.sizeAt(head);
    if (end <= this.formEnd && !isPlaceholderSize(this.formEnd)) return true;
    return /^[\w ]{4}/.test(head.toString('latin1')) && this.sizeAt(head) <= MAX_STRAY_CHUNK_BYTES;
  }

  /** Some writers leave the pad byte out, which shows as a name in its place. */
  private async skipPad(sizeInBytes: number): Promise<void> {
    if (sizeInBytes % 2 !== 1) return;
    const next = (await this.source.peek(5)).toString('latin1');
    // Others leave rubbish in it, which may be a letter too.
    if (!/^[A-Za-z][ -~]{3}/.test(next) || /^.(fmt |data|fact|LIST|COMM|SSND)/.test(next)) await this.source.skip(1);
  }

  private sizeAt(head: Buffer): number {
    return this.bigEndian ? head.readUInt32BE(4) : head.readUInt32LE(4);
  }
}
