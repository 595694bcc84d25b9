import { Condition } from '../../base/condition';
import { framesToMs, msToFrames } from './device';

/** A buffer that holds no sound, and empties at the clock's pace. */
export class Pacer {
  private emptyAtMs = -Infinity;
  private readonly cleared = new Condition();

  bufferedFrames(): number {
    return msToFrames(Math.max(0, this.emptyAtMs - performance.now()));
  }

  /** How long the buffer has been empty since it last held anything. */
  dryFrames(): number {
    return this.emptyAtMs === -Infinity ? 0 : msToFrames(Math.max(0, performance.now() - this.emptyAtMs));
  }

  add(frames: number): void {
    this.emptyAtMs = Math.max(this.emptyAtMs, performance.now()) + framesToMs(frames);
  }

  /** Resolves once no more than `frames` are buffered. */
  async fallTo(frames: number): Promise<void> {
    const waitMs = framesToMs(this.bufferedFrames() - frames);
    if (waitMs > 0) await this.cleared.wait(Math.ceil(waitMs));
  }

  clear(): void {
    this.emptyAtMs = Math.min(this.emptyAtMs, performance.now());
    this.cleared.notify();
  }
}
