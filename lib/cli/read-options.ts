// Options that say how, and how much of, a file is read. Their keys are those of the library's options.

import { usageError } from '../base/errors';
import { completeFormat, DEFAULT_FORMAT, parseFormat, type PcmFormat } from '../pcm/format';
import type { OptionTable, OptionValues } from './options';
import { integerIn, parseSeconds } from './values';

/** `-i`, for every tool that reads PCM with or without a header. */
export const INPUT_OPTION = {
  flags: ['-i'],
  value: 'fmt',
  parse: (text: string): PcmFormat => completeFormat(parseFormat(text), DEFAULT_FORMAT),
  help: 'the input is raw PCM in this format, even if it looks like a header',
} as const;

export const TRACK_OPTION = {
  flags: ['--track'],
  value: 'n',
  parse: integerIn(1, Number.MAX_SAFE_INTEGER),
  help: 'read this one of several audio tracks, from 1',
} as const;

export const IGNORE_CRC_OPTION = { flags: ['--ignore-crc'], help: 'play MPEG frames whose CRC is wrong' } as const;

export const IGNORE_LENGTH_OPTION = {
  flags: ['--ignore-length'],
  help: 'read on past the length that a WAV, AIFF or Sun header states',
} as const;

/** For a tool that reads files of any format. */
export const READ_OPTIONS = {
  track: TRACK_OPTION,
  ignoreCrc: IGNORE_CRC_OPTION,
  ignoreLength: IGNORE_LENGTH_OPTION,
} as const satisfies OptionTable;

export const RANGE_OPTIONS = {
  start: { flags: ['-s'], value: 'start', parse: parseSeconds, help: 'start at this time, as 83.5 or 1:23.5' },
  length: { flags: ['-t'], value: 'length', parse: parseSeconds, help: 'stop after this long' },
  end: { flags: ['-e'], value: 'end', parse: parseSeconds, help: 'stop at this time' },
} as const satisfies OptionTable;

export function rangeOf({ start = 0, length, end }: OptionValues<typeof RANGE_OPTIONS>): {
  startSeconds: number;
  endSeconds?: number;
} {
  if (end !== undefined && length !== undefined) throw usageError('give a length or an end, not both');
  if (end !== undefined && end < start) throw usageError(`the end, -e ${end}, is before the start, -s ${start}`);
  return { startSeconds: start, endSeconds: length === undefined ? end : start + length };
}
