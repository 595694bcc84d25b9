// The music directories, as one tree. A single directory is its root; several are the folders at its top.

import { posix } from 'node:path';
import { bytesOf, rawPath, under, type RawPath } from '../../library/raw-path';
import { isWithin, type Track } from './track';

export interface Root {
  /** Its place in the tree. */
  readonly name: RawPath;
  /** Absolute, as it was given. */
  readonly path: RawPath;
  /** With no links in it. */
  readonly realPath: RawPath;
}

export function nameRoots(folders: readonly Omit<Root, 'name'>[]): Root[] {
  const roots: Root[] = [];
  for (const folder of folders) {
    const base = folders.length > 1 ? posix.basename(folder.path) || 'root' : '';
    let name = base;
    for (let count = 2; roots.some((root) => root.name === name); count++) name = `${base}-${count}`;
    roots.push({ ...folder, name });
  }
  return roots;
}

const after = (path: RawPath, folder: RawPath): RawPath => path.slice(folder.length).replace(/^\//, '');

/** Where a place in the tree is on disk. An absolute path stands for itself. */
export function diskPath(roots: readonly Root[], place: RawPath): RawPath | undefined {
  if (place.startsWith('/')) return place;
  const root = roots.find(({ name }) => isWithin(place, name));
  return root && under(root.path, after(place, root.name));
}

/** Where an absolute path with no `..` in it is in the tree, if it is. */
export function treePath(roots: readonly Root[], path: RawPath): RawPath | undefined {
  for (const root of roots) {
    const folder = [root.path, root.realPath].find((each) => isWithin(path, each.replace(/\/$/, '')));
    if (folder !== undefined) return under(root.name, after(path, folder));
  }
  return undefined;
}

/** It is empty, and so opens nothing, for a track from a directory that is no longer part of the music. */
export const fileOf = (roots: readonly Root[], { path, source }: Pick<Track, 'path' | 'source'>): Buffer =>
  bytesOf(diskPath(roots, source ?? rawPath(path)) ?? '');
