/** A run of bytes that grows at its end, and keeps its storage when cleared. */
export class ByteBuffer {
  length = 0;

  /** Over a SharedArrayBuffer it stays shared as it grows, so that threads can pass it without a copy. */
  constructor(public storage: ArrayBufferLike = new ArrayBuffer(0)) {}

  /** Valid until the next call that adds or removes bytes. */
  get bytes(): Buffer {
    return Buffer.from(this.storage, 0, this.length);
  }

  /** Room for `count` bytes at the end. Add to `length` what was put there. */
  reserve(count: number): Buffer {
    if (this.length + count > this.storage.byteLength) {
      const size = Math.max(this.length + count, this.storage.byteLength * 2);
      const old = this.bytes;
      this.storage = this.storage instanceof SharedArrayBuffer ? new SharedArrayBuffer(size) : new ArrayBuffer(size);
      old.copy(this.bytes);
    }
    return Buffer.from(this.storage, this.length, count);
  }

  /** Adds `count` bytes of any value, and returns them to be filled in. */
  extend(count: number): Buffer {
    const room = this.reserve(count);
    this.length += count;
    return room;
  }

  append(bytes: Uint8Array): void {
    // Buffer's copy is a plain memmove, where TypedArray's set goes word by word on shared memory.
    Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).copy(this.extend(bytes.length));
  }

  /** Removes the first `count` bytes. */
  drop(count: number): void {
    const bytes = this.bytes;
    bytes.copy(bytes, 0, count);
    this.length -= count;
  }

  clear(): void {
    this.length = 0;
  }
}
