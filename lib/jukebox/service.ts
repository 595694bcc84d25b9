// Starts a jukebox, and serves it as files and to MPD's clients.

import { realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { AudioError, errorCode, ioError, usageError } from '../base/errors';
import { nameToBytes } from '../base/file-names';
import { serveTree, type ServiceSettings } from '../fs/service';
import type { Directory } from '../fs/tree';
import { bytesOf, rawPath, type RawPath } from '../library/raw-path';
import { chooseOutput } from '../play/choose-output';
import { Jukebox } from './core/jukebox';
import { createJukeboxTree, ROOT_FILES } from './files/tree';
import type { Address } from './mpd/address';
import { nameRoots, type Root } from './music/roots';
import { isWithin, pathText, type ReadSettings } from './music/track';
import { Store } from './state/store';

/** It rides out a long search or a busy machine. A command that changes the track does not wait for it to play out. */
const BUFFER_MS = 500;

export interface JukeboxSettings extends Omit<ServiceSettings, 'typeName' | 'defaultName'> {
  readonly musicFolders: readonly string[];
  readonly stateFolder?: string;
  readonly device?: string;
  readonly mpdAddresses: readonly Address[];
  readonly runtime: ReadSettings;
}

function defaultStateFolder({ XDG_STATE_HOME: home = '' }: JukeboxSettings['variables']): string {
  return join(isAbsolute(home) ? home : join(homedir(), '.local/state'), 'jukefs');
}

/** A directory that the last daemon had may be missing now: its disk may only be unplugged. */
function findRoots({ musicFolders, warn }: JukeboxSettings, store: Store): Root[] {
  const earlier = store.recall<RawPath[]>('roots') ?? [];
  const folders = musicFolders.map((given) => {
    const path = nameToBytes(resolve(given)).toString('latin1');
    try {
      if (given === '' || !statSync(bytesOf(path)).isDirectory()) {
        throw new AudioError('io', `'${given}' is not a directory`);
      }
      return { path, realPath: realpathSync.native(bytesOf(path), 'latin1') };
    } catch (error) {
      if (errorCode(error) !== 'ENOENT' || !earlier.includes(path)) throw ioError(`cannot read ${given}`, error);
      warn(`${given} is missing; rescan when it is back`);
      return { path, realPath: path };
    }
  });
  store.keep('roots', [...new Set([...earlier, ...folders.map(({ path }) => path)])]);
  const isFirst = ({ realPath }: Omit<Root, 'name'>, index: number): boolean =>
    folders.findIndex((other) => other.realPath === realPath) === index;
  return nameRoots(folders.filter(isFirst));
}

/** Returns the real path of the mount, or undefined if it serves 9P alone. */
export function startJukebox(settings: JukeboxSettings): Promise<string | undefined> {
  const { device, mpdAddresses, runtime, atEnd } = settings;
  const stateFolder = resolve(settings.stateFolder ?? defaultStateFolder(settings.variables));
  const socketPaths = mpdAddresses.flatMap((address) => ('path' in address ? [address.path] : []));

  async function createRoot(mountPath: string | undefined): Promise<Directory> {
    const destination = chooseOutput(device, BUFFER_MS, runtime);
    const store = new Store(stateFolder);
    const roots = findRoots(settings, store);
    const around = roots.find(({ realPath }) => mountPath && isWithin(rawPath(mountPath), realPath.replace(/\/$/, '')));
    if (around) throw usageError(`${mountPath} is inside the music, ${pathText(around.path)}; name another with -m`);
    const outputName = device ?? 'default';
    const jukebox = new Jukebox({ ...settings, roots, store, stateFolder, mountPath, destination, outputName });
    if (mpdAddresses.length > 0) await (await import('./mpd/server')).serveMpd(jukebox, mpdAddresses, settings);
    jukebox.start();
    atEnd(() => jukebox.close());
    return createJukeboxTree(jukebox);
  }

  return serveTree(
    {
      ...settings,
      typeName: 'jukefs',
      defaultName: 'juke',
      isFileName: (name) => ROOT_FILES.includes(name),
      usedPaths: [stateFolder, ...socketPaths],
    },
    createRoot,
  );
}
