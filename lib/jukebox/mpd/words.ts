// The words of a request, and the numbers and ranges among them. The messages are mpd's.

import { badPosition, invalid, Refusal } from '../state/refusal';

/** The line is no command at all. */
export class UnknownCommand extends Error {}

const MAX_WORDS = 256;

export function splitRequest(line: string): string[] {
  const [name = '', after = ''] = /^(\w*)(.?)/s.exec(line)!.slice(1);
  if (name === '') throw new UnknownCommand(line === '' ? 'No command given' : 'Letter expected');
  if (after > ' ') throw new UnknownCommand('Invalid word character');
  const words = [name];
  const word = /[\0- ]+(?:"((?:[^"\\]|\\.)*)("?)|([^\0- "']*))([^\0- ]?)/sy;
  for (word.lastIndex = name.length; word.lastIndex < line.length;) {
    const [, quoted, closing, plain, stray] = word.exec(line)!;
    if (closing === '') throw new UnknownCommand(`Missing closing '"'`);
    if (stray) throw new UnknownCommand(closing ? `Space expected after closing '"'` : 'Invalid unquoted character');
    if (plain !== '') words.push(plain ?? quoted!.replace(/\\(.)/gs, '$1'));
    if (words.length > MAX_WORDS) throw new UnknownCommand('Too many arguments');
  }
  return words;
}

const MAX_UNSIGNED = 2 ** 32 - 1;

export function integer(text: string, lowest: number, highest: number): number {
  if (!/^\s*[-+]?\d+$/.test(text)) throw invalid(`Integer expected: ${text}`);
  if (Number(text) < lowest || Number(text) > highest) throw invalid(`Number too large: ${text}`);
  return Number(text);
}

export const unsigned = (text: string, highest = MAX_UNSIGNED): number => integer(text, 0, highest);

export function float(text: string): number {
  if (!/^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d{1,2})?$/i.test(text)) throw invalid(`Float expected: ${text}`);
  return Number(text);
}

export function boolean(text: string): boolean {
  if (!/^\+?0*[01]$/.test(text)) throw invalid(`Boolean (0/1) expected: ${text}`);
  return Number(text) === 1;
}

/** `end` is not in it, and is Infinity if it was left open. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

/** `N`, `START:END` or `START:`. Old clients send -1 for all. */
export function range(text = '-1'): Range {
  if (text === '-1') return { start: 0, end: Infinity };
  const [, first, colon, last] = /^([-+]?\d+)(?:(:)([-+]?\d+)?)?$/.exec(text) ?? [];
  if (first === undefined) throw invalid(`Integer or range expected: ${text}`);
  const [start, end] = [Number(first), colon ? Number(last ?? Infinity) : Number(first) + 1];
  if (start < 0 || end < 0) throw invalid(`Number is negative: ${text}`);
  if (end < start) throw invalid(`Malformed range: ${text}`);
  return { start, end };
}

/** The items in a range, which may reach past the end but not begin beyond it. */
export function within<Item>(items: readonly Item[], { start, end }: Range): Item[] {
  if (start > items.length) throw badPosition();
  return items.slice(start, end);
}

/**
 * A place among `length` entries: `N`, or `+N` after the current entry, or `-N` before it.
 * `current` gives that entry's position.
 */
export function place(text: string, length: number, current: () => number | undefined): number {
  if (!/^[-+]/.test(text)) return unsigned(text, length);
  const at = current();
  if (at === undefined) throw new Refusal('state', 'No current song');
  return text[0] === '+' ? at + 1 + unsigned(text.slice(1), length - at - 1) : at - unsigned(text.slice(1), at);
}
