import { AudioError } from '../base/errors';

/** Reads of a file start small and double, also after a seek, so that a look at a header costs little. */
const FIRST_READ_BYTES = 4 * 1024;
const MAX_READ_BYTES = 256 * 1024;

/** The most of a pipe that is kept for `returnToMark`. */
const MAX_MARKED_BYTES = 16 * 1024 * 1024;

const closedError = (): AudioError => new AudioError('io', 'cannot read: it was closed');

/** An open file that another program can be given, and the offset in it at which the stream begins. */
export interface Descriptor {
  readonly fd: number;
  readonly origin: number;
}

/** Reads anywhere in a regular file. Offsets count from where the stream began. */
export interface RandomAccess {
  readonly sizeInBytes: number;
  readAt(into: Uint8Array, offset: number): number;
  readonly descriptor?: Descriptor;
}

export interface ByteReader {
  /** Reads at least one byte, and returns the count; 0 is the end. */
  read(into: Uint8Array): number | Promise<number>;
  readonly file?: RandomAccess;
  close(): void;
}

/**
 * A stream of bytes with lookahead, which is all that a parser sees of its input.
 * Views that it returns last until the next call that reads; `take` and `readAt` return copies.
 */
export class ByteSource {
  /** Work that does little to each byte may raise it, which spares the cost of each block. */
  maxReadBytes = MAX_READ_BYTES;
  private buffer = Buffer.alloc(0);
  private readBytes = FIRST_READ_BYTES;
  private start = 0;
  private end = 0;
  /** The stream offset of `buffer[0]`. */
  private base = 0;
  private limit = Infinity;
  private mark: number | undefined;
  private drained = false;
  private sought = false;
  private closed = false;
  private stopped = false;
  /** Ends the read that is pending. */
  private interrupt: (() => void) | undefined;

  constructor(private reader: ByteReader) {}

  /** The stream offset of the next byte. */
  get offset(): number {
    return this.base + this.start;
  }

  /** The bytes that can be had without waiting. */
  get window(): Buffer {
    return this.buffer.subarray(this.start, this.start + this.buffered);
  }

  get buffered(): number {
    return Math.max(0, Math.min(this.end - this.start, this.limit - this.offset));
  }

  /** The offset of the end, if this is a file, where `seek` and `readAt` work. */
  get sizeInBytes(): number | undefined {
    return this.reader.file && Math.min(this.reader.file.sizeInBytes, this.limit);
  }

  get descriptor(): Descriptor | undefined {
    return this.reader.file?.descriptor;
  }

  /** Makes the stream end at `offset`: nothing past it is read from now on. Infinity lifts the limit. */
  endAt(offset: number): void {
    this.limit = offset;
  }

  /** Waits until the window holds `count` bytes. False means that the stream ends before that. */
  async fill(count: number): Promise<boolean> {
    while (this.buffered < count && !this.drained && !this.stopped && this.base + this.end < this.limit) {
      this.checkOpen();
      const wanted = this.reader.file ? Math.max(this.readBytes, count - this.buffered) : Infinity;
      const step = Math.min(wanted, this.maxReadBytes);
      this.readBytes = 2 * step;
      this.makeRoom(count, step);
      const offset = this.base + this.end;
      const room = this.buffer.subarray(this.end, this.end + Math.min(step, this.limit - offset));
      const read = this.sought ? this.reader.file!.readAt(room, offset) : await this.read(room);
      this.end += read;
      this.drained = read === 0;
    }
    return this.buffered >= count;
  }

  /** The next `count` bytes, or fewer at the end, without consuming them. */
  async peek(count: number): Promise<Buffer> {
    await this.fill(count);
    return this.window.subarray(0, count);
  }

  /** Passes over bytes of the window. */
  consume(count: number): void {
    this.start += count;
  }

  /** Consumes the next `count` bytes, or fewer at the end, and returns a copy. */
  async take(count: number): Promise<Buffer> {
    const bytes = Buffer.from(await this.peek(count));
    this.consume(bytes.length);
    return bytes;
  }

  /** Passes over any number of bytes in constant memory, and returns how many there were. */
  async skip(count: number): Promise<number> {
    const from = this.offset;
    const size = this.sizeInBytes;
    if (size !== undefined && count > this.buffered) this.seek(Math.max(from, Math.min(from + count, size)));
    while (this.offset < from + count && (await this.fill(1))) {
      this.consume(Math.min(this.buffered, from + count - this.offset));
    }
    return this.offset - from;
  }

