// A walk of the music on a thread of its own, where a slow disk holds up neither the sound nor the clients.

import { on } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { startThread } from '../../base/thread';
import type { FolderFacts } from './catalogue';
import type { Root } from './roots';
import type { ReadSettings, Track } from './track';

export interface ScanJob {
  readonly roots: readonly Pick<Root, 'name' | 'path'>[];
  /** The track or folder to look at; empty for all. */
  readonly within: string;
  /** The tracks that the catalogue has there. */
  readonly known: readonly Track[];
  /** Read even the known files whose size and time are the same. */
  readonly rereads?: boolean;
  readonly runtime: ReadSettings;
}

/** A job as the thread gets it. One string and one array are copied many times faster than the tracks would be. */
export interface ScanMessage extends Omit<ScanJob, 'known'> {
  /** Parted by newlines. */
  readonly paths: string;
  /** For each path, the size and then the time. */
  readonly stamps: Float64Array;
}

export interface ScanReport {
  /** Those that are new or changed. */
  readonly tracks: Track[];
  readonly troubles: string[];
  /** In the last report: all the folders, and the paths of the known tracks that were not found. */
  readonly end?: { readonly folders: FolderFacts[]; readonly absent: string[] };
}

/** Nearly all that the thread makes is garbage at once, so a small nursery does as well as V8's 48 MB. */
const YOUNG_GENERATION_MB = 4;

/** Scans come in bursts, as while albums are being copied in, so a thread waits this long for the next. */
const LINGER_MS = 30_000;

let spare: { readonly worker: Worker; readonly timer: NodeJS.Timeout } | undefined;

function takeWorker(): Worker {
  const taken = spare;
  spare = undefined;
  clearTimeout(taken?.timer);
  const resourceLimits = { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB };
  return taken?.worker ?? startThread(`${__dirname}/scan-worker.js`, { resourceLimits });
}

function keepWorker(worker: Worker): void {
  if (spare) void worker.terminate();
  else spare = { worker, timer: setTimeout(() => void takeWorker().terminate(), LINGER_MS) };
}

export async function* runScan({ known, ...job }: ScanJob): AsyncGenerator<ScanReport> {
  const stamps = new Float64Array(2 * known.length);
  known.forEach(({ size, modifiedAt }, index) => {
    stamps[2 * index] = size;
    stamps[2 * index + 1] = modifiedAt;
  });
  const worker = takeWorker();
  worker.postMessage({ ...job, paths: known.map(({ path }) => path).join('\n'), stamps } satisfies ScanMessage);
  let hasEnded = false;
  try {
    for await (const [json] of on(worker, 'message') as AsyncIterable<[string]>) {
      const report = JSON.parse(json) as ScanReport;
      hasEnded = report.end !== undefined;
      yield report;
      if (hasEnded) return;
    }
  } finally {
    if (hasEnded) keepWorker(worker);
    else void worker.terminate();
  }
}
