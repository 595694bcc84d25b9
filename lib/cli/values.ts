// Parsers for the values of options. Each throws a usage error that gives the bad value and the allowed ones.

import { usageError } from '../base/errors';

export { parseSeconds } from '../base/text';

export function integerIn(lowest: number, highest: number): (text: string) => number {
  return (text) => {
    if (/^[-+]?\d+$/.test(text) && Number(text) >= lowest && Number(text) <= highest) return Number(text);
    const range = highest >= Number.MAX_SAFE_INTEGER ? `of ${lowest} or more` : `from ${lowest} to ${highest}`;
    throw usageError(`'${text}' is not a whole number ${range}`);
  };
}

export function numberIn(lowest: number, highest: number): (text: string) => number {
  return (text) => {
    if (/^[-+]?(\d+\.?\d*|\.\d+)$/.test(text) && Number(text) >= lowest && Number(text) <= highest) return Number(text);
    throw usageError(`'${text}' is not a number from ${lowest} to ${highest}`);
  };
}

export function parseName(text: string): string {
  if (text === '') throw usageError('the name is empty');
  return text;
}
