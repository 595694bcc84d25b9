// Shares files out among jobs, each of which is one process and, to make, one word.

import { availableParallelism } from 'node:os';
import type { Entry } from './library';
import { escaped, unescaped, type RawPath } from '../library/raw-path';

/** Starting Node and warming it up cost a tenth of what a track does, so files share a job, up to these limits. */
const MOST_FILES = 16;
const MOST_BYTES = 128 * 1024 * 1024;
const MOST_NAME_BYTES = 4096;

export interface Job {
  /** Of the files in the whole run. */
  readonly total: number;
  readonly paths: readonly RawPath[];
}

const sizeOf = ({ stats }: Entry): number => stats?.size ?? 0;

/** A job takes at most half of one core's share of what is left. So jobs shrink, and all cores finish together. */
export function jobWords(entries: readonly Entry[], cores = availableParallelism()): string[] {
  const shares = 2 * Math.max(2, cores);
  const words: string[] = [];
  let leftBytes = entries.reduce((sum, entry) => sum + sizeOf(entry), 0);
  for (let next = 0; next < entries.length;) {
    const last = next + Math.min(MOST_FILES, Math.floor((entries.length - next) / shares));
    const leastLeftBytes = leftBytes - Math.min(MOST_BYTES, leftBytes / shares);
    let word = `job+${entries.length}`;
    do {
      word += `+${escaped(entries[next]!.path)}`;
      leftBytes -= sizeOf(entries[next++]!);
    } while (next < last && word.length < MOST_NAME_BYTES && leftBytes - sizeOf(entries[next]!) >= leastLeftBytes);
    words.push(word);
  }
  return words;
}

export function parseJobWord(word: string): Job {
  const [, total, ...paths] = word.split('+');
  return { total: Number(total), paths: paths.map(unescaped) };
}
