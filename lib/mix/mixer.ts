import { Condition } from '../base/condition';
import { FileError } from '../fs/tree';
import { S16 } from '../pcm/format';
import { packSamples } from '../pcm/samples';
import { FRAME_BYTES, framesToMs, MAX_PERIOD_MS, msToFrames, periodFor, type Levels } from './devices/device';
import { Gain } from './gain';
import { Monitor } from './monitor';
import type { Output } from './output';
import { Stream, type Host } from './stream';

export const MAX_STREAMS = 256;

/** The device stays open this long after the last sound, so that a run of short ones does not reopen it for each. */
const LINGER_FRAMES = msToFrames(1000);

/** A stream may queue the buffer less this much: a small buffer is for low latency, and a large one for safety. */
const LEAD_SHORTFALL_FRAMES = msToFrames(30);

const FULL_SCALE = 32768;

/** Sums the streams into the output, a period at a time. While nothing plays it does nothing. */
export class Mixer implements Host {
  readonly monitor: Monitor;
  /** Closed ones stay until they have played out. */
  private readonly streams = new Set<Stream>();
  private readonly gains = [new Gain(), new Gain()] as const;
  private readonly sum = new Float64Array(msToFrames(MAX_PERIOD_MS) * 2);
  private readonly mixed = Buffer.alloc(msToFrames(MAX_PERIOD_MS) * FRAME_BYTES);
  private lastId = 0;
  private running = false;
  /** Whether the last piece was sound, and not a rest. */
  private sounding = false;
  private readonly change = new Condition();

  constructor(readonly output: Output) {
    this.monitor = new Monitor(output);
  }

  get leadFrames(): number {
    return Math.max(this.periodFrames, this.output.bufferFrames - LEAD_SHORTFALL_FRAMES);
  }

  get openStreams(): Stream[] {
    return [...this.streams].filter(({ isOpen }) => isOpen);
  }

  get levels(): Levels {
    return [this.gains[0].level, this.gains[1].level];
  }

  set levels([left, right]: Levels) {
    this.gains[0].set(left);
    this.gains[1].set(right);
  }

  private get periodFrames(): number {
    return periodFor(this.output.bufferFrames);
  }

  openStream(pid: number): Stream {
    if (this.openStreams.length >= MAX_STREAMS) throw new FileError('EBUSY', `${MAX_STREAMS} streams are open`);
    const stream = new Stream(++this.lastId, pid, this);
    this.streams.add(stream);
    return stream;
  }

  closeStream(stream: Stream): void {
    stream.close();
    if (stream.readyFrames === 0) this.streams.delete(stream);
  }

  notify(): void {
    if (this.running) this.change.notify();
    else if (this.readyFrames() > 0) void this.run();
  }

  private readyFrames(): number {
    let most = 0;
    for (const stream of this.streams) most = Math.max(most, stream.readyFrames);
    return Math.min(most, this.periodFrames);
  }

  private async run(): Promise<void> {
    const { output } = this;
    this.running = true;
    await output.wake();
    for (let soundEnd = output.writtenPosition; output.heardPosition < soundEnd + LINGER_FRAMES;) {
      while (this.anyIsLate() && output.spareFrames > 0) await this.change.wait(framesToMs(output.spareFrames));
      const frames = this.readyFrames();
      if (frames > 0) {
        await output.write(this.mix(frames));
        soundEnd = output.writtenPosition;
      } else {
        for (const stream of this.streams) stream.mixInto(this.sum, this.periodFrames);
        await output.rest(this.periodFrames);
      }
      this.sounding = frames > 0;
      this.advanceStreams();
    }
    await output.sleep();
    this.running = false;
    this.notify();
  }

  /** A late stream is worth waiting for while the device has sound to spare: no one else can hear that wait. */
  private anyIsLate(): boolean {
    for (const stream of this.streams) if (stream.isLate(this.periodFrames)) return true;
    return false;
  }

  /** Sums of 16-bit samples are exact in doubles, and are rounded and saturated only once, after all gain. */
  private mix(frames: number): Buffer {
    const sum = this.sum.subarray(0, frames * 2).fill(0);
    for (const stream of this.streams) stream.mixInto(sum, frames);
    this.gains.forEach((gain, channel) => {
      if (!this.sounding) gain.settle();
      let i = channel;
      for (; i < sum.length && gain.isRamping; i += 2) sum[i]! *= gain.next() / FULL_SCALE;
      for (const factor = gain.factor / FULL_SCALE; i < sum.length; i += 2) sum[i]! *= factor;
    });
    const bytes = this.mixed.subarray(0, frames * FRAME_BYTES);
    packSamples(S16, sum, bytes);
    this.monitor.publish(bytes);
    return bytes;
  }

  private advanceStreams(): void {
    const { writtenPosition, heardPosition } = this.output;
    for (const stream of this.streams) {
      stream.advance(writtenPosition, heardPosition);
      if (!stream.isOpen && stream.readyFrames === 0) this.streams.delete(stream);
    }
  }
}
