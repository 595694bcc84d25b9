import { FileError, type Call } from '../fs/tree';
import { FRAME_BYTES, MAX_BUFFER_MS, msToFrames } from './devices/device';

/** How far a reader may fall behind, besides the buffer's worth that the mixer can make in one burst. */
const SLACK_FRAMES = msToFrames(1000);
const RING_BYTES = (SLACK_FRAMES + msToFrames(MAX_BUFFER_MS)) * FRAME_BYTES;

export interface Listener {
  /** Waits until there is sound. */
  read(count: number, call: Call): Promise<Uint8Array>;
  close(): void;
}

/** The mix for those who read it. They share one ring, which the mixer overwrites without regard for them. */
export class Monitor {
  private readonly ring = Buffer.alloc(RING_BYTES);
  private listeners = 0;
  private writtenBytes = 0;
  /** Where the newest piece begins. */
  private newestAt = 0;
  private readonly waiting = new Set<() => void>();

  constructor(private readonly output: { readonly bufferFrames: number }) {}

  publish(bytes: Buffer): void {
    if (this.listeners === 0) return;
    const fitted = bytes.copy(this.ring, this.writtenBytes % RING_BYTES);
    bytes.copy(this.ring, 0, fitted);
    this.newestAt = this.writtenBytes;
    this.writtenBytes += bytes.length;
    for (const retry of this.waiting) retry();
  }

  listen(): Listener {
    this.listeners++;
    let position = this.writtenBytes;

    const take = (count: number): Buffer => {
      const isFarBehind = this.writtenBytes - position > (SLACK_FRAMES + this.output.bufferFrames) * FRAME_BYTES;
      // A reader that stopped inside a frame goes on inside one, and so keeps its channels apart.
      if (isFarBehind) position = this.newestAt + (position % FRAME_BYTES);
      const at = position % RING_BYTES;
      const bytes = Buffer.from(this.ring.subarray(at, at + Math.min(count, this.writtenBytes - position)));
      position += bytes.length;
      return bytes;
    };

    return {
      read: (count, call) =>
        new Promise((resolve, reject) => {
          const retry = (): void => {
            if (count > 0 && position === this.writtenBytes) return;
            this.waiting.delete(retry);
            resolve(take(count));
          };
          call.interrupt = () => this.waiting.delete(retry) && reject(new FileError('EINTR'));
          this.waiting.add(retry);
          retry();
        }),
      close: () => void this.listeners--,
    };
  }
}
