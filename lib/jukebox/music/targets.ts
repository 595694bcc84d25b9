// What a line that names something to play means, judged by its text alone.

import { homedir } from 'node:os';
import { posix } from 'node:path';
import { unquoted } from '../../library/paths';
import { isRemote, pathOfFileUrl } from '../../net/url';
import { rawPath, under, type RawPath } from '../../library/raw-path';
import { diskPath, treePath, type Root } from './roots';

/**
 * The absolute paths that a local target may mean, likeliest first. A relative one is taken from `base`, and then from
 * the music's root. `..` is resolved in the text, and it is the result that is opened, so no link can lead it astray.
 */
export function diskPaths(roots: readonly Root[], target: string, base?: RawPath): RawPath[] {
  const path = pathOfFileUrl(target)?.toString('latin1') ?? rawPath(target.replace(/^~(?=\/)/, homedir));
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
