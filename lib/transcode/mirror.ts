// Where each file of a library goes, what stands in the way, and what is there already.

import { lstatSync, readdirSync, realpathSync, rmSync, statfsSync, type Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Target } from '../media/targets';
import { UNFINISHED_NAME } from '../io/replace';
import { identity, kindOf, statsOf, type Entry, type Library } from './library';
import { bytesOf, shown, under, type RawPath } from '../library/raw-path';

export interface Mirror {
  readonly from: RawPath;
  readonly to: RawPath;
  readonly target: Target;
}

/** Linux's numbers for FAT and exFAT. */
const FAT_TYPES = [0x4d44, 0x2011bab0];
const FAT_TICK_MS = 2000;

export function outputOf({ to, target }: Mirror, path: RawPath): RawPath {
  return under(to, kindOf(path) === 'track' ? path.replace(/[^.]+$/, target.extension) : path);
}

function orUndefined<Result>(call: () => Result): Result | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

const linkStatsOf = (path: RawPath): Stats | undefined =>
  orUndefined(() => lstatSync(bytesOf(path), { throwIfNoEntry: false }));

const namesOrNone = (folder: RawPath): RawPath[] => orUndefined(() => readdirSync(bytesOf(folder), 'latin1')) ?? [];

const realOf = (path: RawPath): RawPath | undefined => orUndefined(() => realpathSync.native(bytesOf(path), 'latin1'));

/** The real path that a folder has, or would have once it was made. `new/../old` may turn out to exist. */
function landingOf(folder: RawPath): RawPath {
  const real = realOf(folder);
  if (real !== undefined || dirname(folder) === folder) return real ?? folder;
  const path = join(landingOf(dirname(folder)), basename(folder));
  return realOf(path) ?? path;
}

/** The real path of a folder, or else of the nearest one above it that exists. */
function nearestReal(folder: RawPath): RawPath {
  let path = landingOf(folder);
  while (!statsOf(path) && dirname(path) !== path) path = dirname(path);
  return path;
}

/** Whether names that differ only in case are one name there, as on the FAT of a player's card. Nothing is written. */
export function foldsCase(folder: RawPath): boolean {
  const real = nearestReal(folder);
  if (FAT_TYPES.includes(orUndefined(() => statfsSync(bytesOf(real)).type) ?? 0)) return true;
  const swapped = (name: RawPath): RawPath =>
    name.replace(/[a-z]/gi, (letter) => String.fromCharCode(letter.charCodeAt(0) ^ 0x20));
  const names = namesOrNone(real);
  const name = names.find((candidate) => swapped(candidate) !== candidate);
  if (name !== undefined)
    return !names.includes(swapped(name)) && linkStatsOf(under(real, swapped(name))) !== undefined;
  // An empty folder answers for itself, if it is not where its file system is mounted.
  const parent = dirname(real);
  return parent !== real && statsOf(parent)?.dev === statsOf(real)?.dev && foldsCase(parent);
}

/** The folders under DST, itself included, that the outputs need. */
function outputFolders({ to }: Mirror, entries: readonly Entry[]): Set<RawPath> {
  const folders = new Set([to]);
  for (const { path } of entries) {
    for (let folder = dirname(path); folder !== '.' && !folders.has(under(to, folder)); folder = dirname(folder)) {
      folders.add(under(to, folder));
    }
  }
  return folders;
}

/** Links count: what matters is where the files would land. */
function intrusion(mirror: Mirror, library: Library): string | undefined {
  const known = new Map<RawPath, boolean>();
  function isInside(real: RawPath): boolean {
    if (!known.has(real)) {
      known.set(real, library.folders.has(identity(real) ?? '') || (dirname(real) !== real && isInside(dirname(real))));
    }
    return known.get(real)!;
  }
  const folder = [...outputFolders(mirror, library.entries)].find((candidate) => isInside(landingOf(candidate)));
  if (folder === undefined) return undefined;
  const what = folder === mirror.to ? `DST (${shown(folder)})` : `${shown(folder)}, a folder of DST,`;
  return `${what} is inside SRC (${shown(mirror.from)}); choose a DST outside it`;
}

