// Reasons not to start a run: ways in which it would write to its own sources.

import { dirname } from 'node:path';
import { foldersAbove, parentOf, shown, under, type RawPath } from '../library/raw-path';
import { landingOf, nearestReal } from './destination';
import { identity, linkStatsOf, realPathOf, statsOf } from './files';
import type { Mirror } from './mirror';
import type { Sources } from './sources';

/** The folders that hold these paths, and all above them. The empty path, which is DST, comes first. */
export function foldersOf(paths: Iterable<RawPath>): Set<RawPath> {
  const folders = new Set(['']);
  for (const path of paths) {
    if (!folders.has(parentOf(path))) for (const folder of foldersAbove(path)) folders.add(folder);
  }
  return folders;
}

/** Links count: what matters is where the files would land. */
function intrusion({ from, to }: Mirror, walked: ReadonlySet<string>, paths: readonly RawPath[]): string | undefined {
  const known = new Map<RawPath, boolean>();
  function isInside(real: RawPath): boolean {
    if (!known.has(real)) {
      known.set(real, walked.has(identity(real) ?? '') || (dirname(real) !== real && isInside(dirname(real))));
    }
    return known.get(real)!;
  }
  const folder = [...foldersOf(paths)].find((candidate) => isInside(landingOf(under(to, candidate))));
  if (folder === undefined) return undefined;
  const what = folder === '' ? `DST (${shown(to)})` : `${shown(under(to, folder))}, a folder of DST,`;
  return `${what} is inside SRC (${shown(from)}); choose a DST outside it`;
}

/** A source may be a link to the very file that an output would replace. */
function overwrittenSources({ from, to }: Mirror, sources: Sources, paths: readonly RawPath[]): string[] {
  if (sources.links.length === 0) return [];
  const links = new Map(sources.links.map((link) => [realPathOf(under(from, link)), under(from, link)]));
  return paths.flatMap((path) => {
    const output = under(to, path);
    const link = linkStatsOf(output)?.isFile() ? links.get(realPathOf(output)) : undefined;
    return link ? `${shown(link)} is a link to ${shown(output)}, which would be replaced; choose another DST` : [];
  });
}

/** The result gives one line for each obstacle to writing or removing some paths in DST. */
export function obstacleFinder(mirror: Mirror, sources: Sources): (paths: readonly RawPath[]) => string[] {
  const { from, to } = mirror;
  const walked = new Set([...sources.folders].map((folder) => identity(under(from, folder)) ?? folder));
  return (paths) => {
    if (statsOf(nearestReal(to))?.isDirectory() === false) return [`DST (${shown(to)}) is not a folder`];
    const inside = intrusion(mirror, walked, paths);
    return inside ? [inside] : overwrittenSources(mirror, sources, paths);
  };
}
