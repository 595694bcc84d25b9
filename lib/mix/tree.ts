// A mixer, its devices and its files, put together.

import type { Runtime } from '../engine/backend';
import { AudioError } from '../base/errors';
import { fixedDirectory, type Directory } from '../fs/tree';
import { DEFAULT_FORMAT } from '../pcm/format';
import { audioFile } from './audio-file';
import { listAlsaDevices } from './devices/alsa';
import { msToFrames, type Device } from './devices/device';
import { createDevice, DEFAULT_DEVICE, parseDeviceName, withoutAlias, type DeviceName } from './devices/names';
import { Mixer } from './mixer';
import { Output } from './output';
import { streamsFile } from './streams-file';
import { volumeFile } from './volume-file';

export interface MixerSettings {
  /** The first is used, and `dev` may switch to any. */
  readonly devices: readonly DeviceName[];
  readonly bufferMs: number;
  readonly runtime: Runtime;
  readonly warn: (message: string) => void;
}

/** Learns the format, and shows a mistake at once. A card may yet be plugged in, so its failure is only a warning. */
async function tryOut(output: Output, { kind }: DeviceName): Promise<void> {
  try {
    await output.device.acquire(output.bufferFrames);
  } catch (error) {
    if (kind !== 'alsa' || (error instanceof AudioError && error.kind === 'unsupported')) throw error;
    output.report(error);
  }
  await output.device.release();
}

export async function createMixerTree({ devices, bufferMs, runtime, warn }: MixerSettings): Promise<Directory> {
  const always = [DEFAULT_DEVICE, 'null'].map(parseDeviceName);
  const source = { format: DEFAULT_FORMAT, title: '', warn };
  const known = new Map<string, Device>();
  for (const parsed of [...devices, ...always]) {
    if (!known.has(parsed.name)) known.set(parsed.name, await createDevice(parsed, runtime, source));
  }

  /** No other name reaches ALSA, which has names that write files and run commands. */
  async function findDevice(given: string): Promise<Device | undefined> {
    const name = withoutAlias(given);
    if (!known.has(name) && (await listAlsaDevices()).includes(name)) {
      known.set(name, await createDevice({ kind: 'alsa', name }, runtime));
    }
    return known.get(name);
  }

  const first = devices[0] ?? always[0]!;
  const output = new Output(known.get(first.name)!, msToFrames(bufferMs), warn);
  await tryOut(output, first);
  const mixer = new Mixer(output);
  const added = [...known.values()].flatMap(({ files }) => files ?? []);
  return fixedDirectory('/', [audioFile(mixer), volumeFile(mixer, findDevice, warn), streamsFile(mixer), ...added]);
}
