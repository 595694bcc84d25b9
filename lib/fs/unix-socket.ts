// Listens on a Unix socket, and tells who connects.

import { once } from 'node:events';
import { chmodSync, lstatSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { peerCredentials } from '../../native/unix';
import { AudioError, errorCode, ioError } from '../base/errors';
import type { Caller, ServeOptions } from './tree';

/** What sockaddr_un holds on Linux. Node would cut a longer path short without a word. */
const MAX_PATH_BYTES = 107;
const MAX_CONNECTIONS = 512;

/** Undefined where the system cannot tell. */
function callerOf(socket: Socket): Caller | undefined {
  // Node has no public way to a socket's descriptor.
  return peerCredentials((socket as unknown as { _handle: { fd: number } })._handle.fd);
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

/**
 * Lets in only the owner, unless others are allowed. Where the system cannot name a client, the socket's mode decides,
 * and one that is open to all has a uid of -1. Returns how to stop listening, which removes the socket.
 */
export async function listenOnSocket(
  path: string,
  { owner, allowOthers }: ServeOptions,
  serve: (socket: Socket, caller: Caller) => void,
): Promise<() => void> {
  const server = createServer((socket) => {
    // The close that follows an error does all that is needed.
    socket.on('error', () => undefined);
    const caller = callerOf(socket) ?? { uid: allowOthers ? -1 : owner.uid, pid: 0 };
    if (allowOthers || caller.uid === owner.uid) serve(socket, caller);
    else socket.destroy();
  });
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(path), 'listening');
    chmodSync(path, allowOthers ? 0o666 : 0o600);
  } catch (error) {
    server.close();
    throw ioError(`cannot serve on ${path}`, error);
  }
  // A failed accept, as when descriptors run out, loses that client alone.
  server.on('error', () => undefined);
  return () => void server.close();
}
