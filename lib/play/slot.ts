import type { AudioError } from '../base/errors';
import { ByteBuffer } from '../io/byte-buffer';
import { FRAME_BYTES } from '../mix/devices/device';
import type { Entry } from './entry';
import type { TrackInfo } from './queue';
import type { Receiver } from './reception';

/** One playing of one entry: its decoded sound, in the default format, and what is to be told about it. */
export class Slot<E extends Entry> {
  /** Set when there proves to be sound. */
  track: TrackInfo | undefined;
  /** For an entry that is not decoded ahead, but plays itself when its turn comes. */
  receiver: Receiver | undefined;
  /** In order, each with the frame of this slot at which it is to be told. */
  readonly notes: { readonly kind: 'title' | 'warning'; readonly frame: number; readonly text: string }[] = [];
  failure: AudioError | undefined;
  /** Set when decoding ends. The last of the frames may then still be in a resampler. */
  totalFrames: number | undefined;
  /** The entry had no frames at all, not even ones that a seek passed over. */
  isEmpty = false;
  /** What the queue said follows, once it has been asked. */
  next: { readonly entry: E | undefined } | undefined;

  /** The queue's gain, once it has been asked. */
  gain: number | undefined;
  /** The factor that the last frame taken was played at. */
  factor: number | undefined;
  /** Where its first frame lies in the output, and where its last ends, once they have been taken. */
  beginsAt: number | undefined;
  endsAt: number | undefined;

  receivedFrames = 0;
  takenFrames = 0;
  private readonly sound = new ByteBuffer();
  private takenBytes = 0;

  /** A playlist or folder gives way to its first entry. `startSeconds` is the time in the entry of the first frame. */
  constructor(
    public entry: E,
    public startSeconds: number,
  ) {}

  get bufferedFrames(): number {
    return this.receivedFrames - this.takenFrames;
  }

  get isComplete(): boolean {
    return this.receivedFrames === this.totalFrames;
  }

  append(bytes: Uint8Array): void {
    if (this.takenBytes > this.sound.length / 2) {
      this.sound.drop(this.takenBytes);
      this.takenBytes = 0;
    }
    this.sound.append(bytes);
    this.receivedFrames += bytes.length / FRAME_BYTES;
  }

  /** A copy of the next frames, which must be buffered. */
  take(frames: number): Uint8Array {
    const from = this.takenBytes;
    this.takenBytes += frames * FRAME_BYTES;
    this.takenFrames += frames;
    return new Uint8Array(this.sound.bytes.subarray(from, this.takenBytes));
  }
}
