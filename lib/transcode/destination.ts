// What the file system under DST makes of names and times.

import { fsyncSync, rmSync, statfsSync, writeFileSync, type Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { errorCode } from '../base/errors';
import { bytesOf, shown, under, type RawPath } from '../library/raw-path';
import { linkStatsOf, namesIn, orUndefined, realPathOf, statsOf } from './files';
import { uniqueLabel } from './owner';

/** Linux's numbers for FAT and exFAT. */
const FAT_TYPES = [0x4d44, 0x2011bab0];
const FAT_TICK_MS = 2000;

/** The real path that a folder has, or would have once it was made. `new/../old` may turn out to exist. */
export function landingOf(folder: RawPath): RawPath {
  const real = realPathOf(folder);
  if (real !== undefined || dirname(folder) === folder) return real ?? folder;
  const path = join(landingOf(dirname(folder)), basename(folder));
  return realPathOf(path) ?? path;
}

/** The real path of a folder, or else of the nearest one above it that exists. */
export function nearestReal(folder: RawPath): RawPath {
  let path = landingOf(folder);
  while (!statsOf(path) && dirname(path) !== path) path = dirname(path);
  return path;
}

/** A name for a file that is on its way somewhere, which a later run removes if this one is killed. */
export const temporaryName = (): RawPath => `.audio9-${uniqueLabel()}.part`;

const withCaseSwapped = (name: RawPath): RawPath =>
  name.replace(/[a-z]/gi, (letter) => String.fromCharCode(letter.charCodeAt(0) ^ 0x20));

/** Undefined if no name in the folder, or above it on the same file system, has a letter to try. */
function foldsExistingNames(real: RawPath): boolean | undefined {
  const names = namesIn(real);
  const name = names.find((candidate) => withCaseSwapped(candidate) !== candidate);
  if (name !== undefined) {
    return !names.includes(withCaseSwapped(name)) && linkStatsOf(under(real, withCaseSwapped(name))) !== undefined;
  }
  const parent = dirname(real);
  return parent !== real && statsOf(parent)?.dev === statsOf(real)?.dev ? foldsExistingNames(parent) : undefined;
}

/** A newly formatted card, mounted through FUSE, can only be asked by writing to it. */
function foldsNewName(real: RawPath): boolean {
  const name = temporaryName();
  orUndefined(() => writeFileSync(bytesOf(under(real, name)), ''));
  const folds = linkStatsOf(under(real, withCaseSwapped(name))) !== undefined;
  orUndefined(() => rmSync(bytesOf(under(real, name))));
  return folds;
}

/** The same for paths that FAT, Windows or macOS takes for one. They change case one character at a time, so ß is not SS. */
export function caseless(path: RawPath): string {
  if (!/[\x80-\xff]/.test(path)) return path.toUpperCase();
  const upper = (letter: string): string =>
    letter.toUpperCase().length > letter.length ? letter : letter.toUpperCase();
  return shown(path).normalize().replace(/./gsu, upper);
}

export class Destination {
  /** Names that differ only in case are one name there. Through FUSE or a network, that is the only sign of FAT. */
  readonly foldsCase: boolean;

  constructor(
    readonly path: RawPath,
    mayWrite: boolean,
  ) {
    const real = nearestReal(path);
    const isFat = FAT_TYPES.includes(orUndefined(() => statfsSync(bytesOf(real)).type) ?? 0);
    this.foldsCase = isFat || (foldsExistingNames(real) ?? (mayWrite && foldsNewName(real)));
  }

  /** The same for all paths that name one file there. */
  keyOf(path: RawPath): string {
    return this.foldsCase ? caseless(path) : path;
  }

  /** Whether a file there has the time that it was given, as nearly as it can. */
  keepsTime(givenMs: number, found: Pick<Stats, 'mtimeMs'>): boolean {
    const gapMs = Math.abs(found.mtimeMs - givenMs);
    return gapMs < (this.foldsCase ? FAT_TICK_MS : 1) || found.mtimeMs === Math.floor(givenMs / 1000) * 1000;
  }

  isAsWritten(written: { readonly size: number; readonly mtime: number }, found: Stats): boolean {
    return written.size === found.size && this.keepsTime(written.mtime, found);
  }
}

/** Does nothing where the file system cannot. */
export function syncToDisk(fd: number): void {
  try {
    fsyncSync(fd);
  } catch (error) {
    if (!['EINVAL', 'ENOTSUP', 'ENOSYS'].includes(errorCode(error) ?? '')) throw error;
  }
}
