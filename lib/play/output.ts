// Where the player's sound goes: a mounted mixer, or a device.

import { realpathSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Runtime } from '../engine/backend';
import { usageError } from '../base/errors';
import { msToFrames, type Device } from '../mix/devices/device';
import { DEFAULT_DEVICE, looksLikePath, openDevice } from '../mix/devices/names';
import { findMixerAudio } from '../mix/find';

export interface Output extends Pick<Device, 'bufferFrames' | 'write' | 'delayFrames' | 'drain' | 'drop' | 'close'> {
  /** Keeps what is buffered from playing. An output that cannot is paused by letting it run out. */
  hold?(isHeld: boolean): void;
}

/** The `audio` of the mixer that `path` leads to, by its mount point or by that file. */
function mixerAt(path: string): string | undefined {
  try {
    const real = realpathSync(path);
    return findMixerAudio(real) ?? (basename(real) === 'audio' ? findMixerAudio(dirname(real)) : undefined);
  } catch {
    return undefined;
  }
}

/** With no name: a mounted mixer if there is one, and else the default sound card. */
export async function openOutput(name: string | undefined, bufferMs: number, runtime: Runtime): Promise<Output> {
  // A name with no slash is a device's, whatever the working directory holds.
  const audio = name === undefined ? findMixerAudio() : name.includes('/') ? mixerAt(name) : undefined;
  if (audio === undefined && looksLikePath(name ?? '')) {
    throw usageError(`bad device '${name}': no mixfs is mounted there; to play into a file, say file:${name}`);
  }
  if (audio === undefined) return openDevice(name ?? DEFAULT_DEVICE, runtime, bufferMs);
  return (await import('./mixer-output')).MixerOutput.open(audio, msToFrames(bufferMs));
}
