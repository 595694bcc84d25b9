// The system calls that a file server needs and Node lacks. The constants are Linux's.

import { koffi, openLibc } from './library';

const libc = openLibc();

koffi.struct('iovec', { base: 'void *', length: 'size_t' });
koffi.struct('msghdr', {
  name: 'void *',
  nameLength: 'unsigned int',
  vector: 'iovec *',
  vectorLength: 'size_t',
  control: 'void *',
  controlLength: 'size_t',
  flags: 'int',
});

type Transfer = (fd: number, bytes: Uint8Array, count: number) => number;

const read = libc.func<Transfer>('long read(int, void *, size_t)');
const write = libc.func<Transfer>('long write(int, const void *, size_t)');
const dup2 = libc.func<(from: number, to: number) => number>('int dup2(int, int)');
const flock = libc.func<(fd: number, operation: number) => number>('int flock(int, int)');
const socketpair = libc.func<(domain: number, type: number, protocol: number, fds: Int32Array) => number>(
  'int socketpair(int, int, int, void *)',
);
const recvmsg = libc.func<(fd: number, message: object, flags: number) => number>('long recvmsg(int, msghdr *, int)');
const getsockopt = libc.func<(fd: number, level: number, name: number, value: Uint32Array, size: [number]) => number>(
  'int getsockopt(int, int, int, void *, _Inout_ unsigned int *)',
);

/** Ends the process without waiting for its threads. */
export const exitAtOnce = libc.func<(status: number) => never>('void _exit(int)');

const LOCK_EX = 2;
const LOCK_NB = 4;
const AF_UNIX = 1;
const SOCK_STREAM = 1;
const SOCK_CLOEXEC = 0x80000;
const MSG_CMSG_CLOEXEC = 0x40000000;
const SOL_SOCKET = 1;
const SO_PEERCRED = process.arch === 'ppc64' ? 21 : 17;
const SCM_RIGHTS = 1;

function check(call: string, result: number): void {
  if (result < 0) throw Object.assign(new Error(`${call} failed`), { errno: -koffi.errno() });
}

/** One read: a count, or a negated errno. Where EAGAIN is routine, that costs far less than Node's exceptions. */
export function readOnce(fd: number, room: Uint8Array): number {
  const count = read(fd, room, room.length);
  return count < 0 ? -koffi.errno() : count;
}

/** One write: a count, or a negated errno. */
export function writeOnce(fd: number, bytes: Uint8Array): number {
  const count = write(fd, bytes, bytes.length);
  return count < 0 ? -koffi.errno() : count;
}

/** Makes the descriptor non-blocking, and calls back while a read would not wait. Returns how to stop. */
export function watchReadable(fd: number, onReadable: () => void): () => void {
  const handle = koffi.node.poll(fd, { readable: true }, onReadable);
  return () => handle.close();
}

export function replaceDescriptor(fd: number, replacement: number): void {
  check('dup2', dup2(replacement, fd));
}

/** Locks a file until every copy of the descriptor is closed. False only if someone else has the lock. */
export function tryLock(fd: number): boolean {
  return flock(fd, LOCK_EX | LOCK_NB) === 0 || koffi.errno() !== koffi.os.errno.EAGAIN;
}

export function socketPair(): [number, number] {
  const fds = new Int32Array(2);
  check('socketpair', socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, fds));
  return [fds[0]!, fds[1]!];
}

/** Waits for a descriptor to come over a socket. Undefined: the other end closed without sending one. */
export function receiveDescriptor(socket: number): number | undefined {
  // A cmsghdr is a length, a level and a type; the descriptor follows it.
  const levelAt = koffi.sizeof('size_t') / 4;
  const control = new Int32Array(levelAt + 4);
  const message = {
    name: null,
    nameLength: 0,
    vector: { base: Buffer.alloc(1), length: 1 },
    vectorLength: 1,
    control,
    controlLength: control.byteLength,
    flags: 0,
  };
  let result: number;
  do result = recvmsg(socket, message, MSG_CMSG_CLOEXEC);
  while (result < 0 && koffi.errno() === koffi.os.errno.EINTR);
  check('recvmsg', result);
  return control[levelAt] === SOL_SOCKET && control[levelAt + 1] === SCM_RIGHTS ? control[levelAt + 2] : undefined;
}

/** Who connected to a Unix socket. Only Linux tells it this way. */
export function peerCredentials(socket: number): { pid: number; uid: number } | undefined {
  if (process.platform !== 'linux') return undefined;
  const credentials = new Uint32Array(3);
  check('getsockopt', getsockopt(socket, SOL_SOCKET, SO_PEERCRED, credentials, [credentials.byteLength]));
  return { pid: credentials[0]!, uid: credentials[1]! };
}
