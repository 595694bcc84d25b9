import type { Runtime } from '../engine/backend';
import { Condition } from '../base/condition';
import { frameBytes, type PcmFormat } from '../pcm/format';
import { framesToMs, msToFrames, periodFor, type Device } from './devices/device';
import { Pacer } from './devices/pacer';
import { Feed, type FeedHost } from './feed';

export interface OutputSettings {
  /** Of the mix. */
  readonly format: PcmFormat;
  readonly runtime: Runtime;
  readonly warn: (message: string) => void;
}

/** Resolves with `work`, or after `ms` if that is sooner. */
async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  const done = new Condition();
  void work.then(() => done.notify());
  await done.wait(ms);
}

/**
 * The mixer's way out: the devices that are on. Playing never fails.
 *
 * A device that is alone sets the pace, so that every frame reaches it as it is. The clock sets it for several, and for
 * one that has failed or stalled. Frames in this file are those of the mix.
 */
export class Output implements FeedHost {
  /** All the frames so far, rests included. */
  writtenPosition = 0;
  /** Whether cards are delayed to play in step with rooms. */
  keepsInStep = true;
  /** Those that are on. There is always one. */
  feeds: readonly Feed[];
  private readonly known = new Map<Device, Feed>();
  private readonly clock: Pacer;
  private readonly rate: number;
  private isAwake = false;
  private lastTurn: Promise<void> = Promise.resolve();

  constructor(
    device: Device,
    /** The buffer that devices are asked for. */
    public bufferMs: number,
    readonly settings: OutputSettings,
  ) {
    this.rate = settings.format.rate;
    this.clock = new Pacer(this.rate);
    this.feeds = [this.feedOf(device)];
  }

  get devices(): Device[] {
    return this.feeds.map(({ device }) => device);
  }

  get isShared(): boolean {
    return this.feeds.length > 1;
  }

  get cardLagMs(): number | undefined {
    const rooms = this.keepsInStep ? this.feeds.find(({ device }) => device.timing === 'rooms') : undefined;
    return rooms?.isPlaying ? (rooms.lateMs ?? rooms.device.latencyMs) : undefined;
  }

  get periodFrames(): number {
    return periodFor(this.bufferFrames, this.rate);
  }

  /** By the last of the devices that keep up. */
  get heardPosition(): number {
    const keepsUp = (feed: Feed): boolean => feed.isPlaying && !feed.isStalled && !(this.isShared && feed.isBehind);
    const delays = this.feeds.filter(keepsUp).map(({ delayMs }) => msToFrames(delayMs, this.rate));
    return this.writtenPosition - Math.max(this.clock.bufferedFrames(), ...delays);
  }

  /** How long the next piece can be put off, and still leave the devices enough to play meanwhile. */
  get spareMs(): number {
    const { device } = this.feeds[0]!;
    const grantedMs = this.isShared ? this.bufferMs : framesToMs(device.bufferFrames, device.input.rate);
    return framesToMs(this.clock.bufferedFrames(), this.rate) - (grantedMs * 3) / 8;
  }

  private get bufferFrames(): number {
    return msToFrames(this.bufferMs, this.rate);
  }

  /** The device that sets the pace, if one does. A file that is slow is waited for, since it has no time to keep. */
  private get leader(): Feed | undefined {
    const feed = this.feeds[0]!;
    return this.isShared || !feed.isPlaying || (feed.device.timing === 'card' && feed.isStalled) ? undefined : feed;
  }

  /** Throws if the mix cannot be converted for the device. */
  feedOf(device: Device): Feed {
    if (!this.known.has(device)) this.known.set(device, new Feed(device, this));
    return this.known.get(device)!;
  }

  wake(): Promise<void> {
    return this.inTurn(() => this.start());
  }

  sleep(): Promise<void> {
    return this.inTurn(() => {
      this.isAwake = false;
      for (const feed of this.feeds) void feed.stop();
    });
  }

  /** `bytes` must never be changed. */
  write(bytes: Uint8Array): Promise<void> {
    return this.inTurn(() => this.play(bytes.length / frameBytes(this.settings.format), bytes));
  }

  rest(frames: number): Promise<void> {
    return this.inTurn(() => this.play(frames));
  }

  /**
   * Plays on these devices from now on. One that is turned off plays out its buffer while a new one plays its first
   * silence. If one of them cannot be opened, nothing changes.
   */
  async use(devices: readonly Device[]): Promise<void> {
    const next = devices.map((device) => this.feedOf(device));
    if (next.length === this.feeds.length && next.every((feed, i) => feed === this.feeds[i])) return;
    const added = next.filter((feed) => !this.feeds.includes(feed));
    const removed = this.feeds.filter((feed) => !next.includes(feed));
    try {
      for (const feed of added) await feed.open();
    } catch (error) {
      for (const feed of added) void feed.stop({ close: true });
      throw error;
    }
    let stopped: Promise<unknown> | undefined;
    await this.inTurn(() => {
      this.feeds = next;
      stopped = this.playOut(removed, true);
      for (const feed of added) void (this.isAwake ? feed.start(this.clock.add(0), true) : feed.stop());
    });
    await stopped;
  }

  /** While playing, this costs a gap but no frame. */
  async resize(bufferMs: number): Promise<void> {
    if (bufferMs === this.bufferMs) return;
    await this.inTurn(async () => {
      if (this.isAwake) await this.playOut(this.feeds, false);
      this.bufferMs = bufferMs;
      if (this.isAwake) await this.start();
    });
  }

  /** Playing and changing the devices take turns. */
  private inTurn(action: () => Promise<void> | void): Promise<void> {
    return (this.lastTurn = this.lastTurn.then(action));
  }

  /** Waits for no device for longer than it should take. */
  private playOut(feeds: readonly Feed[], close: boolean): Promise<unknown> {
    return Promise.all(
      feeds.map((feed) => {
        const limitMs = feed.isStalled || feed.isBehind ? 0 : feed.delayMs + 2 * feed.patienceMs;
        return atMost(limitMs, feed.stop({ drain: true, close }));
      }),
    );
  }

  private async start(): Promise<void> {
    this.isAwake = true;
    this.clock.clear();
    this.clock.add(this.bufferFrames - this.periodFrames);
    const started = Promise.all(this.feeds.map((feed) => feed.start(this.clock.add(0))));
    const { leader } = this;
    if (leader) await (leader.device.timing === 'card' ? atMost(leader.patienceMs, started) : started);
    this.followLeader();
  }

  private async play(frames: number, bytes?: Uint8Array): Promise<void> {
    const piece = { bytes, lengthMs: framesToMs(frames, this.rate), dueMs: this.clock.add(frames) };
    const { leader } = this;
    for (const feed of this.feeds) {
      // A device that has fallen behind catches up in the rests.
      if (bytes || !(feed === leader ? feed.backlogMs > 0 : feed.isBehind)) feed.play(piece);
    }
    // One piece out for one in, so that what piled up during a stall holds no writer up afterwards.
    if (leader?.isPlaying) await leader.progress.wait(leader.device.timing === 'card' ? leader.patienceMs : undefined);
    if (!leader || !this.followLeader()) await this.clock.fallTo(this.bufferFrames - this.periodFrames);
    this.writtenPosition += frames;
  }

  /** Sets the clock by the device that leads. False if none does. */
  private followLeader(): boolean {
    const { leader } = this;
    if (!leader) return false;
    this.clock.clear();
    this.clock.add(msToFrames(leader.bufferedMs, this.rate));
    return true;
  }
}
