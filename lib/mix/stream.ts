import type { Runtime } from '../engine/backend';
import { FileError, type Call } from '../fs/tree';
import { ByteBuffer } from '../io/byte-buffer';
import { DEFAULT_FORMAT, type PcmFormat } from '../pcm/format';
import { framesToMs } from './devices/device';
import { Gain } from './gain';
import { HeaderReader, type Outcome } from './header-reader';
import { SampleQueue } from './sample-queue';
import type { Sum } from './sum';

/** What a stream needs of its mixer. Frames in this file are those of the mix. */
export interface Host {
  readonly format: PcmFormat;
  readonly runtime: Runtime;
  /** How much a stream may queue before its writer waits. */
  readonly leadFrames: number;
  /** How much is mixed at a time. */
  readonly periodFrames: number;
  /** Says that what the stream has to offer has changed. */
  notify(): void;
}

export interface StreamOptions {
  /** Without one, a header may give it. */
  readonly format?: PcmFormat;
  readonly isAnnouncement?: boolean;
  /** Told why, if what was written turns out not to be playable. After the close, the writer cannot be. */
  readonly onRefusal: (reason: string, isAfterClose: boolean) => void;
}

export type Mode = 'running' | 'paused' | 'stopped';

interface HeldWrite {
  /** What has yet to enter the queue. */
  rest: Uint8Array;
  readonly sizeInBytes: number;
  readonly resolve: (count: number) => void;
  readonly reject: (error: FileError) => void;
}

interface HeldFlush {
  /** A count of `mixedFrames`, known once the header reader has given all that it has. */
  endFrame?: number;
  /** Where that frame fell in the output, once it has been mixed. */
  position?: number;
  readonly resolve: () => void;
  readonly reject: (error: FileError) => void;
}

const stopped = (): FileError => new FileError('EPIPE', 'the stream was stopped');

/** One writer's sound on its way into the mix. */
export class Stream {
  readonly gain: Gain;
  mixedFrames = 0;
  /** Gaps in the sound, because the writer was late. */
  underruns = 0;
  isOpen = true;
  /** Called when a write may have become possible. */
  onWritable: (() => void) | undefined;
  private mode: Mode = 'running';
  /** `flowing`: it filled the last piece of the mix. `starved`: it fell short, though not by its writer's choice. */
  private supply: 'idle' | 'flowing' | 'starved' = 'idle';
  /** The writer has said that the sound ends with what is queued. */
  private ending = false;
  /** The writes that are held are being thrown away. */
  private discarding = false;
  /** What every write now gets. */
  private refusal: FileError | undefined;
  private readonly queue: SampleQueue;
  /** Between the writes and the queue, unless they are known to be raw. */
  private header: HeaderReader | undefined;
  private readonly writes: HeldWrite[] = [];
  private readonly kept = new ByteBuffer();
  private readonly flushes = new Set<HeldFlush>();
  /** Where the last mixed frame fell in the output: `pending` until that is known, and undefined once heard. */
  private endPosition: number | 'pending' | undefined;
  /** When its first frame would have been heard, had it always flowed as it does now. */
  private originMs: number | undefined;

  constructor(
    readonly id: number,
    public pid: number,
    private readonly host: Host,
    readonly options: StreamOptions,
  ) {
    this.gain = new Gain(host.format.rate);
    this.queue = new SampleQueue(options.format ?? DEFAULT_FORMAT, host.format, host.runtime);
    if (!options.format) this.header = new HeaderReader(this.queue, host.runtime, (outcome) => this.onHeader(outcome));
  }

  get state(): 'playing' | 'waiting' | 'paused' | 'stopped' {
    if (this.mode !== 'running') return this.mode;
    return this.readyFrames > 0 || this.endPosition !== undefined ? 'playing' : 'waiting';
  }

  get readyFrames(): number {
    return this.mode === 'running' ? this.queue.frames : 0;
  }

