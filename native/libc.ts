import { openLibc } from './library';

const libc = openLibc();

type Lseek = (fd: number, offset: number, whence: number) => number | bigint;

// On 32-bit machines, glibc's plain lseek takes 32-bit offsets. Where there is no lseek64 (musl, macOS, BSD), it takes 64.
const lseek =
  libc.optionalFunc<Lseek>('int64_t lseek64(int fd, int64_t offset, int whence)') ??
  libc.func<Lseek>('int64_t lseek(int fd, int64_t offset, int whence)');
const fcntl = libc.func<(fd: number, command: number, ...typeAndValue: ['int', number]) => number>(
  'int fcntl(int fd, int command, ...)',
);

const SEEK_CUR = 1;
const F_GETFL = 3;
const F_SETPIPE_SZ = 1031;

/** The offset of the next read or write, or undefined if the descriptor has none. */
export function descriptorOffset(fd: number): number | undefined {
  const offset = Number(lseek(fd, 0, SEEK_CUR));
  return offset < 0 ? undefined : offset;
}

/** The `O_` flags that the descriptor was opened with. */
export function descriptorFlags(fd: number): number | undefined {
  const flags = fcntl(fd, F_GETFL, 'int', 0);
  return flags < 0 ? undefined : flags;
}

/** Asks for a pipe of the given capacity, and tells whether it was granted. Only Linux has this. */
export function setPipeCapacity(fd: number, sizeInBytes: number): boolean {
  return process.platform === 'linux' && fcntl(fd, F_SETPIPE_SZ, 'int', sizeInBytes) >= 0;
}
