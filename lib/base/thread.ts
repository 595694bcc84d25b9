import { Worker, type WorkerOptions } from 'node:worker_threads';

/**
 * A worker that takes none of the process's flags, and leaves its output alone: by default one opens stdout and stderr
 * as streams, which makes a pipe non-blocking.
 */
export const startThread = (path: string, options: WorkerOptions): Worker =>
  new Worker(path, { execArgv: [], stdout: true, stderr: true, ...options });
