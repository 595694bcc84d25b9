import { join } from 'node:path';
import type { Worker } from 'node:worker_threads';
import { startThread } from '../../base/thread';
import { Condition } from '../../base/condition';
import { AudioError, errorCode, ioError } from '../../base/errors';
import { FRAME_BYTES, framesToMs, msToFrames } from '../../mix/devices/device';
import { Pacer } from '../../mix/devices/pacer';
import type { Output, OutputListener } from '../output';
import { MixerControls } from './controls';
import { reachMixer, type MixerAddress } from './files';
import type { Reply, Request, Setup } from './worker';

/** How often the stream is looked at, for a pause that was made in the mixer. */
const WATCH_MS = 250;

/** The device's health is read at every so many of those, since a read costs as much as a second of playing. */
const WATCHES_PER_STATUS = 8;

const FLUSH_RETRY_MS = 100;

/** How often the mixer is asked for its delay, while that must be exact. */
const TIMING_MS = 200;

const sharedWord = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));

const nameOf = ({ kind, path }: MixerAddress): string => (kind === 'mount' ? join(path, 'audio') : path);

/**
 * One stream of a mixfs. The mixer takes only a few hundredths of a second in advance, so the buffer is here,
 * and a thread of its own writes it: loading a codec on the main thread then makes no gap.
 */
export class MixerOutput implements Output {
  private readonly shared: Setup;
  private worker: Worker | undefined;
  private readonly change = new Condition();
  private readonly answered = new Condition();
  /** Stands for the sound that the mixer has taken and not yet played. */
  private readonly inMixer = new Pacer();
  private mostInMixer: number;
  /** The part of that which a pause keeps in the mixer. */
  private pausedFrames = 0;
  /** Sent to the thread since the last drop, and not yet written. */
  private queuedFrames = 0;
  private unanswered = 0;
  private failure: Error | undefined;
  private isHeld = false;
  private holds = 0;
  private hasMoved = false;
  private deviceFailure: string | undefined;
  private watcher: NodeJS.Timeout | undefined;
  private isReleased = false;
  private timedAtMs = -Infinity;
  needsExactDelay = false;

  private constructor(
    private readonly address: MixerAddress,
    private readonly controls: MixerControls,
    private readonly listener: OutputListener,
    readonly bufferFrames: number,
    private readonly delayOfMixer: number,
  ) {
    this.mostInMixer = 2 * delayOfMixer;
    this.shared = { address, held: sharedWord(), drops: sharedWord() };
  }

  static async open(address: MixerAddress, bufferFrames: number, listener: OutputListener): Promise<MixerOutput> {
    let controls: MixerControls | undefined;
    let output: MixerOutput | undefined;
    try {
      controls = new MixerControls(await reachMixer(address));
      const opened = (output = new MixerOutput(
        address,
        controls,
        listener,
        bufferFrames,
        await controls.delayFrames(),
      ));
      await controls.findStream(() => opened.start());
      opened.watch(WATCHES_PER_STATUS - 1);
      return opened;
    } catch (error) {
      await output?.worker?.terminate();
      await controls?.close();
      const isOtherServer = controls && address.kind === 'socket' && errorCode(error) === 'ENOENT';
      throw ioError(`cannot open ${nameOf(address)}`, isOtherServer ? 'it is not the socket of a mixfs' : error);
    }
  }

  async write(bytes: Uint8Array): Promise<void> {
    const isTimed = this.needsExactDelay && performance.now() - this.timedAtMs >= TIMING_MS;
    if (isTimed) this.timedAtMs = performance.now();
    this.send({ bytes, drops: this.drops, timedId: isTimed ? this.controls.id : undefined });
    this.queuedFrames += bytes.length / FRAME_BYTES;
    await this.fallTo(this.bufferFrames);
  }

  delayFrames(): number {
    return this.queuedFrames + this.pausedFrames + this.inMixer.bufferedFrames();
  }

  async drain(): Promise<void> {
    const { drops } = this;
    await this.fallTo(0);
    while (drops === this.drops && this.delayFrames() > 0) {
      await this.change.wait(this.isHeld ? undefined : framesToMs(this.delayFrames()));
    }
  }

  async drop(): Promise<void> {
    const hasSound = this.delayFrames() > 0;
    Atomics.add(this.shared.drops, 0, 1);
    this.queuedFrames = this.pausedFrames = 0;
    this.change.notify();
    // A write that was on its way may arrive after a flush, so the last flush must come after the last answer.
    for (let isFlushed = !hasSound; !isFlushed;) {
      isFlushed = this.unanswered === 0;
      if (!(await this.controls.command('flush'))) return;
      this.inMixer.clear();
      if (this.unanswered > 0) await this.answered.wait(FLUSH_RETRY_MS);
    }
  }

  /** It pauses our stream in the mixer, so that either side can undo the other's pause. */
  hold(isHeld: boolean): void {
    if (isHeld === this.isHeld) return;
    this.setHeld(isHeld);
    const holds = ++this.holds;
    if (!isHeld) this.holdThread(false);
    void this.controls.command(isHeld ? 'pause' : 'resume').then((isDone) => {
      if (isHeld && !isDone && holds === this.holds) this.holdThread(true);
    });
  }

