// Shares files out among jobs, each of which is one process and, to make, one word.

import type { Entry } from './library';
import { escaped, unescaped, type RawPath } from './paths';

/** Starting Node costs more than a short track or a cover does, so small files share a job, up to these limits. */
const MOST_FILES = 16;
const MOST_BYTES = 2 * 1024 * 1024;
const MOST_NAME_BYTES = 4096;

/** Files share jobs only as far as leaves this many, so that -j has enough to spread. */
const FEWEST_JOBS = 16;

export interface Job {
  /** Of the files in the whole run. */
  readonly total: number;
  readonly paths: readonly RawPath[];
}

export function jobWords(entries: readonly Entry[]): string[] {
  const mostFiles = Math.min(MOST_FILES, Math.floor(entries.length / FEWEST_JOBS));
  const jobs: { word: string; files: number; sizeInBytes: number }[] = [];
  for (const { path, stats } of entries) {
    const [last, sizeInBytes] = [jobs.at(-1), stats?.size ?? 0];
    const hasRoom = last && last.files < mostFiles && last.word.length < MOST_NAME_BYTES;
    if (!hasRoom || last.sizeInBytes + sizeInBytes > MOST_BYTES) {
      jobs.push({ word: `job+${entries.length}`, files: 0, sizeInBytes: 0 });
    }
    const job = jobs.at(-1)!;
    job.word += `+${escaped(path)}`;
    job.files++;
    job.sizeInBytes += sizeInBytes;
  }
  return jobs.map(({ word }) => word);
}

export function parseJobWord(word: string): Job {
  const [, total, ...paths] = word.split('+');
  return { total: Number(total), paths: paths.map(unescaped) };
}
