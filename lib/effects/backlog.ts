import { closeSync, readSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { ioError, withSubject } from '../base/errors';
import { writeFully } from '../io/sink';
import { openNameless } from '../io/spool';

/** Several reads long, so that few of them leave in two pieces. */
const SLAB_BYTES = 1024 * 1024;

/** By default 8 MiB, which is 47 s in the default format. */
const SLABS_IN_MEMORY = 8;

/** Frames that are held back, first in and first out. What is too much for memory goes to a temporary file. */
export class Backlog {
  /** In bytes. */
  length = 0;
  private readonly slabBytes: number;
  /** Each is in memory, or is an offset in the file. The last one is always in memory. */
  private readonly slabs: (Buffer | number)[] = [];
  private readonly spareBuffers: Buffer[] = [];
  private readonly spareOffsets: number[] = [];
  /** The offset of the first byte in the first slab. */
  private start = 0;
  private fd: number | undefined;
  private fileBytes = 0;

  /** All that goes in or comes out is a multiple of `unitBytes`. A slab is 1 MiB. */
  constructor(
    unitBytes: number,
    private readonly slabsInMemory = SLABS_IN_MEMORY,
  ) {
    this.slabBytes = SLAB_BYTES - (SLAB_BYTES % unitBytes);
  }

  push(data: Uint8Array): void {
    for (let at = 0; at < data.length;) {
      const used = (this.start + this.length) % this.slabBytes;
      if (used === 0) this.addSlab();
      const part = data.subarray(at, at + this.slabBytes - used);
      (this.slabs.at(-1) as Buffer).set(part, used);
      at += part.length;
      this.length += part.length;
    }
  }

  /** Removes the oldest `count` bytes, if that is over 0, in pieces that last until the next is asked for. */
  *take(count: number): Generator<Buffer> {
    for (let left = count; left > 0;) {
      const first = this.slabs[0]!;
      const slab = typeof first === 'number' ? this.load(first, this.newBuffer()) : first;
      if (typeof first === 'number') this.spareOffsets.push(first);
      this.slabs[0] = slab;
      const piece = slab.subarray(this.start, this.start + left);
      yield piece;
      left -= piece.length;
      this.length -= piece.length;
      this.start = (this.start + piece.length) % this.slabBytes;
      if (this.start === 0) this.spareBuffers.push(this.slabs.shift() as Buffer);
    }
  }

  /** Goes over all that it holds, in such pieces, and removes nothing. */
  *[Symbol.iterator](): Generator<Buffer, void> {
    const room = this.newBuffer();
    for (const [index, slab] of this.slabs.entries()) {
      const bytes = typeof slab === 'number' ? this.load(slab, room) : slab;
      yield bytes.subarray(index === 0 ? this.start : 0, this.start + this.length - index * this.slabBytes);
    }
    this.spareBuffers.push(room);
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private newBuffer(): Buffer {
    return this.spareBuffers.pop() ?? Buffer.allocUnsafeSlow(this.slabBytes);
  }

  private addSlab(): void {
    if (this.slabs.length > this.slabsInMemory) this.slabs.push(this.store(this.slabs.pop() as Buffer));
    this.slabs.push(this.newBuffer());
  }

  private store(slab: Buffer): number {
    const offset = this.spareOffsets.pop() ?? this.fileBytes;
    this.fileBytes = Math.max(this.fileBytes, offset + slab.length);
    this.fd ??= openNameless();
    try {
      writeFully(this.fd, slab, offset);
    } catch (error) {
      throw withSubject(`a temporary file in ${tmpdir()}`, error);
    }
    this.spareBuffers.push(slab);
    return offset;
  }

  private load(offset: number, into: Buffer): Buffer {
    try {
      readSync(this.fd!, into, 0, into.length, offset);
    } catch (error) {
      throw ioError(`cannot read a temporary file in ${tmpdir()}`, error);
    }
    return into;
  }
}
