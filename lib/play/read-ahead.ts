import { Condition } from '../base/condition';
import { ByteBuffer } from '../io/byte-buffer';
import { FRAME_BYTES, msToFrames } from '../mix/devices/device';
import type { Block } from '../pcm/format';

/** Time enough to connect to the next track's server while this one plays on. */
const LOW_FRAMES = msToFrames(4000);

const REFILL_FRAMES = msToFrames(500);

/** Decodes ahead of what is played, boundedly, so that opening a track or a slow network makes no gap. */
export class ReadAhead {
  /** Nothing more will be added. */
  hasEnded = false;
  /** Decoding rests, and goes on resting while an empty output is filled from here. */
  isFull = false;
  failure: { readonly error: unknown } | undefined;
  private readonly queue = new ByteBuffer();
  private takenBytes = 0;
  private readonly room = new Condition();

  /** `blocks` are in the default format. */
  constructor(
    blocks: AsyncIterable<Block>,
    private readonly outputFrames: number,
    private readonly signal: AbortSignal,
    private readonly onChange: () => void,
  ) {
    signal.addEventListener('abort', () => this.room.notify());
    void this.fill(blocks);
  }

  get frames(): number {
    return (this.queue.length - this.takenBytes) / FRAME_BYTES;
  }

  /** A copy of up to this many frames. */
  take(frames: number): Uint8Array {
    const bytes = new Uint8Array(this.queue.bytes.subarray(this.takenBytes, this.takenBytes + frames * FRAME_BYTES));
    this.takenBytes += bytes.length;
    if (this.frames < LOW_FRAMES) this.room.notify();
    return bytes;
  }

  private async fill(blocks: AsyncIterable<Block>): Promise<void> {
    try {
      for await (const { data } of blocks) {
        if (this.takenBytes > this.queue.length / 2) {
          this.queue.drop(this.takenBytes);
          this.takenBytes = 0;
        }
        this.queue.append(data);
        this.isFull = this.frames >= LOW_FRAMES + this.outputFrames + REFILL_FRAMES;
        this.onChange();
        if (this.isFull && !this.signal.aborted) await this.room.wait();
        this.isFull = false;
        if (this.signal.aborted) break;
      }
    } catch (error) {
      this.failure = { error };
    }
    this.hasEnded = true;
    this.onChange();
  }
}
