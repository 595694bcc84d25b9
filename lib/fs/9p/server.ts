// Serves a tree as 9P2000 on a Unix socket.

import type { Socket } from 'node:net';
import type { ServedTree } from '../served-tree';
import type { ServeOptions } from '../tree';
import { listenOnSocket } from '../unix-socket';
import { Fids } from './fids';
import { HEADER_BYTES } from './messages';
import { Session } from './session';

/** Then the event loop gets a turn, however busy the client is. */
const MESSAGES_PER_TURN = 16;

/** Cuts the socket's bytes into messages. A client that does not read its replies is not read either. */
function converse(socket: Socket, session: Session, trace: ServeOptions['trace']): void {
  let unread: Buffer = Buffer.alloc(0);
  let resting = false;

  /** Undefined until the whole of it has come. */
  function nextMessage(): Buffer | undefined {
    for (;;) {
      const size = unread.length >= 4 ? unread.readUInt32LE(0) : HEADER_BYTES;
      if (size < HEADER_BYTES || size > session.maxMessageBytes) {
        trace?.(`9p <- a message of ${size} bytes; hanging up`);
        socket.destroy();
        return undefined;
      }
      if (unread.length >= size) {
        const message = unread.subarray(0, size);
        unread = unread.subarray(size);
        return message;
      }
      const chunk = socket.read() as Buffer | null;
      if (!chunk) return undefined;
      unread = unread.length > 0 ? Buffer.concat([unread, chunk]) : chunk;
    }
  }

  function pump(): void {
    for (let turn = 0; !resting && !socket.destroyed && !socket.writableNeedDrain; turn++) {
      if (turn === MESSAGES_PER_TURN) {
        resting = true;
        setImmediate(() => {
          resting = false;
          pump();
        });
        return;
      }
      const message = nextMessage();
      if (!message) return;
      session.receive(message);
    }
  }

  socket.on('readable', pump).on('drain', pump);
  socket.on('end', () => socket.destroy()).on('close', () => session.reset());
}

/** Returns how to stop listening, which removes the socket. */
export function serve9p(tree: ServedTree, path: string): Promise<() => void> {
  const { trace } = tree.options;
  return listenOnSocket(path, tree.options, (socket, caller) => {
    const send = (message: Buffer): void => void (socket.writable && socket.write(message));
    converse(socket, new Session(new Fids(tree), caller, trace, send), trace);
  });
}
