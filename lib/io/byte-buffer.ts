const LEAST_TO_FILL = 1024;

/** A run of bytes that grows at its end, and keeps its storage when cleared. */
export class ByteBuffer {
  length = 0;
  private whole: Buffer;

  /** Over a SharedArrayBuffer it stays shared as it grows, so that threads can pass it without a copy. */
  constructor(storage: ArrayBufferLike = new ArrayBuffer(0)) {
    this.whole = Buffer.from(storage);
  }

  get storage(): ArrayBufferLike {
    return this.whole.buffer;
  }

  /** Valid until the next call that adds or removes bytes. */
  get bytes(): Buffer {
    return this.whole.subarray(0, this.length);
  }

  /** Room for `count` bytes at the end. Add to `length` what was put there. */
  reserve(count: number): Buffer {
    this.makeRoom(count);
    return this.whole.subarray(this.length, this.length + count);
  }

  /** Adds `count` bytes of any value, and returns them to be filled in. */
  extend(count: number): Buffer {
    const room = this.reserve(count);
    this.length += count;
    return room;
  }

  append(bytes: Uint8Array): void {
    this.makeRoom(bytes.length);
    // On shared memory, set and copy go word by word, or byte by byte. Only fill is a plain memcpy, but it is slow to call.
    if (bytes.length < LEAST_TO_FILL) this.whole.set(bytes, this.length);
    else this.whole.fill(bytes, this.length, this.length + bytes.length);
    this.length += bytes.length;
  }

  /** Removes the first `count` bytes. */
  drop(count: number): void {
    this.whole.copy(this.whole, 0, count, this.length);
    this.length -= count;
  }

  clear(): void {
    this.length = 0;
  }

  private makeRoom(count: number): void {
    if (this.length + count <= this.whole.length) return;
    const size = Math.max(this.length + count, this.whole.length * 2);
    const old = this.bytes;
    this.whole = Buffer.from(
      this.storage instanceof SharedArrayBuffer ? new SharedArrayBuffer(size) : new ArrayBuffer(size),
    );
    old.copy(this.whole);
  }
}
