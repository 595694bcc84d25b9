// Folders of files to transcode, and what is in them afterwards.

import { mkdirSync, mkdtempSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { scratch } from '../support/run';
import { theirEncoding, toneWav } from '../support/tags';

const wav = toneWav(0.2);
const made = {};

/** The bytes of a short untagged track. */
export const track = (extension) => (made[extension] ??= readFileSync(theirEncoding(wav, extension)));
export const TRACK_FRAMES = 8820;

export function writeTree(root, files) {
  mkdirSync(root, { recursive: true });
  for (const [path, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), bytes);
  }
}

/** A new SRC with these files, a DST beside it that does not exist yet, and transcode's operands for the two. */
export function workspace(files, format = 'ogg') {
  const root = mkdtempSync(join(scratch, 'trees-'));
  const [src, dst] = [join(root, 'src'), join(root, 'dst')];
  writeTree(src, files);
  return { root, src, dst, args: [`SRC=${src}`, `DST=${dst}`, `FORMAT=${format}`] };
}

/** Every file under a folder, hidden ones too, in order. */
export function filesIn(root) {
  if (!statSync(root, { throwIfNoEntry: false })) return [];
  const under = (entry) => filesIn(join(root, entry.name)).map((path) => `${entry.name}/${path}`);
  return readdirSync(root, { withFileTypes: true })
    .flatMap((entry) => (entry.isDirectory() ? under(entry) : entry.name))
    .toSorted();
}

/** Changes if a file is written, replaced or touched. */
export function stateOf(root) {
  const states = filesIn(root).map((path) => {
    const { ino, size, mtimeMs, ctimeMs } = statSync(join(root, path));
    return [path, [ino, size, mtimeMs, ctimeMs].join()];
  });
  return Object.fromEntries(states);
}

/** The files that an action makes or changes. */
export function changedBy(root, action) {
  const before = stateOf(root);
  action();
  return Object.entries(stateOf(root)).flatMap(([path, state]) => (before[path] === state ? [] : path));
}
