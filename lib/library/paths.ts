// Paths as bytes, and the search for the file that a playlist's line means.

import { existsSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { decodeText } from '../base/text';
import { percentDecoded } from '../net/url';

const SLASH = 0x2f;

/** An empty folder is the working directory. Nothing is tidied, since `link/..` is not where `link` is. */
export function joinPath(folder: Buffer, name: Buffer): Buffer {
  if (folder.length === 0 || name[0] === SLASH) return name;
  return Buffer.concat(folder.at(-1) === SLASH ? [folder, name] : [folder, Buffer.of(SLASH), name]);
}

export const folderOf = (path: Buffer): Buffer => path.subarray(0, path.lastIndexOf(SLASH) + 1);

/** What Windows and macOS take for the same name. */
const folded = (name: string): string => name.normalize().toLowerCase().trim();

function namesIn(folder: Buffer): Buffer[] {
  try {
    return readdirSync(folder.length > 0 ? folder : '.', { encoding: 'buffer' });
  } catch {
    return [];
  }
}

/** Follows a path, forgiving each name its case, its Unicode form and its encoding where that leaves one match. */
function findLoosely(folder: Buffer, target: string): Buffer | undefined {
  let path = target.startsWith('/') ? Buffer.from('/') : folder;
  for (const part of target.split('/').filter(Boolean)) {
    const exact = joinPath(path, Buffer.from(part));
    const matches = existsSync(exact)
      ? [Buffer.from(part)]
      : namesIn(path).filter((name) => folded(decodeText(name)) === folded(part));
    if (matches.length !== 1) return undefined;
    path = joinPath(path, matches[0]!);
  }
  return path;
}

/** The file that a line names, relative to `folder`. The line as it stands comes before any other reading of it. */
export function findListed(folder: Buffer, target: string): Buffer | undefined {
  const slashed = target.replaceAll('\\', '/');
  const readings = [target, slashed, decodeText(percentDecoded(slashed)), slashed.replace(/^~(?=\/)/, homedir)];
  for (const reading of new Set(readings)) {
    const path = findLoosely(folder, reading);
    if (path) return path;
  }
  return undefined;
}

/** Explorer's "Copy as path" puts a path in quotes, and so do some writers of PLS. */
export const unquoted = (text: string): string => /^(["'])(.+)\1$/s.exec(text)?.[2] ?? text;
