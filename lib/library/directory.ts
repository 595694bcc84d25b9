// The audio files under a directory, in the order in which a person would list them.

import { readdir, stat } from 'node:fs/promises';
import { ioError, malformed } from '../base/errors';
import { ALL_FORMATS } from '../media/formats';
import { decodeText } from '../base/text';
import type { Entry } from '../play/entry';
import { joinPath } from './paths';

/** Music that cannot be decoded is listed too, so that it is refused aloud and not passed over in silence. */
const FOREIGN_EXTENSIONS = ['m4a', 'm4b', 'aac', 'wma', 'ape', 'wv', 'mpc', 'mka', 'caf', 'dsf', 'spx'];
const EXTENSIONS = new Set([...ALL_FORMATS.flatMap(({ extensions }) => extensions), ...FOREIGN_EXTENSIONS]);

export const hasAudioExtension = (name: string): boolean =>
  name.includes('.') && EXTENSIONS.has(name.slice(name.lastIndexOf('.') + 1).toLowerCase());

let collator: Intl.Collator | undefined;

/** Numbers count by their value, and case and accents only break ties. `a.mp3` comes before `a 2.mp3`. */
function inNaturalOrder<Child extends { name: Buffer }>(children: readonly Child[]): Child[] {
  const { compare } = (collator ??= new Intl.Collator('en', { numeric: true }));
  const stemOf = (name: string): string => (hasAudioExtension(name) ? name.slice(0, name.lastIndexOf('.')) : name);
  return children
    .map((child) => ({ child, stem: stemOf(decodeText(child.name)) }))
    .sort((a, b) => compare(a.stem, b.stem) || Buffer.compare(a.child.name, b.child.name))
    .map(({ child }) => child);
}

/** Playlists are left out, since an album's own would play it twice; and so are hidden files. */
export async function directoryEntries(root: Buffer, lists: readonly string[], signal: AbortSignal): Promise<Entry[]> {
  const entries: Entry[] = [];
  const visited = new Set<string>();

  async function walk(folder: Buffer): Promise<void> {
    signal.throwIfAborted();
    const { dev, ino } = await stat(folder, { bigint: true });
    if (visited.has(`${dev} ${ino}`)) return;
    visited.add(`${dev} ${ino}`);
    for (const child of inNaturalOrder(await readdir(folder, { encoding: 'buffer', withFileTypes: true }))) {
      const path = joinPath(folder, child.name);
      const name = decodeText(path);
      if (child.name.toString().startsWith('.')) continue;
      const kind = child.isSymbolicLink() ? await stat(path).catch(() => undefined) : child;
      if (kind?.isDirectory()) {
        await walk(path).catch((error: unknown) => {
          const locate = (): never => {
            throw ioError('cannot read', error);
          };
          entries.push({ name, lists, locate });
        });
      } else if (hasAudioExtension(name) && (kind?.isFile() ?? true)) {
        entries.push({ name, lists, locate: () => ({ kind: 'path', path }) });
      }
    }
  }

  await walk(root).catch((error: unknown) => {
    throw ioError('cannot read', error);
  });
  if (entries.length === 0) throw malformed('the directory holds no audio files');
  return entries;
}
