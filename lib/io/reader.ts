import { closeSync, fstatSync, openSync, read, readSync } from 'node:fs';
import { AudioError, ioError } from '../base/errors';
import { nameToBytes } from '../base/file-names';
import { descriptorState } from './descriptor';
import { pipeReader } from './pipe-reader';
import { ByteSource, type ByteReader } from './source';

const RETRY_MS = 2;

function readOrFail(fd: number, into: Uint8Array, position: number | null): number {
  try {
    return readSync(fd, into, 0, into.length, position);
  } catch (error) {
    throw ioError('cannot read', error);
  }
}

/** Closes what we opened. Standard input stays open, so that it can be named twice. */
function release(fd: number): void {
  if (fd > 2) closeSync(fd);
}

function fileReader(fd: number, size: number, origin: number): ByteReader {
  return {
    read: (into) => readOrFail(fd, into, null),
    file: {
      sizeInBytes: Math.max(0, size - origin),
      readAt: (into, offset) => readOrFail(fd, into, origin + offset),
      descriptor: { fd, origin },
    },
    close: () => release(fd),
  };
}

/** For a device, or a file of no size such as the mixer's: a read may block, and there is no seeking. */
function deviceReader(fd: number): ByteReader {
  const attempt = (into: Uint8Array): Promise<number> =>
    new Promise((resolve, reject) => {
      read(fd, into, 0, into.length, null, (error, count) => {
        if (!error) resolve(count);
        else if (error.code === 'EAGAIN') setTimeout(() => resolve(attempt(into)), RETRY_MS);
        else reject(ioError('cannot read', error));
      });
    });
  return { read: attempt, close: () => release(fd) };
}

/** A source over an open descriptor, from its present offset. */
export function descriptorSource(fd: number, knownOffset?: number): ByteSource {
  try {
    const stats = fstatSync(fd);
    if (stats.isDirectory()) throw new AudioError('io', 'cannot read: is a directory', 'EISDIR');
    if (stats.isFIFO() || stats.isSocket()) return new ByteSource(pipeReader(fd, stats.isFIFO()));
    const origin = stats.isFile() && stats.size > 0 ? (knownOffset ?? descriptorState(fd)?.offset) : undefined;
    return new ByteSource(origin === undefined ? deviceReader(fd) : fileReader(fd, stats.size, origin));
  } catch (error) {
    release(fd);
    throw ioError('cannot read', error);
  }
}

/** Errors do not name the file: the caller knows how the user spelled it. */
export function fileSource(path: string | Buffer): ByteSource {
  let fd: number;
  try {
    fd = openSync(nameToBytes(path), 'r');
  } catch (error) {
    throw ioError('cannot open', error);
  }
  return descriptorSource(fd, 0);
}
