// Parsers for the values of options. Each throws a usage error that gives the bad value and the allowed ones.

import { usageError } from '../base/errors';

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

/** Seconds with a fraction, `m:ss.f` or `h:mm:ss.f`. */
export function parseSeconds(text: string): number {
  if (!/^(\d{1,12}(:[0-5]?\d){0,2}(\.\d*)?|\.\d+)$/.test(text)) {
    throw usageError(`'${text}' is not a time; give seconds, as in 83.5, or m:ss, as in 1:23.5`);
  }
  return text.split(':').reduce((seconds, part) => seconds * 60 + Number(part), 0);
}
