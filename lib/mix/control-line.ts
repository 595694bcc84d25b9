// What the lines of `volume` and `streams` have in common.

import { FileError } from '../fs/tree';
import { FULL_LEVEL } from './gain';

export const badLine = (line: string, cause: string): FileError => new FileError('EINVAL', `'${line}': ${cause}`);

/** A level from 0 to 100. With a sign it is a step from the present one, which stops at either end. */
export function parseLevel(word: string, line: string): (present: number) => number {
  const value = Number(word);
  if (!/^[-+]?\d+$/.test(word) || Math.abs(value) > FULL_LEVEL) {
    throw badLine(line, `a level is a whole number from 0 to ${FULL_LEVEL}`);
  }
  return /^\d/.test(word) ? () => value : (present) => Math.max(0, Math.min(FULL_LEVEL, present + value));
}
