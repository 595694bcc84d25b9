// Folders of files to transcode, and what is in them afterwards.

import { mkdirSync, mkdtempSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run, scratch } from '../support/run';
import { digest, theirEncoding, toneWav } from '../support/tags';

const wav = toneWav(0.2);
const made = {};

/** The bytes of a short untagged track. */
export const track = (extension) => (made[extension] ??= readFileSync(theirEncoding(wav, extension)));
export const RECORD = '.audio9-record';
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

/** Every file under a folder, hidden ones too but for the record, in order. */
export function filesIn(root) {
  if (!statSync(root, { throwIfNoEntry: false })) return [];
  const under = (entry) => filesIn(join(root, entry.name)).map((path) => `${entry.name}/${path}`);
  return readdirSync(root, { withFileTypes: true })
    .filter(({ name }) => name !== RECORD)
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

/** A WAV of `frames` of noise, laid out as wavenc would. Each seed gives other samples. */
export function noiseWav(seed, frames = 4410) {
  const data = Buffer.alloc(4 * frames);
  for (let at = 0, state = seed + 1; at < data.length; at += 2) {
    state = (state * 48271) % 2147483647;
    data.writeInt16LE((state % 4001) - 2000, at);
  }
  const fmt = Buffer.from('0100020044ac000010b1020004001000', 'hex');
  const chunk = (id, ...parts) => {
    const bytes = Buffer.concat([Buffer.from(`${id}size`), ...parts]);
    bytes.writeUInt32LE(bytes.length - 8, 4);
    return bytes;
  };
  return chunk('RIFF', Buffer.from('WAVE'), chunk('JUNK', Buffer.alloc(28)), chunk('fmt ', fmt), chunk('data', data));
}

/** From each file under a folder to a digest of its bytes. */
export const contentsOf = (root) =>
  Object.fromEntries(filesIn(root).map((path) => [path, digest(readFileSync(join(root, path)))]));

/** What a run says, a line at a time, with paths from the workspace's root. The status comes last. */
export function said({ root, args }, ...more) {
  const { status, stdout, stderr } = run('transcode', [...args, ...more]);
  return [
    ...`${stdout}${stderr}`
      .replaceAll(`${root}/`, '')
      .replace(/^transcode: /gm, '')
      .split('\n')
      .slice(0, -1),
    status,
  ];
}
