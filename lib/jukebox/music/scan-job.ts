// A walk of the music on a thread of its own, where a slow disk holds up neither the sound nor the clients.

import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Runtime } from '../../engine/backend';
import type { FolderFacts } from './catalogue';
import type { Root } from './roots';
import type { Track } from './track';

export interface ScanJob {
  readonly roots: readonly Pick<Root, 'name' | 'path'>[];
  /** The track or folder to look at; empty for all. */
  readonly within: string;
  /** The stamp of each track that need not be read again unless that has changed. */
  readonly known: Map<string, string>;
  readonly runtime: Runtime;
}

export interface ScanReport {
  /** Those that are new or changed. */
  readonly tracks: Track[];
  readonly folders: FolderFacts[];
  readonly troubles: string[];
  /** In the last report: the known tracks that were not found. */
  readonly absent?: string[];
}

export const stampOf = ({ size, modifiedAt }: Pick<Track, 'size' | 'modifiedAt'>): string => `${size} ${modifiedAt}`;

/** Nearly all that the thread makes is garbage at once, so a small nursery does as well as V8's 48 MB. */
const YOUNG_GENERATION_MB = 4;

export async function* runScan(job: ScanJob): AsyncGenerator<ScanReport> {
  const resourceLimits = { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB };
  const worker = new Worker(`${__dirname}/scan-worker.js`, { workerData: job, resourceLimits });
  try {
    for await (const [report] of on(worker, 'message') as AsyncIterable<[ScanReport]>) {
      yield report;
      if (report.absent) return;
    }
  } finally {
    void worker.terminate();
  }
}
