// The directory walker. It reads each folder once, however links lead to it, and examines no file but a link.

import { readdirSync, realpathSync, statSync, type Dirent, type Stats } from 'node:fs';
import { ioError, type AudioError } from '../base/errors';
import { kindOf, type FileKind } from './extensions';
import { bytesOf, shown, under, withoutExtension, type RawPath } from './raw-path';

/** `path` leads from the root, which is itself the empty path. `bytesOf(under(root, path))` opens it. */
export type Found = { readonly path: RawPath } & (
  | { readonly kind: FileKind; readonly isLink: boolean }
  /** Comes before what it holds. */
  | { readonly kind: 'folder' }
  /** A second way to a folder whose files are given, earlier or later, under `target`. */
  | { readonly kind: 'alias'; readonly target: RawPath }
  /** A folder that cannot be listed, or a link, of any name, that leads nowhere. Either may stand for audio. */
  | { readonly kind: 'unreadable' | 'dangling'; readonly error: AudioError }
);

export interface WalkOptions {
  /** Sort as a person would, and not by bytes, which is several times quicker. */
  readonly naturalOrder?: boolean;
  /** Leave out names that begin with a dot. */
  readonly skipHidden?: boolean;
}

interface Child {
  readonly name: RawPath;
  readonly type: Dirent<string | Buffer>;
}

/** What systems leave among people's files: resource forks, bins and indexes. */
const LITTER = /^(\._.*|\.AppleDouble|\.Trash(es|-\d+)?|\$RECYCLE\.BIN|@eaDir|lost\+found|System Volume Information)$/s;

const byBytes = (a: Child, b: Child): number => (a.name < b.name ? -1 : 1);

let collator: Intl.Collator | undefined;

/** Numbers count by their value, and case and accents only break ties. `a.mp3` comes before `a 2.mp3`. */
function inNaturalOrder(children: readonly Child[]): Child[] {
  const { compare } = (collator ??= new Intl.Collator('en', { numeric: true }));
  const stemOf = (name: RawPath): string => shown(kindOf(name) ? withoutExtension(name) : name);
  return children
    .map((child) => ({ child, stem: stemOf(child.name) }))
    .sort((a, b) => compare(a.stem, b.stem) || byBytes(a.child, b.child))
    .map(({ child }) => child);
}

function childrenOf(folder: RawPath): Child[] {
  const path = bytesOf(folder);
  try {
    return readdirSync(path, { encoding: 'latin1', withFileTypes: true }).map((type) => ({ name: type.name, type }));
  } catch {
    // Where a file system lists no types, Node must look each name up, which it can do only with the slower Buffers.
    const types = readdirSync(path, { encoding: 'buffer', withFileTypes: true });
    return types.map((type) => ({ name: type.name.toString('latin1'), type }));
  }
}

const realPathOf = (path: RawPath): RawPath => realpathSync.native(bytesOf(path), 'latin1');

/**
 * Gives what lies under `root`, depth first, reading one folder at a time as it is asked. Links are followed. Files of
 * no known kind, devices and FIFOs are left out. A root that cannot be listed is `unreadable`, like any other folder.
 */
export function* walk(root: RawPath, { naturalOrder, skipHidden }: WalkOptions = {}): Generator<Found, void, void> {
  const isWanted = (name: RawPath): boolean => !(skipHidden && name.startsWith('.')) && !LITTER.test(name);
  /** From a folder's real path to its path in the walk. */
  const walked = new Map<RawPath, RawPath>();
  let realRoot = '';

  /** A folder that can be reached with no link is given there, whichever way to it comes first. */
  function placeOf(real: RawPath): RawPath | undefined {
    const inside = real.startsWith(realRoot) ? real.slice(realRoot.length) : undefined;
    return walked.get(real) ?? (inside?.split('/').every(isWanted) ? inside : undefined);
  }

  /** `knownReal` is left out for the root and for links. */
  function* enter(folder: RawPath, knownReal?: RawPath): Generator<Found, void, void> {
    let real: RawPath;
    let children: Child[];
    try {
      real = knownReal ?? realPathOf(under(root, folder));
      realRoot ||= real.replace(/\/?$/, '/');
      const target = placeOf(real) ?? folder;
      if (target !== folder) return yield { kind: 'alias', path: folder, target };
      walked.set(real, folder);
      children = childrenOf(under(root, folder)).filter(({ name }) => isWanted(name));
    } catch (error) {
      return yield { kind: 'unreadable', path: folder, error: ioError('cannot read the folder', error) };
    }
    yield { kind: 'folder', path: folder };
    for (const child of naturalOrder ? inNaturalOrder(children) : children.sort(byBytes)) {
      const path = under(folder, child.name);
      const isLink = child.type.isSymbolicLink();
      let type: Child['type'] | Stats = child.type;
      try {
        if (isLink) type = statSync(bytesOf(under(root, path)));
      } catch (error) {
        yield { kind: 'dangling', path, error: ioError('cannot follow the link', error) };
        continue;
      }
      const kind = type.isFile() && kindOf(child.name);
      if (kind) yield { kind, path, isLink };
      else if (type.isDirectory()) yield* enter(path, isLink ? undefined : under(real, child.name));
    }
  }

  yield* enter('');
}
