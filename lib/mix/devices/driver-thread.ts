import type { Worker } from 'node:worker_threads';
import { startThread } from '../../base/thread';
import { unsupported } from '../../base/errors';
import type { Driver } from './driver';
import type { Operations, Reply, Request } from './driver-worker';

/** Time is counted in ticks and not by the clock, so that time for which this process was stopped is not held against a call. */
const TICK_MS = 250;

/** How long each call may take. Someone waits for the controls; reads and writes have limits of their own, below these. */
const PATIENCE_MS: Record<keyof Operations, number> = {
  load: Infinity,
  open: 2500,
  openCapture: 5000,
  write: 4000,
  read: 8000,
  drop: 2500,
  close: 2500,
  playbackNames: 2500,
  readControls: 500,
  writeControl: 1000,
};

const MISSING: Record<Driver, string> = {
  alsa: 'a sound card needs libasound: install libasound2 (Debian) or alsa-lib (Fedora)',
  ao: 'it needs libao: install libao4 (Debian) or libao (Fedora, Homebrew)',
};

interface Waiter {
  readonly name: keyof Operations;
  resolve(value: unknown): void;
  reject(error: Error): void;
}

export class NoAnswer extends Error {
  override message = 'it does not answer';
}

const ignored = (name: keyof Operations): Waiter => ({ name, resolve: () => undefined, reject: () => undefined });

const spare: Record<Driver, DriverThread[]> = { alsa: [], ao: [] };

const threads: DriverThread[] = [];

/** A thread that calls libasound or libao, so that neither a card nor a hung sound server can block the caller's. */
export class DriverThread {
  private worker: Worker | undefined;
  private readonly waiting: Waiter[] = [];
  private watchdog: NodeJS.Timeout | undefined;
  private silentMs = 0;
  /** A call has been given up on. Until it returns, every other fails at once. */
  private isHung = false;

  constructor(private readonly driver: Driver) {
    threads.push(this);
  }

  /** Node waits at exit for such a thread, perhaps for ever. */
  static get isAnyHung(): boolean {
    return threads.some(({ isHung }) => isHung);
  }

  /** Threads are used again and never ended: one that is inside a C call cannot be. */
  static take(driver: Driver): DriverThread {
    return spare[driver].pop() ?? new DriverThread(driver);
  }

  /** False if it is hung, and so of no use to anyone else. */
  giveBack(): boolean {
    if (!this.isHung) spare[this.driver].push(this);
    return !this.isHung;
  }

  call<Name extends keyof Operations>(
    name: Name,
    ...parameters: Parameters<Operations[Name]>
  ): Promise<ReturnType<Operations[Name]>> {
    return new Promise((resolve, reject) => {
      if (this.isHung) return reject(new NoAnswer());
      if (!this.worker) this.start();
      this.post([name, ...parameters], { name, resolve, reject });
    });
  }

  private post(request: Request, waiter: Waiter): void {
    this.waiting.push(waiter);
    // This timer is also what keeps the process alive during a call. It runs on between calls that come in a row.
    (this.watchdog ??= setInterval(() => this.tick(), TICK_MS)).ref();
    this.worker!.postMessage(request);
  }

  private start(): void {
    const worker = (this.worker = startThread(`${__dirname}/driver-worker.js`, {
      trackUnmanagedFds: false,
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
    }));
    worker.on('message', (reply: Reply) => this.receive(reply));
    worker.on('error', (error) => {
      this.worker = undefined;
      this.isHung = false;
      for (const waiter of this.waiting.splice(0)) waiter.reject(error);
    });
    worker.unref();
    this.post(['load', this.driver], ignored('load'));
  }

  private receive(reply: Reply): void {
    const waiter = this.waiting.shift();
    if ('value' in reply) waiter?.resolve(reply.value);
    else if (reply.code === 'ENOLIBRARY') waiter?.reject(unsupported(MISSING[this.driver]));
    else waiter?.reject(reply.code === 'ENODRIVER' ? unsupported(reply.failure) : new Error(reply.failure));
    // Callers that gave up on this thread take its card for closed.
    if (this.isHung) this.post(['close'], ignored('close'));
    this.isHung = false;
    this.silentMs = 0;
    if (this.waiting.length === 0) this.watchdog?.unref();
  }

  private tick(): void {
    const first = this.waiting[0];
    if (first && (this.silentMs += TICK_MS) <= PATIENCE_MS[first.name]) return;
    this.isHung = first !== undefined;
    for (const waiter of this.waiting) waiter.reject(new NoAnswer());
    clearInterval(this.watchdog);
    this.watchdog = undefined;
  }
}
