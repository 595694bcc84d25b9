// Old libraries have names that are not UTF-8, and these must still be opened and mirrored.

import { nameToBytes } from '../base/file-names';
import { decodeText } from '../base/text';

/** A path with one character for each of its bytes. The functions of node:path work on it; those of node:fs do not. */
export type RawPath = string;

export const rawPath = (text: string): RawPath => nameToBytes(text).toString('latin1');

/** For node:fs. */
export const bytesOf = (path: RawPath): Buffer => Buffer.from(path, 'latin1');

/** For people. Each name in a path may have an encoding of its own. */
export const shown = (path: RawPath): string =>
  path.replace(/[^/]+/g, (name) => (/[\x80-\xff]/.test(name) ? decodeText(bytesOf(name)) : name));

/** Unlike `join`, this leaves `..` alone, which after a link does not mean what it seems to. */
export const under = (folder: RawPath, name: RawPath): RawPath =>
  folder === '' || name === '' || folder.endsWith('/') ? folder + name : `${folder}/${name}`;

/** As a word that neither make nor the shell finds any meaning in. */
export const escaped = (path: RawPath): string =>
  path.replace(/[^\w./-]/g, (byte) => `@${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);

export const unescaped = (word: string): RawPath =>
  rawPath(word).replace(/@([0-9a-f]{2})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));

/** For a relative path: empty if it has no slash. */
export const parentOf = (path: RawPath): RawPath => path.slice(0, Math.max(0, path.lastIndexOf('/')));

/** For a relative path: its folder, that folder's, and so on up to the empty path. */
export function* foldersAbove(path: RawPath): Generator<RawPath> {
  for (let folder = path; folder !== '';) yield (folder = parentOf(folder));
}

/** For a path that has an extension. */
export const withoutExtension = (path: RawPath): RawPath => path.slice(0, path.lastIndexOf('.'));
