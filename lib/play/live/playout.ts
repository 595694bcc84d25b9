// Plays what a receiver puts on a timeline, each frame at its time.

import { Condition } from '../../base/condition';
import { FRAME_BYTES, framesToMs, msToFrames, periodFor } from '../../mix/devices/device';
import type { Reception } from '../reception';
import { Follower } from './follower';
import { RecentValues } from './recent-values';
import { Timeline } from './timeline';

/** A missing packet is waited for until the output has only half its buffer left, within these bounds. */
const RESERVE_FRAMES = { least: msToFrames(100), most: msToFrames(250) };

/** After this long with nothing to play, the output is left to rest. */
const IDLE_MS = 30_000;

/** Of the output's delay: about a second's worth. On a busy machine many come late, so the lower quartile is taken. */
const READINGS = 25;

/** Losses are added up, and told no more often than this. */
const LOSS_REPORT_MS = 5000;

export class Playout {
  private readonly change = new Condition();
  readonly timeline = new Timeline(() => this.change.notify());
  private readonly follower: Follower;
  private writtenFrames = 0;
  /** Readings of when the first frame written was heard. They wander as the output's clock does against ours. */
  private readonly outputOrigins = new RecentValues(READINGS);
  /** The output's delay when it has only its reserve left. */
  private leastDelayFrames = 0;
  private reportedMs = -Infinity;

  /** `toleranceMs` is how far the timeline's origin may seem to move by chance. */
  constructor(
    private readonly reception: Reception,
    toleranceMs: number,
  ) {
    this.follower = new Follower(this.timeline, toleranceMs);
  }

  /** Until the reception is aborted, or the output fails. */
  async run(): Promise<void> {
    const { signal } = this.reception;
    signal.addEventListener('abort', () => this.change.notify());
    for (;;) {
      await this.change.until(() => signal.aborted || !this.timeline.isEmpty);
      if (signal.aborted) return;
      this.reception.onStart();
      await this.start();
      for (let busyMs = performance.now(); performance.now() - busyMs < IDLE_MS;) {
        if (signal.aborted) return;
        if (!this.timeline.isEmpty) busyMs = performance.now();
        await this.step();
        this.reportLoss();
      }
      await this.reception.output.drain();
    }
  }

  /** A card starts only once its buffer is full, and until it has started its delay says nothing of the time. */
  private async start(): Promise<void> {
    const { output } = this.reception;
    const { bufferFrames } = output;
    this.outputOrigins.clear();
    await this.write(new Uint8Array(bufferFrames * FRAME_BYTES));
    const reserve = Math.min(Math.max(bufferFrames / 2, RESERVE_FRAMES.least), RESERVE_FRAMES.most);
    this.leastDelayFrames = Math.max(0, output.delayFrames() - bufferFrames) + reserve;
  }

  private step(): Promise<void> {
    const { output } = this.reception;
    const delayFrames = output.delayFrames();
    if (delayFrames === 0) return this.start();
    const frames = periodFor(output.bufferFrames);
    this.follower.aim(this.outputOrigins.quantile(1 / 4) + framesToMs(this.writtenFrames));
    const spareMs = framesToMs(delayFrames - this.leastDelayFrames);
    if (spareMs >= 1 && !this.follower.isReady(frames)) return this.change.wait(spareMs);
    return this.write(this.follower.take(frames));
  }

  private async write(bytes: Uint8Array): Promise<void> {
    const { output } = this.reception;
    await output.write(bytes);
    this.writtenFrames += bytes.length / FRAME_BYTES;
    this.outputOrigins.add(performance.now() + framesToMs(output.delayFrames() - this.writtenFrames));
  }

  private reportLoss(): void {
    const { timeline } = this;
    if (timeline.lostFrames === 0 || performance.now() - this.reportedMs < LOSS_REPORT_MS) return;
    this.reception.onWarning(`${Math.ceil(framesToMs(timeline.lostFrames))} ms of sound was lost or came too late`);
    timeline.lostFrames = 0;
    this.reportedMs = performance.now();
  }
}
