// Chooses where the player's sound goes: a mixer, or a device.

import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Runtime } from '../engine/backend';
import { errorCode, ioError, usageError } from '../base/errors';
import { msToFrames, type Device } from '../mix/devices/device';
import { createDevice, DEFAULT_DEVICE, looksLikePath, parseDeviceName } from '../mix/devices/names';
import { findMixerAudio } from '../mix/find';
import type { MixerAddress } from './mixer/files';
import type { Destination } from './output';

const mountOf = (audio: string | undefined): MixerAddress | undefined =>
  audio === undefined ? undefined : { kind: 'mount', path: dirname(audio) };

/** The mixer that `path` leads to: by its 9P socket, its mount point, or its `audio`. */
function mixerAt(path: string): MixerAddress | undefined {
  try {
    const real = realpathSync(path);
    const stats = statSync(real);
    if (stats.isSocket()) return { kind: 'socket', path };
    if (stats.isDirectory()) statSync(join(real, 'audio'));
    return mountOf(findMixerAudio(real) ?? (basename(real) === 'audio' ? findMixerAudio(dirname(real)) : undefined));
  } catch (error) {
    if (errorCode(error) === 'EACCES') throw ioError(`cannot open ${path}`, error);
    return undefined;
  }
}

/** With no name: at each `acquire`, a mounted mixer if there is one, and else the default sound card. */
export function chooseOutput(name: string | undefined, bufferMs: number, runtime: Runtime): Destination {
  // A name with no slash is a device's, whatever the working directory holds.
  const named = name?.includes('/') ? mixerAt(name) : undefined;
  if (named === undefined && looksLikePath(name ?? '')) {
    throw usageError(`bad device '${name}': no mixfs is mounted there; to play into a file, say file:${name}`);
  }
  const parsed = parseDeviceName(named === undefined ? (name ?? DEFAULT_DEVICE) : DEFAULT_DEVICE);
  const bufferFrames = msToFrames(bufferMs);
  let device: Device | undefined;
  const findMixer = (): MixerAddress | undefined => (name === undefined ? mountOf(findMixerAudio()) : named);
  return {
    async acquire(listener) {
      const mixer = findMixer();
      if (mixer) return (await import('./mixer/output')).MixerOutput.open(mixer, bufferFrames, listener);
      device ??= await createDevice(parsed, runtime);
      await device.acquire(bufferFrames);
      return device;
    },
    async refuseFeedback(origin) {
      const mixer = findMixer();
      if (mixer) await (await import('./mixer/feedback')).refuseFeedback(mixer, origin);
    },
    close: async () => device?.close(),
  };
}
