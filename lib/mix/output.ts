import { errorMessage } from '../base/errors';
import { DEFAULT_FORMAT } from '../pcm/format';
import { ClockedDevice, nowhere } from './devices/clocked';
import { FRAME_BYTES, periodFor, type Device } from './devices/device';

const RETRY_MS = 500;

/**
 * The mixer's way out: the device in use or, while that has failed, the clock. Playing never fails.
 *
 * A device that starts is first filled with silence. So the delay is the same from the first frame on, and a writer
 * has all of the buffer to be late in.
 */
export class Output {
  /** All the frames so far, rests included. */
  writtenPosition = 0;
  /** The device, the stand-in, or undefined while asleep. */
  private active: Device | undefined;
  private readonly standIn = new ClockedDevice('null', nowhere(DEFAULT_FORMAT));
  private retry: Promise<void> | undefined;
  private retryAtMs = 0;
  /** Sound that the device must play before another failure counts as news. */
  private probationFrames = 0;
  private lastTurn: Promise<unknown> = Promise.resolve();

  constructor(
    public device: Device,
    /** The buffer that devices are asked for. */
    public bufferFrames: number,
    private readonly warn: (message: string) => void,
  ) {}

  get heardPosition(): number {
    return this.writtenPosition - (this.active?.delayFrames() ?? 0);
  }

  /** How long the next piece can be put off, and still leave the device enough to play meanwhile. */
  get spareFrames(): number {
    return this.active ? this.active.bufferedFrames() - (this.active.bufferFrames * 3) / 8 : 0;
  }

  /** Says that the device has failed, once for each spell of failure. */
  report(error: unknown): void {
    if (this.probationFrames <= 0) this.warn(`${errorMessage(error)}; sound is discarded until it works`);
    this.probationFrames = 2 * this.bufferFrames;
  }

  async wake(): Promise<void> {
    await this.retry;
    await this.inTurn(() => this.start());
  }

  sleep(): Promise<void> {
    return this.inTurn(async () => {
      this.active = undefined;
      await Promise.all([this.device.release(), this.standIn.release()]);
    });
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.inTurn(async () => {
      await this.play(bytes.length / FRAME_BYTES, (device) => device.write(bytes));
      if (this.active === this.device) this.probationFrames -= bytes.length / FRAME_BYTES;
    });
  }

  rest(frames: number): Promise<void> {
    return this.inTurn(() => this.play(frames, (device) => device.rest(frames)));
  }

  /** The old device plays out its buffer while the new one plays its first silence. If `next` fails, nothing changes. */
  async switchTo(next: Device): Promise<void> {
    if (next === this.device) return;
    try {
      await next.acquire(this.bufferFrames);
    } catch (error) {
      await next.close();
      throw error;
    }
    const old = this.device;
    let drained: Promise<void> | undefined;
    await this.inTurn(async () => {
      if (this.active === old) drained = old.drain().catch(() => undefined);
      this.device = next;
      this.probationFrames = 0;
      await (this.active ? this.begin(next) : next.release());
    });
    await Promise.all([drained, this.retry]);
    await old.close();
  }

  /** While playing, this costs a gap but no frame. */
  resize(bufferFrames: number): Promise<void> {
    return this.inTurn(async () => {
      if (bufferFrames === this.bufferFrames) return;
      this.bufferFrames = bufferFrames;
      if (!this.active) return;
      await this.active.drain().catch(() => undefined);
      await this.start();
    });
  }

  /** Whatever uses the device takes turns. */
  private inTurn(action: () => Promise<void>): Promise<void> {
    const turn = this.lastTurn.then(action);
    this.lastTurn = turn.catch(() => undefined);
    return turn;
  }

  private async start(): Promise<void> {
    try {
      await this.device.acquire(this.bufferFrames);
    } catch (error) {
      return this.fail(error);
    }
    await this.begin(this.device);
  }

  private async begin(device: Device): Promise<void> {
    this.active = device;
    const frames = Math.max(0, device.bufferFrames - periodFor(device.bufferFrames) - device.bufferedFrames());
    await this.play(frames, (active) => active.rest(frames));
  }

  private async play(frames: number, action: (device: Device) => Promise<void>): Promise<void> {
    if (this.active === this.standIn && performance.now() >= this.retryAtMs) {
      this.retry ??= this.reacquire().finally(() => (this.retry = undefined));
    }
    try {
      await action(this.active!);
    } catch (error) {
      await this.fail(error);
      await action(this.standIn);
    }
    this.writtenPosition += frames;
  }

  private async fail(error: unknown): Promise<void> {
    this.report(error);
    this.retryAtMs = performance.now() + RETRY_MS;
    await Promise.all([this.device.release(), this.standIn.acquire(this.bufferFrames)]);
    await this.begin(this.standIn);
  }

  /** Runs beside the playing, since a device can take seconds to refuse. */
  private async reacquire(): Promise<void> {
    const { device } = this;
    try {
      await device.acquire(this.bufferFrames);
    } catch {
      this.retryAtMs = performance.now() + RETRY_MS;
      return;
    }
    await this.inTurn(async () => {
      if (device === this.device && this.active === this.standIn) await this.begin(device);
      else if (this.active !== device) await device.release();
    });
  }
}
