// The mix as internet radio. The server and its encoders have a thread of their own, since loading a codec or writing to
// hundreds of listeners would otherwise make a sound card wait.

import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { startThread } from '../../../base/thread';
import { AudioError, errorMessage, ioError } from '../../../base/errors';
import type { Runtime } from '../../../engine/backend';
import type { Address } from '../../../net/endpoint';
import { frameBytes, type PcmFormat } from '../../../pcm/format';
import type { Outlet } from '../clocked';
import { framesToMs, msToFrames, type Source } from '../device';
import { servedFormat } from '../served-format';
import type { Request, Report, Setup } from './worker';

/** How often listeners are sent silence while nothing plays. Without it they would take the stream for lost. */
const SILENCE_MS = 100;

/** More than this is owed only after the mixer was stopped, and listeners have waited it out already. */
const MAX_SILENCE_MS = 2000;

export class HttpOutlet implements Outlet {
  readonly format: PcmFormat;
  private worker: Worker | undefined;
  /** It runs while someone listens. */
  private silenceTimer: NodeJS.Timeout | undefined;
  /** When the frame after the last that was fed is due. */
  private endMs = 0;

  constructor(
    private readonly name: string,
    private readonly address: Address,
    private readonly source: Source,
    private readonly runtime: Runtime,
  ) {
    this.format = servedFormat(source.format);
  }

  async open(): Promise<void> {
    if (this.worker) return;
    const { name, address, format } = this;
    const workerData: Setup = { name, address, format, engine: this.runtime.engine };
    const worker = startThread(`${__dirname}/worker.js`, { workerData });
    const [first] = (await once(worker, 'message').catch((error: unknown) => {
      throw ioError(`cannot start ${name}`, error);
    })) as [Report];
    if (first.kind === 'trouble') {
      await worker.terminate();
      throw new AudioError('io', first.message);
    }
    this.worker = worker;
    worker.on('message', (report: Report) => {
      if (report.kind === 'trouble') this.source.warn(report.message);
      else if (this.worker === worker) this.setListened(report.hasListeners);
    });
    worker.on('error', (error) => {
      this.source.warn(`${name} has failed: ${errorMessage(error)}`);
      this.worker = undefined;
      this.setListened(false);
    });
  }

  send(bytes: Uint8Array, gapFrames: number, dueMs: number): Promise<void> {
    if (!this.worker) return Promise.reject(new AudioError('io', `cannot play on ${this.name}: its server has ended`));
    if (this.silenceTimer) {
      if (gapFrames > 0) this.feedSilenceUntil(dueMs);
      // A view would be cloned with all of the storage under it.
      this.feed(new Uint8Array(bytes));
    }
    this.endMs = dueMs + framesToMs(bytes.length / frameBytes(this.format), this.format.rate);
    return Promise.resolve();
  }

  async close(): Promise<void> {
    const { worker } = this;
    this.worker = undefined;
    this.setListened(false);
    if (!worker) return;
    worker.postMessage('end' satisfies Request);
    await once(worker, 'exit').catch(() => undefined);
  }

  private setListened(hasListeners: boolean): void {
    clearInterval(this.silenceTimer);
    this.silenceTimer = undefined;
    if (!hasListeners) return;
    this.endMs = Math.max(this.endMs, performance.now());
    this.silenceTimer = setInterval(() => this.feedSilenceUntil(performance.now()), SILENCE_MS);
  }

  private feedSilenceUntil(ms: number): void {
    this.endMs = Math.max(this.endMs, ms - MAX_SILENCE_MS);
    const frames = msToFrames(ms - this.endMs, this.format.rate);
    if (frames <= 0) return;
    this.endMs += framesToMs(frames, this.format.rate);
    this.feed(new Uint8Array(frames * frameBytes(this.format)));
  }

  private feed(bytes: Uint8Array): void {
    this.worker!.postMessage({ bytes, title: this.source.title } satisfies Request);
  }
}
