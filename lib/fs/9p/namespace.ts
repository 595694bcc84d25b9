// Where plan9port's programs look for a service's socket.

import { lstatSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { AudioError, ioError } from '../../base/errors';
import type { Owner } from '../tree';

type Variables = Readonly<Record<string, string | undefined>>;

/** As in plan9port: the user is the password database's, and a display loses its slashes and the number of screen 0. */
function defaultNamespace({ DISPLAY }: Variables, owner: Owner): string {
  return `/tmp/ns.${owner.name}.${(DISPLAY || ':0').replace(/(:\d+)\.0$/, '$1').replaceAll('/', '_')}`;
}

/** The socket's path for a service: the name itself if it has a slash. The namespace is made if it is missing. */
export function servicePath(name: string, variables: Variables, owner: Owner): string {
  if (name.includes('/')) return resolve(name);
  const folder = resolve(variables.NAMESPACE || defaultNamespace(variables, owner));
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw ioError(`cannot make ${folder}`, error);
  }
  // Anyone can make a folder in /tmp ahead of us.
  const found = lstatSync(folder);
  if (!variables.NAMESPACE && !(found.isDirectory() && found.uid === owner.uid && (found.mode & 0o077) === 0)) {
    throw new AudioError('io', `${folder} is not a directory of yours with mode 0700; remove it, or set NAMESPACE`);
  }
  return join(folder, name);
}
