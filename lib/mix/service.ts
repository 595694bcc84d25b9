// Starts a mixer, and serves its files.

import { join } from 'node:path';
import { isLinkedFromDev } from '../fs/mount-point';
import { serveTree, type ServiceSettings } from '../fs/service';
import { FILE_SYSTEM_NAME } from './find';
import { createMixerTree, isMixerFile, type MixerSettings } from './tree';

/** Returns the path of `audio` if the user has no other way to know it. */
export async function startMixer(
  settings: MixerSettings & Omit<ServiceSettings, 'typeName' | 'defaultName'>,
): Promise<string | undefined> {
  const mountPath = await serveTree(
    {
      ...settings,
      typeName: FILE_SYSTEM_NAME,
      defaultName: 'mix',
      deviceLinks: ['audio', 'volume'],
      isFileName: isMixerFile,
      usedPaths: settings.devices.flatMap((device) => (device.kind === 'file' ? [device.path] : [])),
    },
    () => createMixerTree(settings),
  );
  const isKnown = mountPath === undefined || settings.mountPoint !== undefined || isLinkedFromDev(mountPath, 'audio');
  return isKnown ? undefined : join(mountPath, 'audio');
}
