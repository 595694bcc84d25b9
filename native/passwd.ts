// The system's user database, of which Node tells only the present user's entry.

import { koffi, openLibc, type Pointer } from './library';

const getpwuid = openLibc().func<(uid: number) => Pointer | null>('void *getpwuid(unsigned int)');

export function loginName(uid: number): string | undefined {
  const entry = getpwuid(uid);
  // The name is the first member of struct passwd on every Unix.
  return entry ? (koffi.decode(entry, 'const char *') as string) : undefined;
}
