// Where the player's sound goes: a mounted mixer, or a device.

import { realpathSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Runtime } from '../engine/backend';
import { usageError } from '../base/errors';
import { msToFrames, type Device } from '../mix/devices/device';
import { createDevice, DEFAULT_DEVICE, looksLikePath, parseDeviceName } from '../mix/devices/names';
import { findMixerAudio } from '../mix/find';

/** It takes the default format. */
export interface Output extends Pick<Device, 'bufferFrames' | 'write' | 'delayFrames' | 'drain' | 'drop' | 'release'> {
  /** Keeps what is buffered from playing. An output that cannot is paused by letting it run out. */
  hold?(isHeld: boolean): void;
}

export interface OutputListener {
  /** Someone else held the sound, or let it go on. */
  onHold(isHeld: boolean): void;
  onWarning(message: string): void;
}

/** A choice of output, which is taken only while there is something to play. */
export interface Outlet {
  acquire(listener: OutputListener): Promise<Output>;
  close(): Promise<void>;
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

/** With no name: at each `acquire`, a mounted mixer if there is one, and else the default sound card. */
export async function chooseOutput(name: string | undefined, bufferMs: number, runtime: Runtime): Promise<Outlet> {
  // A name with no slash is a device's, whatever the working directory holds.
  const named = name?.includes('/') ? mixerAt(name) : undefined;
  if (named === undefined && looksLikePath(name ?? '')) {
    throw usageError(`bad device '${name}': no mixfs is mounted there; to play into a file, say file:${name}`);
  }
  const parsed = parseDeviceName(named === undefined ? (name ?? DEFAULT_DEVICE) : DEFAULT_DEVICE);
  const bufferFrames = msToFrames(bufferMs);
  let device: Device | undefined;
  return {
    async acquire() {
      const audio = name === undefined ? findMixerAudio() : named;
      if (audio !== undefined) return (await import('./mixer-output')).MixerOutput.open(audio, bufferFrames);
      device ??= await createDevice(parsed, runtime);
      await device.acquire(bufferFrames);
      return device;
    },
    close: async () => device?.close(),
  };
}