  /** Consumes the rest as it arrives, in whole multiples of `unitBytes`. A last partial unit stays in the window. */
  async *chunks(unitBytes = 1): AsyncGenerator<Buffer> {
    while (await this.fill(unitBytes)) {
      const chunk = this.window.subarray(0, this.buffered - (this.buffered % unitBytes));
      this.consume(chunk.length);
      yield chunk;
    }
  }

  /** Lets `returnToMark` come back here, even on a pipe, which keeps what is consumed until `clearMark`. */
  setMark(): void {
    this.mark = this.offset;
  }

  clearMark(): void {
    this.mark = undefined;
  }

  /** False if there is no mark, or a pipe has gone too far past it. */
  returnToMark(): boolean {
    if (this.mark === undefined) return false;
    if (this.reader.file) this.seek(this.mark);
    else this.start = this.mark - this.base;
    return true;
  }

  /** On a file only: moves to `offset`, and drops the window. */
  seek(offset: number): void {
    this.base = offset;
    this.start = this.end = 0;
    this.drained = false;
    this.sought = true;
    this.readBytes = FIRST_READ_BYTES;
  }

  /** On a file only: goes back to the start, and lifts any limit. */
  rewind(): void {
    this.endAt(Infinity);
    this.seek(0);
  }

  /** On a file only: up to `count` bytes from anywhere, leaving the stream where it is. */
  readAt(offset: number, count: number): Buffer {
    this.checkOpen();
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(count, this.sizeInBytes! - offset)));
    return bytes.subarray(0, this.reader.file!.readAt(bytes, offset));
  }

  /** Goes on from `offset` in a file that holds the rest of this stream at the same offsets, and takes it over. */
  continueIn(copy: ByteSource, offset: number): void {
    this.reader.close();
    this.reader = copy.reader;
    // If the stream was stopped, the copy ends where it did.
    this.stopped = false;
    if (this.closed) this.reader.close();
    this.seek(offset);
  }

  /** Makes the stream end with what has been read, even while a read is pending. */
  stop(): void {
    this.stopped = true;
    this.interrupt?.();
  }

  /** Closes the reader, and fails a read that is pending. A second call does nothing. */
  close(): void {
    if (!this.closed) this.reader.close();
    this.closed = true;
    this.interrupt?.();
  }

  private read(into: Uint8Array): number | Promise<number> {
    const count = this.reader.read(into);
    if (typeof count === 'number') return count;
    return new Promise<number>((resolve, reject) => {
      this.interrupt = () => (this.closed ? reject(closedError()) : resolve(0));
      count.then(resolve, reject);
    });
  }

  /** Fails once the source is closed, since its descriptor may be another file's by then. */
  protected checkOpen(): void {
    if (this.closed) throw closedError();
  }

  /** Grows with the bytes that arrive and not with `count`, so a size that a header merely claims costs nothing. */
  private makeRoom(count: number, step: number): void {
    if (!this.reader.file && this.offset - (this.mark ?? Infinity) > MAX_MARKED_BYTES) this.clearMark();
    const from = this.mark === undefined || this.reader.file ? this.start : this.mark - this.base;
    const held = this.end - from;
    if (held > 0 && this.buffer.length - this.end >= step / 4) return;
    const old = this.buffer;
    const isCrowded = held > old.length / 2;
    const size = isCrowded
      ? Math.max(old.length + step, Math.min(old.length * 4, count + 2 * (this.start - from)))
      : step;
    if (size > old.length) this.buffer = Buffer.allocUnsafeSlow(size);
    old.copy(this.buffer, 0, from, this.end);
    this.base += from;
    this.start -= from;
    this.end = held;
  }
}

/** A source over chunks from anywhere: an array, a Node stream, a generator. */
export function sourceOf(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): ByteSource {
  const iterator = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  let rest: Uint8Array = new Uint8Array(0);
  return new ByteSource({
    async read(into) {
      while (rest.length === 0) {
        const next = await iterator.next();
        if (next.done) return 0;
        rest = next.value;
      }
      const count = Math.min(into.length, rest.length);
      into.set(rest.subarray(0, count));
      rest = rest.subarray(count);
      return count;
    },
    close() {
      // The reader has all that it wants, so a failure to wind the producer down concerns no one.
      Promise.resolve(iterator.return?.()).catch(() => undefined);
    },
  });
}

/** Bytes in memory can be read anywhere, as a file can. */
export function memorySource(bytes: Buffer): ByteSource {
  const readAt = (into: Uint8Array, offset: number): number => bytes.subarray(offset).copy(into);
  let position = 0;
  return new ByteSource({
    read(into) {
      const count = readAt(into, position);
      position += count;
      return count;
    },
    file: { sizeInBytes: bytes.length, readAt },
    close: () => undefined,
  });
}
