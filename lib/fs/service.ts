// Puts a tree before its clients: on a mount point, on a 9P socket, or both.

import { AudioError } from '../base/errors';
import { servicePath } from './9p/namespace';
import { serve9p } from './9p/server';
import { checkFuse, type MountPoint } from './fuse/fusermount';
import { serveFuse, type FuseOptions } from './fuse/server';
import { claimDefaultMountPoint, claimMountPoint, guardFiles, linkFromDev, refuseHidden } from './mount-point';
import { releaseMountPoint, unlinkFromDev, type Claimant } from './mount-point';
import { ServedTree } from './served-tree';
import { isDirectory, type Directory, type ServeOptions } from './tree';
import { claimSocket } from './unix-socket';

export interface ServiceSettings extends ServeOptions, FuseOptions, Claimant {
  readonly mountPoint?: string;
  /** Without `mountPoint`, the mount is /mnt/NAME or else $XDG_RUNTIME_DIR/NAME. */
  readonly defaultName: string;
  /** The files that get a link in /dev, without `mountPoint`. */
  readonly deviceLinks?: readonly string[];
  /** The 9P socket: a path, or a name in plan9port's namespace. */
  readonly serviceName?: string;
  /** Other paths that the server uses, which the mount must not hide. */
  readonly usedPaths?: readonly string[];
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** Gets each step that must be undone at the end, last first, whether or not the start succeeds. */
  readonly atEnd: (undo: () => void) => void;
}

/**
 * Returns the real path of the mount, or undefined if it serves 9P alone. The places are claimed before `createRoot` is
 * called, so that a second server fails before it disturbs the files of the first.
 */
export async function serveTree(
  settings: ServiceSettings,
  createRoot: (mountPath: string | undefined) => Promise<Directory> | Directory,
): Promise<string | undefined> {
  const { mountPoint, serviceName, typeName, variables, owner, atEnd } = settings;
  const deviceLinks = (mountPoint === undefined && settings.deviceLinks) || [];

  /** With a socket to serve, a machine that has no FUSE is worth only a warning. */
  function goWithoutFuse(error: unknown): undefined {
    if (serviceName === undefined || !(error instanceof AudioError && error.kind === 'unsupported')) throw error;
    settings.warn(`${error.message}; serving 9P alone`);
  }

  async function claimPlace(): Promise<MountPoint> {
    checkFuse();
    const claimed = await (mountPoint === undefined
      ? claimDefaultMountPoint(settings.defaultName, settings, owner.uid, variables.XDG_RUNTIME_DIR)
      : claimMountPoint(mountPoint, settings));
    atEnd(() => releaseMountPoint(claimed, typeName));
    atEnd(() => unlinkFromDev(claimed.path, deviceLinks));
    return claimed;
  }

  const place = await claimPlace().catch(goWithoutFuse);
  const socketPath = serviceName === undefined ? undefined : servicePath(serviceName, variables, owner);
  for (const path of [socketPath, ...(settings.usedPaths ?? [])]) if (path && place) refuseHidden(path, place.path);
  if (socketPath !== undefined) await claimSocket(socketPath);

  const tree = new ServedTree(await createRoot(place?.path), settings);
  if (socketPath !== undefined) atEnd(await serve9p(tree, socketPath));
  if (!place) return undefined;
  const files = tree.list([], { uid: owner.uid, pid: 0 }).filter((node) => !isDirectory(node));
  guardFiles(
    place,
    typeName,
    files.map(({ name }) => name),
  );
  const unmount = await serveFuse(tree, place, settings).catch(goWithoutFuse);
  if (!unmount) return undefined;
  atEnd(unmount);
  linkFromDev(place.path, deviceLinks);
  return place.path;
}
