import { closeSync, fstatSync, openSync, read, readSync } from 'node:fs';
import type { SocketConstructorOpts } from 'node:net';
import { AudioError, errorCode, ioError } from '../base/errors';
import { nameToBytes } from '../base/file-names';
import { loadModule } from '../base/lazy';
import { descriptorState, pipeWidener } from './descriptor';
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
    file: { sizeInBytes: Math.max(0, size - origin), readAt: (into, offset) => readOrFail(fd, into, origin + offset) },
    close: () => release(fd),
  };
}

/**
 * Reads a pipe or socket directly while it has bytes. When it has none, a Socket waits for a single byte, which leaves
 * the event loop free, takes no byte that was not asked for, and parks no thread in a read that would block our exit.
 */
function pipeReader(fd: number): ByteReader {
  const first = Buffer.alloc(1);
  let waiting: { resolve(count: number): void; reject(error: Error): void } | undefined;
  let ended = false;
  const passed = pipeWidener(fd);
  const onread = {
    buffer: first,
    callback(): boolean {
      waiting?.resolve(1);
      return false;
    },
  };
  const { Socket } = loadModule<typeof import('node:net')>('node:net');
  const socket = new Socket({ fd, readable: true, writable: false, onread } as SocketConstructorOpts).pause();
  socket.on('error', (error) => waiting?.reject(ioError('cannot read', error)));
  socket.on('end', () => {
    ended = true;
    waiting?.resolve(0);
  });

  function readNow(into: Uint8Array): number | undefined {
    try {
      const count = ended ? 0 : readSync(fd, into);
      passed(count);
      return count;
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') return undefined;
      throw ioError('cannot read', error);
    }
  }

  async function readLater(into: Uint8Array): Promise<number> {
    const count = await new Promise<number>((resolve, reject) => {
      waiting = { resolve, reject };
      socket.resume();
    });
    if (count === 0) return 0;
    into.set(first);
    return 1 + (readNow(into.subarray(1)) ?? 0);
  }

  return { read: (into) => readNow(into) ?? readLater(into), close: () => void socket.destroy() };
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
    if (stats.isFIFO() || stats.isSocket()) return new ByteSource(pipeReader(fd));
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
