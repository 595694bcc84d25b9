import { constants } from 'node:fs';
import { open, readFile, readlink, writeFile, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { Condition } from '../base/condition';
import { AudioError, ioError } from '../base/errors';
import { FRAME_BYTES, framesToMs } from '../mix/devices/device';
import { Pacer } from '../mix/devices/pacer';
import type { Piece, Reply, Setup } from './mixer-worker';
import type { Output } from './output';

const CLOSE_POLL_MS = 100;

const sharedWord = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));

/**
 * One stream of a mounted mixfs. The mixer takes only a few hundredths of a second in advance, so the buffer is here,
 * and a thread of its own writes it: loading a codec on the main thread then makes no gap.
 */
export class MixerOutput implements Output {
  private readonly shared: Setup;
  private readonly worker: Worker;
  private readonly change = new Condition();
  /** Stands for the sound that the mixer has taken and not yet played. */
  private readonly inMixer = new Pacer();
  /** Sent to the thread since the last drop, and not yet written. */
  private queuedFrames = 0;
  private unansweredPieces = 0;
  private failure: AudioError | undefined;

  private constructor(
    private readonly path: string,
    private readonly file: FileHandle,
    readonly bufferFrames: number,
    private readonly mixerFrames: number,
  ) {
    this.shared = { fd: file.fd, held: sharedWord(), drops: sharedWord() };
    // Left to itself, a Worker opens our stdout and stderr as streams, which makes a pipe non-blocking.
    const options = { workerData: this.shared, execArgv: [], stdout: true, stderr: true };
    this.worker = new Worker(`${__dirname}/mixer-worker.js`, options);
    this.worker.on('message', (reply: Reply) => this.receive(reply));
  }

  static async open(path: string, bufferFrames: number): Promise<MixerOutput> {
    try {
      const delay = /^delay (\d+)$/m.exec(await readFile(join(dirname(path), 'volume'), 'utf8'))?.[1];
      // The stream's queue and the device's buffer are each about as long as the delay.
      return new MixerOutput(path, await open(path, constants.O_WRONLY), bufferFrames, 2 * Number(delay ?? 0));
    } catch (error) {
      throw ioError(`cannot open ${path}`, error);
    }
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.worker.postMessage({ bytes, drops: this.drops } satisfies Piece);
    this.queuedFrames += bytes.length / FRAME_BYTES;
    this.unansweredPieces++;
    await this.fallTo(this.bufferFrames);
  }

  delayFrames(): number {
    return this.queuedFrames + this.inMixer.bufferedFrames();
  }

  async drain(): Promise<void> {
    const { drops } = this;
    await this.fallTo(0);
    while (drops === this.drops && this.delayFrames() > 0) await this.change.wait(framesToMs(this.delayFrames()));
  }

  drop(): Promise<void> {
    Atomics.add(this.shared.drops, 0, 1);
    this.queuedFrames = 0;
    this.change.notify();
    return Promise.resolve();
  }

  hold(isHeld: boolean): void {
    Atomics.store(this.shared.held, 0, Number(isHeld));
    Atomics.notify(this.shared.held, 0);
  }

  /** The mixer plays what it has taken before it lets the file close. */
  async release(): Promise<void> {
    await this.drop();
    this.hold(false);
    while (this.unansweredPieces > 0) {
      const before = this.unansweredPieces;
      await this.change.wait(CLOSE_POLL_MS);
      if (this.unansweredPieces === before) await this.stopStream().catch(() => undefined);
    }
    await this.file.close().catch(() => undefined);
    await this.worker.terminate();
  }

  private get drops(): number {
    return Atomics.load(this.shared.drops, 0);
  }

  private async fallTo(frames: number): Promise<void> {
    while (this.queuedFrames > frames && !this.failure) await this.change.wait();
    if (this.failure) throw this.failure;
  }

  private receive(reply: Reply): void {
    this.unansweredPieces--;
    if ('failure' in reply) {
      const hasEnded = ['ENOTCONN', 'ECONNABORTED', 'ENODEV'].includes(reply.code ?? '');
      this.failure ??= new AudioError(
        'io',
        `${this.path}: ${hasEnded ? 'the mixer has ended' : reply.failure}`,
        reply.code,
      );
    } else {
      const frames = reply.sizeInBytes / FRAME_BYTES;
      if (reply.drops === this.drops) this.queuedFrames -= frames;
      // The limit keeps a card whose clock runs fast from adding up to a delay that is not there.
      if (reply.isWritten) this.inMixer.add(Math.min(frames, this.mixerFrames - this.inMixer.bufferedFrames()));
    }
    this.change.notify();
  }

  /** A stream that someone paused in `streams` holds its write for ever, and a thread in a write cannot be ended. */
  private async stopStream(): Promise<void> {
    const streams = join(dirname(this.path), 'streams');
    const ours = new RegExp(`^(\\d+) paused \\S+ \\S+ \\S+ ${Number(await readlink('/proc/self'))} `, 'm');
    const id = ours.exec(await readFile(streams, 'utf8'))?.[1];
    if (id) await writeFile(streams, `stop ${id}\n`, { flag: 'r+' });
  }
}
