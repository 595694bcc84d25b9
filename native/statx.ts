// A file's size and time from Linux's statx, at half the cost of Node's stat, which makes four Dates for each file.

import { openLibc } from './library';

type Statx = (folder: number, path: Buffer, flags: number, mask: number, result: Buffer) => number;

const statx = openLibc().optionalFunc<Statx>('int statx(int, const void *, int, unsigned int, void *)');

const AT_FDCWD = -100;
const [STATX_MTIME, STATX_SIZE] = [0x40, 0x200];
/** Offsets in struct statx, which is the same on every processor but for its byte order. */
const [SIZE_AT, MTIME_SECONDS_AT, MTIME_NANOSECONDS_AT] = [40, 112, 120];

const PATH_MAX = 4096;
const path = Buffer.alloc(PATH_MAX);
const result = Buffer.alloc(256);
const [longs, words] = [new BigInt64Array(result.buffer), new Uint32Array(result.buffer)];

/** `rawPath` has one character for each byte. Undefined for any failure, and where the system has no statx. */
export function sizeAndTime(rawPath: string): { size: number; modifiedAt: number } | undefined {
  if (!statx || rawPath.length >= PATH_MAX) return undefined;
  path[path.write(rawPath, 'latin1')] = 0;
  if (statx(AT_FDCWD, path, 0, STATX_MTIME | STATX_SIZE, result) !== 0) return undefined;
  const modifiedAt = 1000 * Number(longs[MTIME_SECONDS_AT / 8]) + Math.floor(words[MTIME_NANOSECONDS_AT / 4]! / 1e6);
  return { size: Number(longs[SIZE_AT / 8]), modifiedAt };
}