export function collisions(mirror: Mirror, entries: readonly Entry[], ignoresCase: boolean): string[] {
  const keyOf = (path: RawPath): string => (ignoresCase ? shown(path).normalize().toLowerCase() : path);
  const folders = new Set([...outputFolders(mirror, entries)].map(keyOf));
  const makers = new Map<string, RawPath>();
  return entries.flatMap(({ path }) => {
    const [source, output] = [under(mirror.from, path), outputOf(mirror, path)];
    const rival = makers.get(keyOf(output));
    if (rival !== undefined) return `${shown(rival)} and ${shown(source)} would both make ${shown(output)}; rename one`;
    makers.set(keyOf(output), source);
    const clashes = folders.has(keyOf(output));
    return clashes ? `${shown(source)} would make ${shown(output)}, which a folder needs as its name; rename one` : [];
  });
}

/** A source may be a link to the very file that an output would replace. */
function overwrittenSources(mirror: Mirror, entries: readonly Entry[]): string[] {
  const links = entries
    .map(({ path }) => under(mirror.from, path))
    .filter((path) => linkStatsOf(path)?.isSymbolicLink());
  if (links.length === 0) return [];
  const sources = new Map(links.map((link) => [realOf(link), link]));
  return entries.flatMap(({ path }) => {
    const output = outputOf(mirror, path);
    const link = linkStatsOf(output)?.isFile() ? sources.get(realOf(output)) : undefined;
    return link ? `${shown(link)} is a link to ${shown(output)}, which would be replaced; choose another DST` : [];
  });
}

/** One line for each reason not to start. */
export function obstacles(mirror: Mirror, library: Library): string[] {
  if (statsOf(nearestReal(mirror.to))?.isDirectory() === false) return [`DST (${shown(mirror.to)}) is not a folder`];
  const inside = intrusion(mirror, library);
  if (inside) return [inside];
  const { entries } = library;
  return [...collisions(mirror, entries, foldsCase(mirror.to)), ...overwrittenSources(mirror, entries)];
}

type Times = Pick<Stats, 'mtimeMs' | 'ctimeMs'>;

/**
 * An output is given its source's time, so any other time on the source means a change, even an earlier one. Where
 * the time could not be set, or someone has since edited the output, it is enough that the output is the newer.
 */
export function isCurrent(source: Times, output: Times, isFat: boolean): boolean {
  const gapMs = Math.abs(output.mtimeMs - source.mtimeMs);
  if (gapMs < (isFat ? FAT_TICK_MS : 1) || output.mtimeMs === Math.floor(source.mtimeMs / 1000) * 1000) return true;
  // FAT keeps no time of the last change of status.
  return output.mtimeMs > source.mtimeMs && (isFat ? output.mtimeMs : output.ctimeMs) >= source.ctimeMs;
}

export function outOfDate(mirror: Mirror, entries: readonly Entry[]): Entry[] {
  // Through FUSE or a network, folded case is the only sign of FAT.
  const mayBeFat = foldsCase(mirror.to);
  return entries.filter(({ path, stats }) => {
    const output = linkStatsOf(outputOf(mirror, path));
    return !(stats && output?.isFile() && isCurrent(stats, output, mayBeFat));
  });
}

/** Removes what jobs were writing when they were killed. */
export function removeLeftovers(mirror: Mirror, entries: readonly Entry[]): void {
  for (const folder of outputFolders(mirror, entries)) {
    const leftovers = namesOrNone(folder).filter((name) => UNFINISHED_NAME.test(name));
    // One that cannot be removed does no harm.
    for (const name of leftovers) orUndefined(() => rmSync(bytesOf(under(folder, name))));
  }
}
