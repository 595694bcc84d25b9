// The worker threads, shared by every stream in the process. They never keep it alive while idle.

import { readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import type { Job } from './codec';
import { closeGate, gate } from './gate';
import { claim, type QueuedRun, type RunReply, type RunRequest } from './run';

/** The most runs that a worker holds. With two waiting, it stays busy while the main thread does a run of its own. */
const RUNS_PER_WORKER = 3;

/**
 * A worker's young generation. Codecs keep their data outside the heap, and V8's default would let garbage take 48 MB
 * a thread.
 */
const YOUNG_HEAP_MB = 4;

/** Address space for compiled code. V8's default is 128 MB for each thread, and ours compile little. */
const CODE_RANGE_MB = 32;

/** The address space that one more worker may come to take, with room left for the other threads to grow. */
const WORKER_ADDRESS_BYTES = 512 * 1024 * 1024;

/** Undefined means that the thread died, and the run is still to be done. */
type OnReply = (reply: RunReply | undefined) => void;

/** Takes a run back, unless its worker has begun it or is just about to. True: no reply will come. */
export type Recall = () => boolean;

class Thread {
  state: 'starting' | 'ready' | 'dead' = 'starting';
  readonly waiting: OnReply[] = [];
  private readonly worker: Worker;

  constructor(job: Job) {
    this.worker = new Worker(`${__dirname}/worker.js`, {
      workerData: { module: job.module, gate },
      execArgv: [],
      // Left to itself, a Worker opens our stdout and stderr as streams, which makes a pipe non-blocking.
      stdout: true,
      stderr: true,
      trackUnmanagedFds: false,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB, codeRangeSizeMb: CODE_RANGE_MB },
    });
    this.worker.on('message', (message: RunReply | 'ready') => this.receive(message));
    this.worker.on('error', () => this.die());
    this.worker.on('exit', () => this.die());
  }

  submit(request: RunRequest, onReply: OnReply): Recall {
    const ticket = new Int32Array(new SharedArrayBuffer(4));
    this.waiting.push(onReply);
    this.holdProcess();
    this.worker.postMessage({ request, ticket } satisfies QueuedRun);
    return () => {
      const place = this.waiting.indexOf(onReply);
      if ((place === 0 && this.state === 'ready') || !claim(ticket)) return false;
      this.waiting.splice(place, 1);
      this.holdProcess();
      return true;
    };
  }

  private receive(message: RunReply | 'ready'): void {
    if (message === 'ready') this.state = 'ready';
    else this.waiting.shift()?.(message);
    this.holdProcess();
  }

  /** Also while it starts, or a program could end while it loads its codec: see gate.ts. */
  private holdProcess(): void {
    if (this.state === 'starting' || this.waiting.length > 0) this.worker.ref();
    else this.worker.unref();
  }

  private die(): void {
    this.state = 'dead';
    for (const onReply of this.waiting.splice(0)) onReply(undefined);
  }
}

const threads: Thread[] = [];
let refused = false;

/** What `ulimit -v` leaves. V8 aborts the process if it cannot reserve a thread's memory, so we must ask first. */
function freeAddressBytes(): number {
  try {
    const limit = /^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'));
    if (!limit) return Infinity;
    return Number(limit[1]) - 1024 * Number(/^VmSize:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'latin1'))![1]);
  } catch {
    return Infinity;
  }
}

/** Where the system allows no worker, the main thread does all the work. */
export function addWorkers(count: number, job: Job): void {
  while (!refused && threads.length < count) addWorker(job);
}

function addWorker(job: Job): void {
  const starting = threads.filter(({ state }) => state === 'starting').length;
  refused = freeAddressBytes() < (starting + 1) * WORKER_ADDRESS_BYTES;
  if (refused) return;
  // eslint-disable-next-line no-restricted-globals -- any program that hosts the library may exit while workers run
  if (threads.length === 0) process.prependOnceListener('exit', closeGate);
  try {
    threads.push(new Thread(job));
  } catch {
    refused = true;
  }
}

/** Hands a run to the least busy of the first `limit` workers, if one has room. */
export function submitRun(limit: number, request: RunRequest, onReply: OnReply): Recall | undefined {
  const [thread] = threads
    .slice(0, limit)
    .filter(({ state, waiting }) => state !== 'dead' && waiting.length < RUNS_PER_WORKER)
    .sort((a, b) => a.waiting.length - b.waiting.length);
  return thread?.submit(request, onReply);
}
