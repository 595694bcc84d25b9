// The options that shape a mirror. The makefile takes them in OPTIONS.

import { usageError } from '../../base/errors';
import type { Shard } from '../../transcode/mirror';
import type { Argument, OptionTable } from '../options';
import { READ_OPTIONS } from '../read-options';
import { TAG_ENCODING_OPTION } from '../tag-options';
import { integerIn } from '../values';

const MAX_SHARDS = 1_000_000;

function parseShard(text: string): Shard {
  const [index = 0, count = 0] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count && count <= MAX_SHARDS) return { index, count };
  throw usageError(`'${text}' is not k/n with k from 1 to n, as in 2/8`);
}

/** A JPEG's sides are 16 bits. */
const parsePixels = integerIn(1, 65_535);

// prettier-ignore
export const MIRROR_OPTIONS = {
  sync: { flags: ['--sync'], help: 'make DST a true mirror: redo, move, retag and remove outputs' },
  cue: { flags: ['--cue'], help: 'split disc images by their cue sheets' },
  fat: { flags: ['--fat'], help: 'choose names that FAT, Windows and Android take' },
  recode: { flags: ['--recode'], help: "encode a track in the target's own format if its bitrate is well above the one asked for" },
  coverSize: { flags: ['--cover-size'], value: 'pixels', parse: parsePixels, help: "shrink covers to baseline JPEGs, and embed the folder's where a track has none" },
  extras: { flags: ['--extras'], help: 'copy .lrc files, and rewrite playlists to name the outputs' },
  video: { flags: ['--video'], help: 'take the sound of video files' },
  shard: { flags: ['--shard'], value: 'k/n', parse: parseShard, help: 'do the k-th of n shares' },
  tagEncoding: TAG_ENCODING_OPTION,
  ...READ_OPTIONS,
} as const satisfies OptionTable;

/** The keys of those that mean something to `check`. */
export const FOR_CHECK: readonly string[] = ['video', 'shard', ...Object.keys(READ_OPTIONS)];

/** Those among a command's arguments, as the text of OPTIONS. */
export function mirrorOptionsText(sequence: readonly Argument[]): string {
  const words = sequence.flatMap((argument) => {
    if (!('key' in argument && argument.key in MIRROR_OPTIONS)) return [];
    const { flag, value, text } = argument;
    return value === true ? flag : `${flag}='${text}'`;
  });
  return words.join(' ');
}
