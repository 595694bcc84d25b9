// `make install` and `make uninstall`. The paths come in the environment, where no shell can take them apart.

import { existsSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { errorMessage } from '../base/errors';
import { writeStderr } from '../cli/stdio';
import { install, uninstall } from './prefix';

const action = process.argv[2];
const warn = (message: string): void => writeStderr(`make ${action}: ${message}\n`);

/** sh and zsh leave the tilde of PREFIX=~/x as it is. */
const expanded = (path = ''): string => path.replace(/^~(?=\/|$)/, homedir);

function noteNamesakes(prefix: string, names: readonly string[]): void {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const ours = [join(prefix, 'bin'), join(__dirname, '../../../bin')];
  for (const name of names) {
    const own = ours.map((folder) => realpathSync(join(folder, name)));
    const paths = folders.map((folder) => join(folder, name));
    const other = paths.find((path) => existsSync(path) && !own.includes(realpathSync(path)));
    if (other) warn(`${other} is another program of the same name; the order of PATH decides which one runs`);
  }
}

try {
  const stage = expanded(process.env.INSTALL_DESTDIR);
  const prefix = join(stage, resolve('.', expanded(process.env.INSTALL_PREFIX) || '/'));
  process.umask(0o022);
  if (action === 'uninstall') uninstall(prefix);
  else {
    const names = install(join(__dirname, '../../..'), prefix, warn);
    if (!stage) noteNamesakes(prefix, names);
  }
} catch (error) {
  warn(errorMessage(error));
  process.exitCode = 1;
}
