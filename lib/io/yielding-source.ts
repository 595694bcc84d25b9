import { setImmediate as nextTurn } from 'node:timers/promises';
import { ByteSource } from './source';

/** The size of a read: about a second of compressed music, which takes a few milliseconds to decode. */
const STEP_BYTES = 16 * 1024;

/**
 * A source that is read in small steps, with a turn of the event loop before each. A decoder does at once all that it
 * has at hand, and the device must be fed and keys obeyed meanwhile. Closing it stops whoever reads it.
 */
export class YieldingSource extends ByteSource {
  constructor(private readonly inner: ByteSource) {
    const { sizeInBytes, descriptor } = inner;
    super({
      async read(into) {
        await inner.fill(1);
        const count = inner.window.copy(into, 0, 0, STEP_BYTES);
        inner.consume(count);
        return count;
      },
      file:
        sizeInBytes === undefined
          ? undefined
          : { sizeInBytes, descriptor, readAt: (into, offset) => inner.readAt(offset, STEP_BYTES).copy(into) },
      close: () => inner.close(),
    });
  }

  override async fill(count: number): Promise<boolean> {
    if (this.buffered < count) await nextTurn();
    this.checkOpen();
    return super.fill(count);
  }

  override readAt(offset: number, count: number): Buffer {
    this.checkOpen();
    return this.inner.readAt(offset, Math.min(count, this.sizeInBytes! - offset));
  }
}