  /** How long until all that it has taken is heard. That is known only while it plays unbroken. */
  get delayMs(): number | undefined {
    const { originMs, queue, host } = this;
    if (this.supply !== 'flowing' || originMs === undefined) return undefined;
    const takenMs = framesToMs(this.mixedFrames + queue.frames + queue.heldFrames, host.format.rate);
    return Math.max(0, originMs + takenMs - performance.now());
  }

  /** It is closed, and has nothing more to play. */
  get isOver(): boolean {
    return !this.isOpen && this.readyFrames === 0 && !this.header?.isBusy;
  }

  /** Whether its sound has broken off only because the writer is late. */
  get isStarved(): boolean {
    return this.supply === 'starved';
  }

  /** Whether a write would return at once. */
  get isWritable(): boolean {
    return this.refusal !== undefined || (this.writes.length === 0 && this.roomInBytes > 0);
  }

  private get roomInBytes(): number {
    return this.header?.isBusy ? 0 : this.queue.bytesToReach(this.host.leadFrames);
  }

  /** Whether it is in the middle of a sound, and cannot yet give this many frames. */
  isLate(frames: number): boolean {
    const sounding = this.supply === 'flowing' || this.readyFrames > 0;
    return this.mode === 'running' && sounding && !this.ending && this.readyFrames < frames;
  }

  write(given: Uint8Array, call: Call): Promise<number> {
    if (this.refusal) return Promise.reject(this.refusal);
    if (call.nonBlocking && !this.isWritable) return Promise.reject(new FileError('EAGAIN'));
    const bytes = call.nonBlocking ? given.subarray(0, this.roomInBytes) : given;
    this.pid = call.pid || this.pid;
    this.ending = false;
    return new Promise((resolve, reject) => {
      const write = { rest: bytes, sizeInBytes: bytes.length, resolve, reject };
      this.writes.push(write);
      this.admit();
      if (write.rest.length > 0) {
        write.rest = this.keep(write.rest);
        call.interrupt = () => this.cutShort(write);
      }
      this.host.notify();
    });
  }

  /** Resolves once what is queued now has been heard, or at once where that may be never. */
  flush(call: Call): Promise<void> {
    this.ending = this.writes.length === 0;
    if (this.ending) this.header?.hurry();
    if (this.ending && this.supply === 'starved') this.supply = 'idle';
    return new Promise((resolve, reject) => {
      const flush = { resolve, reject };
      this.flushes.add(flush);
      call.interrupt = () => this.answer(flush);
      this.admit();
      this.host.notify();
    });
  }

  /** What is queued still plays, unless the stream is paused. */
  close(): void {
    this.isOpen = false;
    this.ending = true;
    this.refuse(stopped());
    this.header?.end();
    this.admit();
    this.host.notify();
  }

  /** Frees the resampler of a stream that is over. */
  dispose(): void {
    this.queue.clear();
  }

  /** A stream that was stopped stays so. */
  setMode(mode: Mode): void {
    if (this.mode === 'stopped') return;
    this.mode = mode;
    if (mode === 'stopped') this.refuse(stopped());
    if (mode !== 'running') this.fallSilent();
    this.host.notify();
  }

  /** Throws away what has been written and not yet mixed, the writes that wait included. */
  discard(): void {
    this.discarding = true;
    this.admit();
    this.fallSilent();
    this.host.notify();
  }

  /** Adds what it has, up to `frames`, to the sum. Falling short leaves silence. */
  mixInto(sum: Sum, frames: number): void {
    const count = Math.min(frames, this.readyFrames);
    if (count > 0) {
      if (this.supply === 'starved') this.underruns++;
      if (this.supply !== 'flowing') this.gain.settle();
      this.queue.mixInto(sum, count, this.gain);
      this.mixedFrames += count;
      this.endPosition = 'pending';
      this.supply = 'flowing';
      this.admit();
    }
    if (count < frames && this.supply === 'flowing') this.supply = this.ending ? 'idle' : 'starved';
  }

