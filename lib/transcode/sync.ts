// Moves and removes outputs, for --sync.

import { mkdirSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { ioError } from '../base/errors';
import { bytesOf, foldersAbove, parentOf, shown, under, type RawPath } from '../library/raw-path';
import { temporaryName } from './destination';
import { checksumOf, orUndefined } from './files';
import type { Comparison, Judge } from './freshness';
import type { Mirror } from './mirror';
import { appendEntries, type Entry } from './record';

export interface Move {
  /** Of the output as it lies now. */
  readonly old: Entry;
  /** How things stand once it has moved. */
  readonly after: Comparison & { readonly entry: Entry };
}

const lookKey = (size: number, mtime: number, trackNumber?: number): string =>
  `${size} ${Math.floor(mtime)} ${trackNumber}`;

/** Pairs outputs that are wanted with `spare` ones, which were made from the same file under another name. */
export function findMoves(
  { root }: Mirror,
  judge: Judge,
  takers: readonly Comparison[],
  spare: readonly Entry[],
): Move[] {
  const byLook = new Map<string, Set<Entry>>();
  const byInode = new Map<string, Entry>();
  for (const entry of spare) {
    const key = lookKey(entry.source.size, entry.source.mtime, entry.cut?.[0]);
    if (!byLook.get(key)?.add(entry)) byLook.set(key, new Set([entry]));
    byInode.set(`${key} ${entry.source.inode}`, entry);
  }
  return takers.flatMap(({ output, stamp }): Move[] => {
    const key = stamp ? lookKey(stamp.size, stamp.mtime, output.cut?.number) : '';
    const alike = byLook.get(key);
    if (!stamp || !alike) return [];
    const sameInode = byInode.get(`${key} ${stamp.inode}`);
    const old = sameInode && alike.has(sameInode) ? sameInode : judge.madeFromCopyOf(alike, output.source);
    if (!old || !judge.holdsSource(old, output.source, stamp)) return [];
    const source = { ...old.source, ...stamp, root, path: output.source };
    const entry = { ...old, output: { ...old.output, path: output.path }, source };
    const after = { output, stamp, entry, isOfSource: true };
    // Another FORMAT, or other FLAGS, would only be replaced at once.
    if (judge.workFor(after) === 'make' || !judge.isUntouched(old)) return [];
    alike.delete(old);
    return [{ old, after }];
  });
}

/**
 * Returns the moves that were made. All outputs step aside first, since two may swap names. One that cannot be moved,
 * or that another run has changed meanwhile, is left to be made afresh.
 */
export function carryOutMoves({ to }: Mirror, moves: readonly Move[], run: number): Move[] {
  const rename = (from: RawPath, name: RawPath): boolean =>
    orUndefined(() => {
      mkdirSync(bytesOf(under(to, parentOf(name))), { recursive: true });
      renameSync(bytesOf(under(to, from)), bytesOf(under(to, name)));
      return true;
    }) ?? false;
  const entries = moves.map(({ after }) => ({ ...after.entry, run, pending: true as const }));
  if (moves.length > 0) appendEntries(to, entries);
  return moves
    .map((move) => ({ move, aside: under(parentOf(move.after.output.path), temporaryName()) }))
    .filter(({ move, aside }) => rename(move.old.output.path, aside))
    .filter(({ move: { old, after }, aside }) => {
      const isSame = old.output.crc === undefined || checksumOf(under(to, aside)) === old.output.crc;
      if (isSame && rename(aside, after.output.path)) return true;
      orUndefined(() => rmSync(bytesOf(under(to, aside))));
      return false;
    })
    .map(({ move }) => move);
}

export function removeOutput({ to }: Mirror, path: RawPath): void {
  try {
    rmSync(bytesOf(under(to, path)), { force: true });
  } catch (error) {
    throw ioError(`cannot remove ${shown(under(to, path))}`, error);
  }
}

/** Removes the folders above these paths that are now empty, and that no output will need. */
export function removeEmptyFolders(
  { to }: Mirror,
  paths: readonly RawPath[],
  isNeeded: (folder: RawPath) => boolean,
): void {
  for (const path of paths) {
    for (const folder of foldersAbove(path)) {
      if (isNeeded(folder)) break;
      orUndefined(() => rmdirSync(bytesOf(under(to, folder))));
    }
  }
}
