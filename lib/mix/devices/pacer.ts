import { Condition } from '../../base/condition';
import { DEFAULT_FORMAT } from '../../pcm/format';
import { framesToMs, msToFrames } from './device';

/** A buffer that holds no sound, and empties at the clock's pace. */
export class Pacer {
  private emptyAtMs = -Infinity;
  private readonly cleared = new Condition();

  constructor(private readonly rate = DEFAULT_FORMAT.rate) {}

  /** With `latencyMs`, a frame counts until that long after it has left. */
  bufferedFrames(latencyMs = 0): number {
    return msToFrames(Math.max(0, this.emptyAtMs + latencyMs - performance.now()), this.rate);
  }

  /** How long the buffer has been empty since it last held anything. */
  dryFrames(): number {
    return this.emptyAtMs === -Infinity ? 0 : msToFrames(Math.max(0, performance.now() - this.emptyAtMs), this.rate);
  }

  /** Returns when the first of them leaves the buffer, on the clock of `performance.now()`. */
  add(frames: number): number {
    const dueMs = Math.max(this.emptyAtMs, performance.now());
    this.emptyAtMs = dueMs + framesToMs(frames, this.rate);
    return dueMs;
  }

  /** Resolves once no more than `frames` are buffered. */
  async fallTo(frames: number, latencyMs = 0): Promise<void> {
    const waitMs = framesToMs(this.bufferedFrames(latencyMs) - frames, this.rate);
    if (waitMs > 0) await this.cleared.wait(Math.ceil(waitMs));
  }

  clear(): void {
    this.emptyAtMs = Math.min(this.emptyAtMs, performance.now());
    this.cleared.notify();
  }
}
