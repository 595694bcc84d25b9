import { Worker } from 'node:worker_threads';
import { errorCode, unsupported } from '../../base/errors';
import type { Operations, Reply, Request } from './alsa-worker';

/** Counted in ticks and not by the clock, so that time for which this process was stopped is not held against a call. */
const PATIENCE_TICKS = 5;
const TICK_MS = 1000;

interface Waiter {
  resolve(value: unknown): void;
  reject(error: Error): void;
}

const spare: AlsaThread[] = [];

/** A thread that calls libasound, so that neither a card nor a hung sound server can block the caller's. */
export class AlsaThread {
  private worker: Worker | undefined;
  private readonly waiting: Waiter[] = [];
  private watchdog: NodeJS.Timeout | undefined;
  private silentTicks = 0;
  /** The time that a busy machine takes to start the thread is not held against a call either. */
  private isReady = false;

  /** Threads are used again and never ended: one that is inside a C call cannot be. */
  static take(): AlsaThread {
    return spare.pop() ?? new AlsaThread();
  }

  private get hung(): boolean {
    return this.silentTicks >= PATIENCE_TICKS;
  }

  giveBack(): void {
    if (!this.hung) spare.push(this);
  }

  call<Name extends keyof Operations>(
    name: Name,
    ...parameters: Parameters<Operations[Name]>
  ): Promise<ReturnType<Operations[Name]>> {
    return new Promise((resolve, reject) => {
      if (this.hung) return reject(new Error('it does not answer'));
      this.post([name, ...parameters], { resolve, reject });
    });
  }

  private post(request: Request, waiter: Waiter): void {
    this.worker ??= this.start();
    this.waiting.push(waiter);
    // This timer is also what keeps the process alive during a call. It runs on between calls that come in a row.
    (this.watchdog ??= setInterval(() => this.tick(), TICK_MS)).ref();
    this.worker.postMessage(request);
  }

  private start(): Worker {
    const worker = new Worker(`${__dirname}/alsa-worker.js`, {
      execArgv: [],
      // Left to itself, a Worker opens our stdout and stderr as streams, which makes a pipe non-blocking.
      stdout: true,
      stderr: true,
      trackUnmanagedFds: false,
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
    });
    worker.on('message', (reply: Reply | 'ready') => (reply === 'ready' ? (this.isReady = true) : this.receive(reply)));
    worker.on('error', (error) => {
      const missing = unsupported('a sound card needs libasound: install libasound2 (Debian) or alsa-lib (Fedora)');
      this.worker = undefined;
      this.isReady = false;
      for (const waiter of this.waiting.splice(0)) waiter.reject(errorCode(error) === 'ENOLIBRARY' ? missing : error);
      this.silentTicks = 0;
    });
    worker.unref();
    return worker;
  }

  private receive(reply: Reply): void {
    const waiter = this.waiting.shift();
    if ('value' in reply) waiter?.resolve(reply.value);
    else waiter?.reject(new Error(reply.failure));
    // Callers that gave up on this thread take its card for closed.
    if (this.hung) this.post(['close'], { resolve: () => undefined, reject: () => undefined });
    this.silentTicks = 0;
    if (this.waiting.length === 0) this.watchdog?.unref();
  }

  private tick(): void {
    if (this.waiting.length > 0 && (!this.isReady || ++this.silentTicks < PATIENCE_TICKS)) return;
    for (const waiter of this.waiting) waiter.reject(new Error('it does not answer'));
    clearInterval(this.watchdog);
    this.watchdog = undefined;
  }
}
