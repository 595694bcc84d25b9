// The worker threads, shared by every stream in the process. They never keep it alive while idle.

import { Worker } from 'node:worker_threads';
import type { Job } from './codec';
import { gate } from './gate';
import type { RunReply, RunRequest } from './run';

/** One run at work and two in hand, so that a worker stays busy while the main thread does a run of its own. */
export const RUNS_PER_WORKER = 3;

/** Codecs keep their data outside the heap; V8's default would let garbage take 48 MB for each thread. */
const YOUNG_HEAP_MB = 4;

/** Undefined means that the thread died, and the run is still to be done. */
type OnReply = (reply: RunReply | undefined) => void;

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
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
    });
    this.worker.on('message', (message: RunReply | 'ready') => this.receive(message));
    this.worker.on('error', () => this.die());
    this.worker.on('exit', () => this.die());
  }

  submit(request: RunRequest, onReply: OnReply): void {
    if (this.waiting.push(onReply) === 1) this.worker.ref();
    this.worker.postMessage(request);
  }

  private receive(message: RunReply | 'ready'): void {
    if (message === 'ready') {
      this.state = 'ready';
      // Not sooner, or a program could end while it loads its codec: see gate.ts.
      this.worker.unref();
      return;
    }
    this.waiting.shift()?.(message);
    if (this.waiting.length === 0) this.worker.unref();
  }

  private die(): void {
    this.state = 'dead';
    for (const onReply of this.waiting.splice(0)) onReply(undefined);
  }
}

const threads: Thread[] = [];
let refused = false;

/** Starts one more worker, up to `limit`. Where the system allows none, the main thread does all the work. */
export function addWorker(limit: number, job: Job): void {
  if (refused || threads.length >= limit) return;
  try {
    threads.push(new Thread(job));
  } catch {
    refused = true;
  }
}

/** Hands a run to the least busy of the first `limit` workers that holds fewer than `depth`. False: none does. */
export function submitRun(limit: number, depth: number, request: RunRequest, onReply: OnReply): boolean {
  const [thread] = threads
    .slice(0, limit)
    .filter(({ state, waiting }) => state === 'ready' && waiting.length < depth)
    .sort((a, b) => a.waiting.length - b.waiting.length);
  thread?.submit(request, onReply);
  return thread !== undefined;
}
