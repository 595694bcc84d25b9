import { withSubject, type AudioError } from '../base/errors';
import { MAX_THREADS } from '../engine/backend';
import type { Field } from '../tags/tags';
import { promiseCall } from './call';
import { readOptionsOf } from './decode';
import { pathOf, type Path } from './input';
import { aBoolean, aFunction, anArray, aNumberIn, type CallOptions, type Checks } from './options';
import { aTagEncoding } from './tags';

export interface GainOptions extends CallOptions {
  /** Writes the gain of each folder too. */
  readonly album?: boolean;
  /** Measures even what has gains. */
  readonly force?: boolean;
  /** How many files are measured at once, all but one in child processes. By default `threads`, or one for each core. */
  readonly jobs?: number;
  /** The code page of the old tags' text, which is then stored as Unicode. */
  readonly tagEncoding?: string;
  /** As for `decode`. */
  readonly ignoreCrc?: boolean;
  readonly ignoreLength?: boolean;
  /** Hears of what is left out. By default that is a process warning. */
  readonly onWarning?: (message: string) => void;
  /** Hears of each file that fails. Without it, the first failure is thrown when the other files are done. */
  readonly onFailure?: (error: AudioError, path: string) => void;
}

export interface WrittenGains {
  readonly path: string;
  /** Under ReplayGain's names, even for Opus, whose peaks are not stored and may be the samples' own. */
  readonly fields: readonly Field[];
}

const CHECKS: Checks<GainOptions> = {
  album: aBoolean,
  force: aBoolean,
  jobs: aNumberIn(1, MAX_THREADS, 1),
  tagEncoding: aTagEncoding,
  ignoreCrc: aBoolean,
  ignoreLength: aBoolean,
  onWarning: aFunction,
  onFailure: aFunction,
};

/** Measures files, and those in folders, and writes ReplayGain 2.0 to their tags. Gives the files that it wrote, by path. */
export function writeGains(paths: readonly Path[], options: GainOptions = {}): Promise<WrittenGains[]> {
  return promiseCall('writeGains', options, CHECKS, async (checked, ended) => {
    anArray('paths', paths);
    const written: WrittenGains[] = [];
    const failures: unknown[] = [];
    await (
      await import('../gain/write-gains')
    ).writeGains(paths.map(pathOf), {
      ...checked,
      signal: ended,
      onWarning: (path, message) => readOptionsOf(checked).warn(`${path}: ${message}`),
      onFailure: (path, error) =>
        checked.onFailure ? checked.onFailure(error, path) : void failures.push(withSubject(path, error)),
      onWritten: (path, fields) => written.push({ path, fields }),
    });
    if (failures.length > 0) throw failures[0];
    return written.sort((a, b) => (a.path < b.path ? -1 : 1));
  });
}