  /** The mixer plays what it has taken, unless that was dropped, before it lets the file close. */
  async release(): Promise<void> {
    this.isReleased = true;
    clearTimeout(this.watcher);
    this.holds++;
    await this.drop();
    this.holdThread(false);
    this.send('close');
    while (this.unanswered > 0) {
      const before = this.unanswered;
      await this.answered.wait(FLUSH_RETRY_MS);
      // A paused stream of an older mixer holds its write for ever, and a thread in a write cannot be ended.
      if (this.unanswered === before && (await this.controls.isPaused())) await this.controls.command('stop');
    }
    if (this.inMixer.dryFrames() > 0) await this.checkDevice();
    await this.controls.close();
    await this.worker!.terminate();
  }

  private get drops(): number {
    return Atomics.load(this.shared.drops, 0);
  }

  private async start(): Promise<void> {
    this.worker = startThread(`${__dirname}/worker.js`, { workerData: this.shared });
    this.worker.on('message', (reply: Reply) => this.receive(reply));
    this.unanswered++;
    await this.answered.until(() => this.unanswered === 0);
    if (this.failure) throw this.failure;
  }

  private send(request: Request): void {
    this.worker!.postMessage(request);
    this.unanswered++;
  }

  private async fallTo(frames: number): Promise<void> {
    await this.change.until(() => this.queuedFrames <= frames || this.failure !== undefined);
    if (!this.failure) return;
    const code = errorCode(this.failure);
    const name = nameOf(this.address);
    if (code === 'EPIPE') throw new AudioError('io', `${name}: the stream was stopped in the mixer`, code);
    const hasEnded = ['ENOTCONN', 'ECONNABORTED', 'ENODEV'].includes(code ?? '');
    throw hasEnded ? new AudioError('io', `${name}: the mixer has ended`, code) : ioError(name, this.failure);
  }

  private receive({ piece, heardAtMs, failure }: Reply): void {
    this.unanswered--;
    if (failure) this.failure ??= Object.assign(new Error(), failure);
    if (piece?.drops === this.drops) {
      const frames = piece.sizeInBytes / FRAME_BYTES;
      this.hasMoved = true;
      this.queuedFrames -= frames;
      // The limit keeps a card whose clock runs fast from adding up to a delay that is not there.
      const room = this.mostInMixer - this.inMixer.bufferedFrames() - this.pausedFrames;
      if (this.isHeld) this.pausedFrames += Math.min(frames, room);
      else if (heardAtMs === undefined) this.inMixer.add(Math.min(frames, room));
      else this.setDelay(msToFrames(Math.max(0, heardAtMs - performance.now())));
    }
    this.answered.notify();
    this.change.notify();
    // The buffer runs down from the moment of a resume, so that cannot wait for the next look.
    if (this.isHeld && !this.isReleased) void this.followPause();
  }

  /** As the mixer gave it, which may be far more than its buffer if its card waits for rooms. */
  private setDelay(frames: number): void {
    this.inMixer.clear();
    this.inMixer.add(frames);
    this.mostInMixer = frames + 2 * this.delayOfMixer;
  }

  /** What is in the device's buffer plays on through a pause, and what is in the stream's queue waits. */
  private setHeld(isHeld: boolean): void {
    const frames = this.inMixer.bufferedFrames() + this.pausedFrames;
    this.isHeld = isHeld;
    this.pausedFrames = isHeld ? Math.max(0, frames - this.delayOfMixer) : 0;
    this.inMixer.clear();
    this.inMixer.add(frames - this.pausedFrames);
    this.change.notify();
  }

  /** For a mixer that would not pause the stream. */
  private holdThread(isHeld: boolean): void {
    Atomics.store(this.shared.held, 0, Number(isHeld));
    Atomics.notify(this.shared.held, 0);
  }

  private watch(count: number): void {
    if (this.isReleased) return;
    const look = async (): Promise<void> => {
      const { hasMoved } = this;
      this.hasMoved = false;
      if (hasMoved && count % WATCHES_PER_STATUS === 0) await this.checkDevice();
      // A stream that takes sound is not paused, and a paused one answers its write when it is resumed.
      if (this.isHeld ? this.unanswered === 0 : !hasMoved) await this.followPause();
    };
    this.watcher = setTimeout(() => void look().then(() => this.watch(count + 1)), WATCH_MS);
  }

  /** Takes up a pause or a resume that was made in the mixer. */
  private async followPause(): Promise<void> {
    const { holds } = this;
    const isPaused = await this.controls.isPaused();
    const isStale = holds !== this.holds || this.isReleased || Atomics.load(this.shared.held, 0) !== 0;
    if (isStale || isPaused === this.isHeld) return;
    this.setHeld(isPaused);
    this.listener.onHold(isPaused);
  }

  private async checkDevice(): Promise<void> {
    const reason = await this.controls.deviceFailure();
    if (reason !== undefined && this.deviceFailure === undefined) this.listener.onDeviceFailure(reason);
    this.deviceFailure = reason;
  }
}
