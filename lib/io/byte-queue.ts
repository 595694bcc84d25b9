const SLAB_BYTES = 256 * 1024;

/** Bytes, first in and first out, in slabs that are reused. What `front` gives stays put until it is dropped. */
export class ByteQueue {
  length = 0;
  private readonly slabs: Buffer[] = [];
  private readonly spare: Buffer[] = [];
  /** The offset of the first byte in the first slab. */
  private start = 0;

  /** Some of the oldest bytes: at least one, if there are any. */
  get front(): Buffer | undefined {
    return this.length > 0 ? this.slabs[0]!.subarray(this.start, this.start + this.length) : undefined;
  }

  push(bytes: Buffer): void {
    for (let at = 0; at < bytes.length;) {
      const used = (this.start + this.length) % SLAB_BYTES;
      if (used === 0) this.slabs.push(this.spare.pop() ?? Buffer.allocUnsafeSlow(SLAB_BYTES));
      const count = bytes.copy(this.slabs.at(-1)!, used, at);
      at += count;
      this.length += count;
    }
  }

  /** Removes at most as many bytes as `front` has. */
  drop(count: number): void {
    this.start += count;
    this.length -= count;
    if (this.start < SLAB_BYTES) return;
    this.spare.push(this.slabs.shift()!);
    this.start = 0;
  }
}
