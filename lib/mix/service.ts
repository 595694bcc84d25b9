// Puts a mixer's tree before its clients: on a mount point, on a socket, or both.

import { join } from 'node:path';
import { AudioError } from '../base/errors';
import { servicePath } from '../fs/9p/namespace';
import { claimSocket, serve9p } from '../fs/9p/server';
import { checkFuse } from '../fs/fuse/fusermount';
import { serveFuse } from '../fs/fuse/server';
import type { ServeOptions } from '../fs/tree';
import { FILE_SYSTEM_NAME } from './find';
import {
  claimDefaultMountPoint,
  claimMountPoint,
  linkFromDev,
  refuseHidden,
  unlinkFromDev,
  type MountPoint,
} from './mount-point';
import { createMixerTree, type MixerSettings } from './tree';

export interface ServiceSettings extends MixerSettings, ServeOptions {
  readonly mountPoint?: string;
  readonly serviceName?: string;
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** Gets each step that must be undone at the end, last first, whether or not the start succeeds. */
  readonly atEnd: (undo: () => void) => void;
  readonly onUnmount: () => void;
}

/** Returns the path of `audio` if the user has no other way to know it. */
export async function startService(settings: ServiceSettings): Promise<string | undefined> {
  const { mountPoint, serviceName, variables, owner, atEnd } = settings;

  /** With a socket to serve, a machine that has no FUSE is worth only a warning. */
  function goWithoutFuse(error: unknown): void {
    if (serviceName === undefined || !(error instanceof AudioError && error.kind === 'unsupported')) throw error;
    settings.warn(`${error.message}; serving 9P alone`);
  }

  // The places are claimed first, so that a second mixer fails before it truncates the file that the first plays into.
  let place: MountPoint | undefined;
  try {
    checkFuse();
    place = await (mountPoint === undefined
      ? claimDefaultMountPoint(owner.uid, variables.XDG_RUNTIME_DIR)
      : claimMountPoint(mountPoint));
    const { path, giveUp } = place;
    atEnd(giveUp);
    if (mountPoint === undefined) atEnd(() => unlinkFromDev(path));
  } catch (error) {
    goWithoutFuse(error);
  }
  const socketPath = serviceName === undefined ? undefined : servicePath(serviceName, variables, owner);
  for (const path of [socketPath, ...settings.devices.map((device) => device.kind === 'file' && device.path)]) {
    if (path && place) refuseHidden(path, place.path);
  }
  if (socketPath !== undefined) await claimSocket(socketPath);

  const tree = await createMixerTree(settings);
  if (socketPath !== undefined) atEnd(await serve9p(tree, socketPath, settings));
  if (!place) return undefined;
  try {
    atEnd(await serveFuse(tree, place.path, { ...settings, typeName: FILE_SYSTEM_NAME, lock: place.lock }));
  } catch (error) {
    goWithoutFuse(error);
    return undefined;
  }
  return mountPoint !== undefined || linkFromDev(place.path) ? undefined : join(place.path, 'audio');
}
