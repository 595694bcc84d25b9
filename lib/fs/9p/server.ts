// Serves a tree as 9P2000 on a Unix socket.

import { once } from 'node:events';
import { chmodSync, lstatSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { peerCredentials } from '../../../native/unix';
import { AudioError, errorCode, ioError } from '../../base/errors';
import { NO_BYTES } from '../../pcm/format';
import type { ServeOptions, Tree } from '../tree';
import { Fids } from './fids';
import { HEADER_BYTES } from './messages';
import { Session } from './session';

/** What sockaddr_un holds on Linux. Node would cut a longer path short without a word. */
const MAX_PATH_BYTES = 107;
const MAX_CONNECTIONS = 512;
/** Then the event loop gets a turn, however busy the client is. */
const MESSAGES_PER_TURN = 16;

/** Cuts the socket's bytes into messages. A client that does not read its replies is not read either. */
function converse(socket: Socket, session: Session, trace: ServeOptions['trace']): void {
  let unread = NO_BYTES;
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

/** The client's pid, or undefined if it may not come in. Where the system cannot tell, the socket's mode decides. */
function admit(socket: Socket, { owner, allowOthers }: ServeOptions): number | undefined {
  // Node has no public way to a socket's descriptor.
  const peer = peerCredentials((socket as unknown as { _handle: { fd: number } })._handle.fd);
  return !peer || allowOthers || peer.uid === owner.uid ? (peer?.pid ?? 0) : undefined;
}

/** Removes the socket of a server that died. Anything else at that path is an error. */
export async function claimSocket(path: string): Promise<void> {
  const refusal = (cause: string): AudioError => new AudioError('io', `cannot serve on ${path}: ${cause}`);
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) throw refusal(`a socket's path has at most ${MAX_PATH_BYTES} bytes`);
  try {
    if (!lstatSync(path).isSocket()) throw refusal('it exists, and is no socket');
    const probe = connect(path);
    await once(probe, 'connect');
    probe.destroy();
    throw refusal('it is in use');
  } catch (error) {
    if (errorCode(error) === 'ECONNREFUSED') rmSync(path, { force: true });
    else if (errorCode(error) !== 'ENOENT') throw ioError(`cannot serve on ${path}`, error);
  }
}

/** Returns how to stop listening, which removes the socket. */
export async function serve9p(tree: Tree, path: string, options: ServeOptions): Promise<() => void> {
  const startSeconds = Math.floor(Date.now() / 1000);
  const server = createServer((socket) => {
    // The close that follows an error does all that is needed.
    socket.on('error', () => undefined);
    const pid = admit(socket, options);
    if (pid === undefined) return void socket.destroy();
    const send = (message: Buffer): void => void (socket.writable && socket.write(message));
    converse(socket, new Session(new Fids(tree, options, startSeconds), pid, options.trace, send), options.trace);
  });
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(path), 'listening');
    chmodSync(path, options.allowOthers ? 0o666 : 0o600);
  } catch (error) {
    server.close();
    throw ioError(`cannot serve on ${path}`, error);
  }
  // A failed accept, as when descriptors run out, loses that client alone.
  server.on('error', () => undefined);
  return () => void server.close();
}
