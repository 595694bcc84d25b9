// Questions to the file system whose answer may be "cannot tell", and ways to know a file again.

import { closeSync, fstatSync, lstatSync, openSync, readdirSync, readSync, realpathSync, statSync } from 'node:fs';
import type { Stats } from 'node:fs';
import { crc32 } from 'node:zlib';
import { bytesOf, type RawPath } from '../library/raw-path';

export function orUndefined<Result>(call: () => Result): Result | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

const MAY_BE_MISSING = { throwIfNoEntry: false };

/** A large library has so many paths that making a Buffer of each would show. */
const forSystem = (path: RawPath): string | Buffer => (/[\x80-\xff]/.test(path) ? bytesOf(path) : path);

/** Follows links. */
export const statsOf = (path: RawPath): Stats | undefined =>
  orUndefined(() => statSync(forSystem(path), MAY_BE_MISSING));

export const linkStatsOf = (path: RawPath): Stats | undefined =>
  orUndefined(() => lstatSync(forSystem(path), MAY_BE_MISSING));

export const namesIn = (folder: RawPath): RawPath[] =>
  orUndefined(() => readdirSync(forSystem(folder), 'latin1')) ?? [];

export const realPathOf = (path: RawPath): RawPath | undefined =>
  orUndefined(() => realpathSync.native(bytesOf(path), 'latin1'));

/** The same for every path to one file. Inode numbers can be too large for a double. */
export function identity(path: RawPath): string | undefined {
  const stats = orUndefined(() => statSync(forSystem(path), { bigint: true, throwIfNoEntry: false }));
  return stats && `${stats.dev}:${stats.ino}`;
}

/** While none of these has changed, nor has the file. Times are in milliseconds. */
export interface Stamp {
  readonly size: number;
  readonly mtime: number;
  readonly ctime: number;
  readonly inode: number;
}

export function stampOf(path: RawPath): Stamp | undefined {
  const stats = statsOf(path);
  return stats && { size: stats.size, mtime: stats.mtimeMs, ctime: stats.ctimeMs, inode: stats.ino };
}

export const isSameStamp = (a: Stamp, b: Stamp | undefined): boolean =>
  a.size === b?.size && a.mtime === b.mtime && a.ctime === b.ctime && a.inode === b.inode;

function withFile<Result>(path: RawPath, use: (fd: number) => Result): Result | undefined {
  return orUndefined(() => {
    const fd = openSync(bytesOf(path), 'r');
    try {
      return use(fd);
    } finally {
      closeSync(fd);
    }
  });
}

const scratch = Buffer.allocUnsafeSlow(256 * 1024);

/** The result lasts until the next call. */
const readAt = (fd: number, offset: number, count: number): Buffer =>
  scratch.subarray(0, readSync(fd, scratch, 0, count, offset));

/** The CRC-32 of all of an open file. */
export function checksumOfOpen(fd: number): number {
  let crc = 0;
  for (let offset = 0, chunk; (chunk = readAt(fd, offset, scratch.length)).length > 0; offset += chunk.length) {
    crc = crc32(chunk, crc);
  }
  return crc;
}

export const checksumOf = (path: RawPath): number | undefined => withFile(path, checksumOfOpen);

const SAMPLE_BYTES = 16 * 1024;

/** The CRC-32 of a file's start, middle and end, which tells most files apart at little cost. */
export function sampleOf(path: RawPath): number | undefined {
  return withFile(path, (fd) => {
    const last = Math.max(0, fstatSync(fd).size - SAMPLE_BYTES);
    const offsets = last === 0 ? [0] : [0, Math.floor(last / 2), last];
    return offsets.reduce((crc, offset) => crc32(readAt(fd, offset, SAMPLE_BYTES), crc), 0);
  });
}

/** In a FLAC file: the rate, channels, width and length, and from `md5` the digest of the samples, or zeros. */
const STREAMINFO = { start: 18, md5: 26, end: 42 };

/** What a FLAC file's own header says of its audio. Undefined for any other file, and for one with no MD5. */
export function flacDigestOf(path: RawPath): string | undefined {
  return withFile(path, (fd) => {
    const { start, md5, end } = STREAMINFO;
    const head = readAt(fd, 0, end);
    const hasMd5 = head.toString('latin1', 0, 4) === 'fLaC' && head.subarray(md5).some(Boolean);
    return hasMd5 ? head.toString('base64', start, end) : undefined;
  });
}
