import { FileError, type Call } from '../fs/tree';
import { ByteBuffer } from '../io/byte-buffer';
import { FRAME_BYTES } from './devices/device';
import { Gain } from './gain';

/** What a stream needs of its mixer. */
export interface Host {
  /** How much a stream may queue before its writer waits. */
  readonly leadFrames: number;
  /** Says that what the stream has to offer has changed. */
  notify(): void;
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
  /** In the stream's own frames. */
  readonly endFrame: number;
  /** Where that frame fell in the output, once it has been mixed. */
  position?: number;
  readonly resolve: () => void;
}

/** One writer's sound on its way into the mix. */
export class Stream {
  readonly gain = new Gain();
  mixedFrames = 0;
  /** Gaps in the sound, because the writer was late. */
  underruns = 0;
  isOpen = true;
  private mode: Mode = 'running';
  /** `flowing`: it filled the last piece of the mix. `starved`: it fell short, though not by its writer's choice. */
  private supply: 'idle' | 'flowing' | 'starved' = 'idle';
  /** The writer has said that the sound ends with what is queued. */
  private ending = false;
  private readonly queue = new ByteBuffer();
  private readonly writes: HeldWrite[] = [];
  private readonly kept = new ByteBuffer();
  private readonly flushes = new Set<HeldFlush>();
  /** Where the last mixed frame fell in the output: `pending` until that is known, and undefined once heard. */
  private endPosition: number | 'pending' | undefined;

  constructor(
    readonly id: number,
    public pid: number,
    private readonly host: Host,
  ) {}

  get state(): 'playing' | 'waiting' | 'paused' | 'stopped' {
    if (this.mode !== 'running') return this.mode;
    return this.readyFrames > 0 || this.endPosition !== undefined ? 'playing' : 'waiting';
  }

  get readyFrames(): number {
    return this.mode === 'running' ? Math.floor(this.queue.length / FRAME_BYTES) : 0;
  }

  /** Whether it is in the middle of a sound, and cannot yet give this many frames. */
  isLate(frames: number): boolean {
    const sounding = this.supply === 'flowing' || this.readyFrames > 0;
    return this.mode === 'running' && sounding && !this.ending && this.readyFrames < frames;
  }

  write(bytes: Uint8Array, call: Call): Promise<number> {
    if (this.mode === 'stopped') return Promise.reject(new FileError('EPIPE', 'the stream was stopped'));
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
    if (this.ending && this.supply === 'starved') this.supply = 'idle';
    this.host.notify();
    if (this.state !== 'playing') return Promise.resolve();
    return new Promise((resolve) => {
      const flush = { endFrame: this.mixedFrames + this.readyFrames, resolve };
      this.flushes.add(flush);
      call.interrupt = () => {
        this.flushes.delete(flush);
        resolve();
      };
    });
  }

  /** What is queued still plays, unless the stream is paused. */
  close(): void {
    this.isOpen = false;
    this.ending = true;
    this.refuseWrites();
    this.host.notify();
  }

  /** A stream that was stopped stays so. */
  setMode(mode: Mode): void {
    if (this.mode === 'stopped') return;
    this.mode = mode;
    if (mode === 'stopped') this.refuseWrites();
    if (mode !== 'running') {
      this.supply = 'idle';
      for (const { resolve } of this.flushes) resolve();
      this.flushes.clear();
    }
    this.host.notify();
  }

  /** Adds what it has, up to `frames`, to the sum. Falling short leaves silence. */
  mixInto(sum: Float64Array, frames: number): void {
    const count = Math.min(frames, this.readyFrames);
    if (count > 0) {
      if (this.supply === 'starved') this.underruns++;
      if (this.supply !== 'flowing') this.gain.settle();
      this.addSamples(sum, count * 2);
      this.queue.drop(count * FRAME_BYTES);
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
    for (const flush of this.flushes) {
      if (this.mixedFrames >= flush.endFrame) flush.position ??= this.endPosition;
      if (flush.position === undefined || heardPosition < flush.position) continue;
      this.flushes.delete(flush);
      flush.resolve();
    }
    if (this.endPosition !== undefined && heardPosition >= this.endPosition) this.endPosition = undefined;
  }

  private addSamples(sum: Float64Array, count: number): void {
    const samples = new Int16Array(this.queue.storage, 0, count);
    let i = 0;
    for (; i < count && this.gain.isRamping; i += 2) {
      const factor = this.gain.next();
      sum[i]! += samples[i]! * factor;
      sum[i + 1]! += samples[i + 1]! * factor;
    }
    const { factor } = this.gain;
    for (; i < count; i++) sum[i]! += samples[i]! * factor;
  }

  /** Copies the bytes of a write that must wait. Most writers have one at a time, which then makes no garbage. */
  private keep(bytes: Uint8Array): Uint8Array {
    if (this.writes.length > 1) return Buffer.from(bytes);
    this.kept.clear();
    this.kept.append(bytes);
    return this.kept.bytes;
  }

  /** Moves held writes into the queue as far as it has room, and answers those that are all in. */
  private admit(): void {
    for (let write = this.writes[0]; write; write = this.writes[0]) {
      this.take(write, Math.max(0, this.host.leadFrames * FRAME_BYTES - this.queue.length));
      if (write.rest.length > 0) return;
      this.writes.shift();
      write.resolve(write.sizeInBytes);
    }
  }

  private take(write: HeldWrite, sizeInBytes: number): void {
    this.queue.append(write.rest.subarray(0, sizeInBytes));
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

  private refuseWrites(): void {
    for (const { reject } of this.writes.splice(0)) reject(new FileError('EPIPE', 'the stream was stopped'));
  }
}
