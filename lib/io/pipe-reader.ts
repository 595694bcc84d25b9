import { constants, openSync, readSync } from 'node:fs';
import type { SocketConstructorOpts } from 'node:net';
import { errorCode, ioError } from '../base/errors';
import { loadModule } from '../base/lazy';
import { descriptorState, pipeWidener } from './descriptor';
import type { ByteReader } from './source';

interface Handle {
  setBlocking(blocks: boolean): void;
}

/** Kept while we have stdin non-blocking. The programs that share it would fail with EAGAIN if it stayed so. */
let unblocked: Handle | undefined;

export const hasUnblockedStdin = (): boolean => unblocked !== undefined;

/** Makes stdin blocking again, for a process that is about to die of a signal. Node does the same at an exit. */
export function restoreBlocking(): void {
  unblocked?.setBlocking(true);
  unblocked = undefined;
}

/** On Linux, a pipe can be opened again, with flags that no other program shares. */
function reopenStdin(): number {
  try {
    return openSync('/proc/self/fd/0', constants.O_RDONLY | constants.O_NONBLOCK);
  } catch {
    return 0;
  }
}

/**
 * Reads a pipe or socket directly while it has bytes. When it has none, a Socket waits for a single byte, which leaves
 * the event loop free, takes no byte that was not asked for, and parks no thread in a read that would block our exit.
 */
export function pipeReader(given: number, isFifo: boolean): ByteReader {
  const fd = given === 0 && isFifo ? reopenStdin() : given;
  const unblocksStdin = fd === 0 && descriptorState(0)?.blocks !== false;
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
  if (unblocksStdin) unblocked = (socket as unknown as { _handle: Handle })._handle;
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

  return {
    read: (into) => readNow(into) ?? readLater(into),
    close() {
      if (unblocksStdin) restoreBlocking();
      socket.destroy();
    },
  };
}
