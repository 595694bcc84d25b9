// Keeps what is slow to make between test files and between runs. `make clean` forgets it.

import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { ROOT, theirPath, theirs } from './run';

const FOLDER = join(ROOT, 'node_modules/.cache/audio9/fixtures');

const digest = (data) => createHash('sha1').update(data).digest('hex');

/**
 * The path of a file that `make(path)` writes, unless it has done so before. Do not change the file.
 * `key` lists all that the bytes depend on, as bytes or plain data; the text of `make` counts too.
 */
export function cachedFile(key, make, extension = '') {
  const parts = [String(make), ...key].map((part) => (ArrayBuffer.isView(part) ? digest(part) : part));
  const path = join(FOLDER, digest(JSON.stringify(parts)) + extension);
  if (existsSync(path)) return path;
  mkdirSync(FOLDER, { recursive: true });
  // Another test file may be making the same one.
  const unfinished = `${path}.${process.pid}${extension}`;
  make(unfinished);
  renameSync(unfinished, path);
  return path;
}

/** As `cachedFile`, for a `make` that returns the bytes. */
export const cached = (key, make) =>
  readFileSync(cachedFile([String(make), ...key], (path) => writeFileSync(path, make())));

/** A file among the arguments counts by its bytes and extension, since scratch files have new names each time. */
function argumentKey(argument) {
  const isFile = String(argument).startsWith('/') && statSync(argument, { throwIfNoEntry: false })?.isFile();
  return isFile ? digest(readFileSync(argument)) + extname(argument) : argument;
}

/** As `theirs`, but cached: for a system tool whose only result is its stdout, and whose input files are whole arguments. */
export function fixture(name, args = [], options = {}) {
  const { input = '', ...rest } = options;
  const { size, ctimeMs } = statSync(theirPath(name));
  return cached([name, size, ctimeMs, args.map(argumentKey), input, rest], () => theirs(name, args, options));
}
