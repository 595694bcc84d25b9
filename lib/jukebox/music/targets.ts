// What a line that names something to play means, judged by its text alone.

import { homedir } from 'node:os';
import { posix } from 'node:path';
import { percentDecoded } from '../../net/url';
import { rawPath, under, type RawPath } from '../../library/raw-path';
import { diskPath, treePath, type Root } from './roots';
import { isUrl } from './track';

const FILE_URL_START = /^file:(\/\/(localhost)?)?(?=\/)/i;

/** Explorer's "Copy as path" puts a path in quotes. */
export const unquoted = (target: string): string => /^"(.+)"$/s.exec(target)?.[1] ?? target;

export const isRemote = (target: string): boolean => isUrl(target) && !FILE_URL_START.test(target);

/**
 * The absolute paths that a local target may mean, likeliest first. A relative one is taken from `base`, and then from
 * the music's root. `..` is resolved in the text, and it is the result that is opened, so no link can lead it astray.
 */
export function diskPaths(roots: readonly Root[], target: string, base?: RawPath): RawPath[] {
  const path = FILE_URL_START.test(target)
    ? percentDecoded(target.replace(FILE_URL_START, '')).toString('latin1')
    : rawPath(target.replace(/^~(?=\/)/, homedir));
  if (path.startsWith('/')) return [posix.resolve(path)];
  const paths = [base && under(base, path), diskPath(roots, posix.normalize(path))];
  return [...paths, ...roots.map((root) => under(root.path, path))].flatMap((each) =>
    each ? [posix.resolve(each)] : [],
  );
}

/** Whether only the owner may name it. */
export function isOutside(roots: readonly Root[], written: string): boolean {
  const target = unquoted(written);
  if (!/^[/~]|:|\.\./.test(target)) return false;
  return isRemote(target) || diskPaths(roots, target).every((path) => treePath(roots, path) === undefined);
}
