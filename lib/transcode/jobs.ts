// Shares tasks out among jobs, each of which is one process and, to make, one word.

import { availableParallelism } from 'node:os';
import type { RawPath } from '../library/raw-path';
import type { Output } from './mirror';
import type { Entry } from './record';

/** The work on one file. */
export type Task = { readonly source: RawPath; readonly sizeInBytes: number } & (
  | { readonly action: 'check' }
  /** What the planner found wrong, which must fail the run without holding up the rest of it. */
  | { readonly action: 'fail'; readonly message: string }
  /** With `retag`, the output that is there has the right audio, as long as neither file has changed since that entry. */
  | { readonly action: 'make'; readonly output: Output; readonly retag?: Entry; readonly hasNoSheet?: true }
);

export interface Job {
  /** The number for its entries in the record. */
  readonly run: number;
  /** Of the tasks in the whole run. */
  readonly total: number;
  /** This job, and those that start after it. */
  readonly jobsLeft: number;
  readonly tasks: readonly Task[];
}

const MB = 1024 * 1024;

/** Starting Node and warming it up cost as much as a few MB of source do, so tasks share a job, within these limits. */
const LEAST_JOB_BYTES = 6 * MB;
const MOST_JOB_BYTES = 128 * MB;
/** What a task costs apart from its audio. */
const TASK_BYTES = 100 * 1024;
/** Of a job's JSON. Linux takes no word over 128 KiB. */
const MOST_TEXT_LENGTH = 32 * 1024;

/** One stream keeps no more busy, and each adds to the memory. */
const MOST_THREADS = 4;

/** A shorter track is done before a thread has paid for its start. */
const LEAST_THREADED_BYTES = 2 * MB;

const weightOf = ({ sizeInBytes }: Task): number => sizeInBytes + TASK_BYTES;

/** A job takes half of one core's share of what is left. So jobs shrink, and all cores finish together. */
export function jobWords(tasks: readonly Task[], run: number, coreCount = availableParallelism()): string[] {
  const cores = Math.max(2, coreCount);
  let left = tasks.reduce((sum, task) => sum + weightOf(task), 0);
  // Little work is shared out evenly, in one job for each core.
  const isLittle = left < 4 * cores * LEAST_JOB_BYTES;
  const least = isLittle ? left / cores : LEAST_JOB_BYTES;
  const batches: Task[][] = [];
  for (let next = 0; next < tasks.length;) {
    let room = Math.max(least, Math.min(MOST_JOB_BYTES, left / (2 * cores)));
    const batch: Task[] = [];
    let length = 0;
    do {
      const task = tasks[next++]!;
      batch.push(task);
      length += JSON.stringify(task).length;
      room -= weightOf(task);
      left -= weightOf(task);
    } while (next < tasks.length && length < MOST_TEXT_LENGTH && weightOf(tasks[next]!) / (isLittle ? 2 : 1) <= room);
    batches.push(batch);
  }
  return batches.map((batch, index) => {
    const job: Job = { run, total: tasks.length, jobsLeft: batches.length - index, tasks: batch };
    // Neither make nor the shell finds a meaning in any of these characters.
    return `job+${Buffer.from(JSON.stringify(job)).toString('base64url')}`;
  });
}

export const parseJobWord = (word: string): Job =>
  JSON.parse(Buffer.from(word.slice('job+'.length), 'base64url').toString()) as Job;

/** A job that has fewer after it than make has places for may use the cores that those leave idle. */
export function threadsFor(
  { jobsLeft, tasks, total }: Job,
  task: Task,
  places: number,
  cores = availableParallelism(),
): number {
  // Until a job's last task, the jobs beside it are likely to be busy too.
  const hasNeighbours = task !== tasks.at(-1) && tasks.length < total;
  if (task.sizeInBytes < LEAST_THREADED_BYTES || hasNeighbours) return 1;
  return Math.max(1, Math.min(MOST_THREADS, Math.floor(Math.min(places, cores) / jobsLeft)));
}
