import { unsupported } from '../../base/errors';
import type { Node } from '../../fs/tree';
import { DEFAULT_FORMAT, frameBytes, type PcmFormat } from '../../pcm/format';
import { DEFAULT_BUFFER_MS, msToFrames, periodFor, type Control, type Device } from './device';
import { Pacer } from './pacer';

/** Where a device that has no pace of its own sends its sound. */
export interface Outlet {
  /** What `send` takes, if not the default format. */
  readonly format?: PcmFormat;
  /** Given if its listeners all play a frame exactly this long after it is due. Cards are delayed to match. */
  readonly latencyMs?: number;
  /** What it adds to the root of a mixer's tree. */
  readonly files?: readonly Node[];
  /** Called for every `acquire`, so it may be open already. */
  open(): Promise<void>;
  /**
   * `gapFrames` is the time that passed with no sound before these bytes, and `dueMs` is when the first of them leaves
   * the buffer, on the clock of `performance.now()`. The bytes are valid until the promise is settled.
   */
  send(bytes: Uint8Array, gapFrames: number, dueMs: number): Promise<void>;
  close(): Promise<void>;
}

const done = (): Promise<void> => Promise.resolve();

export const nowhere = (format: PcmFormat): Outlet => ({ format, open: done, send: done, close: done });

/** A device paced by the clock. Sound goes to the outlet as it enters the buffer. */
export class ClockedDevice implements Device {
  readonly input: PcmFormat;
  readonly format: PcmFormat;
  readonly timing: 'rooms' | undefined;
  readonly files: readonly Node[] | undefined;
  bufferFrames = msToFrames(DEFAULT_BUFFER_MS);
  private readonly pacer: Pacer;
  private gapFrames = 0;
  private drops = 0;

  constructor(
    readonly name: string,
    private readonly outlet: Outlet,
  ) {
    this.input = this.format = outlet.format ?? DEFAULT_FORMAT;
    this.timing = outlet.latencyMs === undefined ? undefined : 'rooms';
    this.files = outlet.files;
    this.pacer = new Pacer(this.input.rate);
  }

  get latencyMs(): number | undefined {
    return this.outlet.latencyMs;
  }

  async acquire(bufferFrames: number): Promise<void> {
    this.bufferFrames = bufferFrames;
    await this.outlet.open();
  }

  async write(bytes: Uint8Array): Promise<void> {
    const step = periodFor(this.bufferFrames, this.input.rate) * frameBytes(this.input);
    for (let at = 0, drops = this.drops; at < bytes.length && drops === this.drops; at += step) {
      const piece = bytes.subarray(at, at + step);
      const gapFrames = this.gapFrames + this.pacer.dryFrames();
      this.gapFrames = 0;
      const dueMs = this.pacer.add(piece.length / frameBytes(this.input));
      await this.outlet.send(piece, gapFrames, dueMs);
      await this.room();
    }
  }

  rest(frames: number): Promise<void> {
    this.gapFrames += this.pacer.dryFrames() + frames;
    this.pacer.add(frames);
    return this.room();
  }

  delayFrames(): number {
    return this.pacer.bufferedFrames(this.outlet.latencyMs);
  }

  bufferedFrames(): number {
    return this.pacer.bufferedFrames();
  }

  drain(): Promise<void> {
    return this.pacer.fallTo(0, this.outlet.latencyMs);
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
    return this.pacer.fallTo(this.bufferFrames - periodFor(this.bufferFrames, this.input.rate));
  }
}
