import { setImmediate as nextTurn } from 'node:timers/promises';
import { Condition } from '../base/condition';
import type { Runtime } from '../engine/backend';
import { FileError } from '../fs/tree';
import { frameBytes, type PcmFormat } from '../pcm/format';
import { packSamples } from '../pcm/samples';
import { MAX_PERIOD_MS, msToFrames } from './devices/device';
import { MixLevels } from './levels';
import { Monitor, Recording } from './monitor';
import type { Output } from './output';
import { Stream, type Host, type StreamOptions } from './stream';
import { Sum } from './sum';

const MAX_STREAMS = 256;

/** The device stays open this long after the last sound, so that a run of short ones does not reopen it for each. */
const LINGER_MS = 1000;

/** A stream may queue the buffer less this much: a small buffer is for low latency, and a large one for safety. */
const LEAD_SHORTFALL_MS = 30;

/** The other streams stay down through a gap this long in an announcement, such as a speech synthesiser leaves. */
const DUCK_HOLD_MS = 300;

/** Sums the streams into the output, a period at a time. While nothing plays it does nothing. */
export class Mixer implements Host {
  readonly format: PcmFormat;
  readonly runtime: Runtime;
  readonly levels: MixLevels;
  readonly monitor: Monitor;
  readonly recording: Recording;
  /** Closed ones stay until they have played out. */
  private readonly streams = new Set<Stream>();
  private readonly sum: Sum;
  private lastId = 0;
  private running = false;
  /** Whether the last piece was sound, and not a rest. */
  private sounding = false;
  /** The output's position at the last piece of an announcement. */
  private announcedAt = -Infinity;
  private readonly change = new Condition();

  constructor(readonly output: Output) {
    const { format, runtime } = output.settings;
    this.format = format;
    this.runtime = runtime;
    this.levels = new MixLevels(format);
    this.monitor = new Monitor(output);
    this.recording = new Recording(output);
    this.sum = new Sum(this.toFrames(MAX_PERIOD_MS), format.channels);
  }

  get leadFrames(): number {
    return Math.max(this.periodFrames, this.toFrames(this.output.bufferMs - LEAD_SHORTFALL_MS));
  }

  get periodFrames(): number {
    return this.output.periodFrames;
  }

  get openStreams(): Stream[] {
    return [...this.streams].filter(({ isOpen }) => isOpen);
  }

  openStream(pid: number, options: StreamOptions): Stream {
    if (this.openStreams.length >= MAX_STREAMS) throw new FileError('EBUSY', `${MAX_STREAMS} streams are open`);
    const stream = new Stream(this.lastId + 1, pid, this, options);
    this.lastId++;
    this.streams.add(stream);
    return stream;
  }

  notify(): void {
    if (this.running) this.change.notify();
    else if (this.readyFrames() > 0) void this.run();
    else this.removeFinished();
  }

  private toFrames(ms: number): number {
    return msToFrames(ms, this.format.rate);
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
    for (let soundEnd = output.writtenPosition; output.heardPosition < soundEnd + this.toFrames(LINGER_MS);) {
      if (this.anyIsLate()) await this.waitForLate();
      const frames = this.readyFrames();
      if (frames > 0) {
        const bytes = this.mix(frames);
        this.monitor.publish(bytes);
        this.recording.publish(bytes);
        await output.write(bytes);
        soundEnd = output.writtenPosition;
      } else {
        for (const stream of this.streams) stream.mixInto(this.sum, this.periodFrames);
        this.monitor.rest();
        this.recording.rest();
        await output.rest(this.periodFrames);
      }
      this.sounding = frames > 0;
      const { writtenPosition, heardPosition } = output;
      for (const stream of this.streams) stream.advance(writtenPosition, heardPosition);
      this.removeFinished();
    }
    await output.sleep();
    this.running = false;
    this.notify();
  }

  private anyIsLate(): boolean {
    for (const stream of this.streams) if (stream.isLate(this.periodFrames)) return true;
    return false;
  }

  /** A late stream is worth waiting for while the device has sound to spare: no one else can hear that wait. */
  private async waitForLate(): Promise<void> {
    // Even with none to spare: after a stall of our own, the stream's next write has come and is yet to be read.
    if (this.output.spareMs <= 0) await nextTurn();
    while (this.anyIsLate() && this.output.spareMs > 0) await this.change.wait(this.output.spareMs);
  }

  /** The sum is rounded and saturated only once, after all gain. */
  private mix(frames: number): Buffer {
    const sum = this.sum.begin(frames);
    const announcements: Stream[] = [];
    for (const stream of this.streams) {
      if (stream.options.isAnnouncement) announcements.push(stream);
      else stream.mixInto(this.sum, frames);
    }
    this.levels.duck(sum, this.isAnnouncing(announcements), !this.sounding);
    for (const stream of announcements) stream.mixInto(this.sum, frames);
    this.levels.applyMix(sum, !this.sounding);
    // New each time, since a slow output may keep it.
    const bytes = Buffer.allocUnsafe(frames * frameBytes(this.format));
    packSamples(this.format, sum, bytes);
    return bytes;
  }

  private isAnnouncing(announcements: readonly Stream[]): boolean {
    const now = this.output.writtenPosition;
    if (announcements.some(({ readyFrames }) => readyFrames > 0)) this.announcedAt = now;
    else if (!announcements.some(({ isStarved }) => isStarved)) return false;
    return now - this.announcedAt < this.toFrames(DUCK_HOLD_MS);
  }

  private removeFinished(): void {
    for (const stream of this.streams) if (stream.isOver && this.streams.delete(stream)) stream.dispose();
  }
}