  /** Told after each piece of the mix: how many frames the output has taken in all, and how many have been heard. */
  advance(writtenPosition: number, heardPosition: number): void {
    if (this.endPosition === 'pending') this.endPosition = writtenPosition;
    const sinceOriginMs = framesToMs(this.mixedFrames - (writtenPosition - heardPosition), this.host.format.rate);
    this.originMs = this.supply === 'flowing' ? performance.now() - sinceOriginMs : undefined;
    for (const flush of this.flushes) {
      if (this.mixedFrames >= (flush.endFrame ?? Infinity)) flush.position ??= this.endPosition;
      if (flush.position !== undefined && heardPosition >= flush.position) this.answer(flush);
    }
    if (this.endPosition !== undefined && heardPosition >= this.endPosition) this.endPosition = undefined;
  }

  private onHeader(outcome: Outcome): void {
    if (outcome !== 'wants more') this.header = undefined;
    if (typeof outcome === 'object') {
      const refusal = new FileError('EINVAL', outcome.failure);
      this.options.onRefusal(outcome.failure, !this.isOpen);
      this.refuse(refusal);
      for (const { reject } of this.flushes) reject(refusal);
      this.flushes.clear();
      this.ending = true;
    }
    this.admit();
    this.host.notify();
  }

  /** Copies the bytes of a write that must wait. Most writers have one at a time, which then makes no garbage. */
  private keep(bytes: Uint8Array): Uint8Array {
    if (this.writes.length > 1) return Buffer.from(bytes);
    this.kept.clear();
    this.kept.append(bytes);
    return this.kept.bytes;
  }

  /**
   * Moves held writes into the queue as far as it has room, and answers those that are all in.
   * A write that the header reader has yet to finish with is not answered, since it may have to fail.
   */
  private admit(): void {
    while (!this.header?.isBusy) {
      if (this.discarding) this.queue.clear();
      const write = this.writes[0];
      if (write?.rest.length === 0) this.writes.shift()!.resolve(write.sizeInBytes);
      else if (write && this.roomInBytes > 0) this.take(write, this.roomInBytes);
      else return this.afterAdmitting();
    }
  }

  private afterAdmitting(): void {
    const { queue } = this;
    this.discarding = false;
    // Not sooner: a flush also comes when a child closes its copy of the descriptor, and the writer may yet go on.
    if (this.ending && queue.frames < this.host.periodFrames) queue.drain();
    for (const flush of this.flushes) {
      if (flush.endFrame !== undefined) continue;
      flush.endFrame = this.mixedFrames + queue.frames + (this.ending ? queue.heldFrames : 0);
      if (this.state !== 'playing') this.answer(flush);
    }
    if (this.onWritable && this.isWritable) this.onWritable();
  }

  private take(write: HeldWrite, sizeInBytes: number): void {
    (this.header ?? this.queue).push(write.rest.subarray(0, sizeInBytes));
    write.rest = write.rest.subarray(sizeInBytes);
  }

  /** Ctrl-Z interrupts a write too. Programs survive a short count, where EINTR or 0 would end many of them. */
  private cutShort(write: HeldWrite): void {
    const index = this.writes.indexOf(write);
    if (index < 0) return;
    this.writes.splice(index, 1);
    if (index > 0) return write.reject(new FileError('EINTR'));
    if (write.rest.length === write.sizeInBytes) this.take(write, 1);
    write.resolve(write.sizeInBytes - write.rest.length);
  }

  private answer(flush: HeldFlush): void {
    this.flushes.delete(flush);
    flush.resolve();
  }

  /** The silence that follows is no gap, and no close waits through it. */
  private fallSilent(): void {
    this.supply = 'idle';
    for (const flush of this.flushes) this.answer(flush);
  }

  private refuse(error: FileError): void {
    this.refusal ??= error;
    for (const { reject } of this.writes.splice(0)) reject(error);
    this.onWritable?.();
  }
}
