// What the lines of `volume`, `streams` and `rooms` have in common.

import { FileError } from '../fs/tree';
import { FULL_LEVEL } from './gain';

export const badLine = (line: string, cause: string): FileError => new FileError('EINVAL', `'${line}': ${cause}`);

/** The verb is given in lower case. The other words may be names, whose case matters. */
export function wordsOf(line: string): [verb: string, ...rest: string[]] {
  const [verb = '', ...rest] = line.split(/\s+/);
  return [verb.toLowerCase(), ...rest];
}

export function parseSwitch(word: string, line: string): boolean {
  if (!/^(on|off)$/i.test(word)) throw badLine(line, 'it must end in on or off');
  return word.toLowerCase() === 'on';
}

export const showSwitch = (isOn: boolean): string => (isOn ? 'on' : 'off');

/** A level from 0 to 100. With a sign it is a step from the present one, which stops at either end. */
export function parseLevel(word: string, line: string): (present: number) => number {
  const value = Number(word);
  if (!/^[-+]?\d+$/.test(word) || Math.abs(value) > FULL_LEVEL) {
    throw badLine(line, `a level is a whole number from 0 to ${FULL_LEVEL}`);
  }
  return /^\d/.test(word) ? () => value : (present) => Math.max(0, Math.min(FULL_LEVEL, present + value));
}
