// Extended attributes of open files, which Node cannot reach. On Linux a file's access control list is one of them.

import { openLibc } from './library';

const libc = openLibc();

// macOS has the same calls with more arguments. Linux ignores those, so zeros serve for both.
const list = libc.func<(fd: number, names: Buffer, size: number, options: 0) => number | bigint>(
  'intptr_t flistxattr(int, void *, size_t, int)',
);
type Access = (fd: number, name: Buffer, value: Buffer, size: number, position: 0, options: 0) => number | bigint;
const get = libc.func<Access>('intptr_t fgetxattr(int, const void *, void *, size_t, unsigned int, int)');
const set = libc.func<Access>('int fsetxattr(int, const void *, const void *, size_t, unsigned int, int)');

/** `read` gives the size that it needs when it is given no room. Undefined if it fails. */
function sized(read: (bytes: Buffer) => number | bigint): Buffer | undefined {
  const size = Number(read(Buffer.alloc(0)));
  if (size <= 0) return size === 0 ? Buffer.alloc(0) : undefined;
  const bytes = Buffer.alloc(size);
  return Number(read(bytes)) === size ? bytes : undefined;
}

/** Gives the names of the attributes that could not be copied. */
export function copyAttributes(from: number, to: number): string[] {
  const names = sized((bytes) => list(from, bytes, bytes.length, 0))?.toString('latin1') ?? '';
  return names
    .split('\0')
    .slice(0, -1)
    .filter((text) => {
      const name = Buffer.from(`${text}\0`, 'latin1');
      const valueIn = (fd: number): Buffer | undefined => sized((bytes) => get(fd, name, bytes, bytes.length, 0, 0));
      const value = valueIn(from);
      // A new file is given some, such as SELinux's label, that only root may set.
      return !value || !(valueIn(to)?.equals(value) || set(to, name, value, value.length, 0, 0) === 0);
    });
}
