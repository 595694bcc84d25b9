import { unsupported } from '../../base/errors';
import { DEFAULT_FORMAT } from '../../pcm/format';
import { DEFAULT_BUFFER_MS, FRAME_BYTES, msToFrames, periodFor, type Control, type Device } from './device';
import { Pacer } from './pacer';

/** Where a device that has no pace of its own sends its sound. */
export interface Outlet {
  /** Called for every `acquire`, so it may be open already. */
  open(): Promise<void>;
  /** `gapFrames` is the time that passed with no sound before these bytes. */
  send(bytes: Uint8Array, gapFrames: number): Promise<void>;
  close(): Promise<void>;
}

const done = (): Promise<void> => Promise.resolve();

export const NOWHERE: Outlet = { open: done, send: done, close: done };

/** A device paced by the clock. Sound goes to the outlet as it enters the buffer. */
export class ClockedDevice implements Device {
  readonly format = DEFAULT_FORMAT;
  bufferFrames = msToFrames(DEFAULT_BUFFER_MS);
  private readonly pacer = new Pacer();
  private gapFrames = 0;
  private drops = 0;

  constructor(
    readonly name: string,
    private readonly outlet: Outlet,
  ) {}

  async acquire(bufferFrames: number): Promise<void> {
    this.bufferFrames = bufferFrames;
    await this.outlet.open();
  }

  async write(bytes: Uint8Array): Promise<void> {
    const step = periodFor(this.bufferFrames) * FRAME_BYTES;
    for (let at = 0, drops = this.drops; at < bytes.length && drops === this.drops; at += step) {
      const piece = bytes.subarray(at, at + step);
      const gapFrames = this.gapFrames + this.pacer.dryFrames();
      this.gapFrames = 0;
      this.pacer.add(piece.length / FRAME_BYTES);
      await this.outlet.send(piece, gapFrames);
      await this.room();
    }
  }

  rest(frames: number): Promise<void> {
    this.gapFrames += this.pacer.dryFrames() + frames;
    this.pacer.add(frames);
    return this.room();
  }

  delayFrames(): number {
    return this.pacer.bufferedFrames();
  }

  bufferedFrames(): number {
    return this.pacer.bufferedFrames();
  }

  drain(): Promise<void> {
    return this.pacer.fallTo(0);
  }

  drop(): Promise<void> {
    this.drops++;
    this.pacer.clear();
    return done();
  }

  release(): Promise<void> {
    return this.drop();
  }

  async close(): Promise<void> {
    await this.drop();
    await this.outlet.close();
  }

  controls(): Promise<Control[]> {
    return Promise.resolve([]);
  }

  setControl({ name }: Control): Promise<void> {
    return Promise.reject(unsupported(`${this.name} has no control '${name}'`));
  }

  private room(): Promise<void> {
    return this.pacer.fallTo(this.bufferFrames - periodFor(this.bufferFrames));
  }
}
