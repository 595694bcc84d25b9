// A mixer, its devices and its files, put together.

import { AudioError, errorMessage } from '../base/errors';
import { fixedDirectory, type Directory } from '../fs/tree';
import { ALL_CONTAINERS } from '../media/containers';
import { planConversion } from '../pcm/converter';
import { DEFAULT_FORMAT } from '../pcm/format';
import { listAlsaDevices } from './devices/card';
import type { Device } from './devices/device';
import { createDevice, DEFAULT_DEVICE, parseDeviceName, withoutAlias, type DeviceName } from './devices/names';
import type { Feed } from './feed';
import { Mixer } from './mixer';
import { Output, type OutputSettings } from './output';
import { formatFile, looksLikeFormat, recordFile, soundFile } from './sound-files';
import { Refusals, statusFile } from './status-file';
import { streamsFile } from './streams-file';
import { volumeFile, type DeviceChoice } from './volume-file';

export interface MixerSettings extends OutputSettings {
  /** The first is on at the start. `dev` and `out` may choose any. */
  readonly devices: readonly DeviceName[];
  readonly bufferMs: number;
}

/** Whether some mixer has a file of this name. */
export const isMixerFile = (name: string): boolean =>
  ['audio', 'announce', 'record', 'volume', 'streams', 'status', 'rooms'].includes(name) || looksLikeFormat(name);

/** Learns the format, and shows a mistake at once. A card may yet be plugged in, so its failure is only a warning. */
async function tryOut(feed: Feed): Promise<void> {
  try {
    await feed.open();
  } catch (error) {
    if (feed.device.timing !== 'card' || (error instanceof AudioError && error.kind === 'unsupported')) throw error;
    feed.report(errorMessage(error));
  }
  await Promise.all([feed.stop(), feed.device.controls()]);
}

/** Loading them for the first stream that needs them would make a gap in the others. */
async function loadReaders({ format, runtime }: MixerSettings): Promise<void> {
  planConversion(DEFAULT_FORMAT, format, runtime);
  planConversion({ ...format, rate: 2 * format.rate }, format, runtime);
  for (const container of ALL_CONTAINERS) await (container.isPcm ? container.demuxer() : container.start?.load());
}

async function chooseDevices({ devices, format, runtime, warn }: MixerSettings): Promise<DeviceChoice> {
  const source = { format, title: '', warn };
  const known = new Map<string, Device>();
  const deviceFor = async (parsed: DeviceName): Promise<Device> => {
    if (!known.has(parsed.name)) known.set(parsed.name, await createDevice(parsed, runtime, source));
    return known.get(parsed.name)!;
  };
  const operands = new Set<Device>();
  for (const parsed of devices) operands.add(await deviceFor(parsed));
  const card = await deviceFor(parseDeviceName(DEFAULT_DEVICE));
  return {
    source,
    operands: operands.size > 0 ? [...operands] : [card],
    nowhere: await deviceFor(parseDeviceName('null')),
    /** No other name reaches ALSA, which has names that write files and run commands. */
    async find(given) {
      const name = withoutAlias(given);
      const isListed = !known.has(name) && (await listAlsaDevices()).includes(name);
      return isListed ? deviceFor({ kind: 'alsa', name }) : known.get(name);
    },
  };
}

export async function createMixerTree(settings: MixerSettings): Promise<Directory> {
  await loadReaders(settings);
  const choice = await chooseDevices(settings);
  const output = new Output(choice.operands[0]!, settings.bufferMs, settings);
  await tryOut(output.feeds[0]!);
  const mixer = new Mixer(output);
  const refusals = new Refusals();
  const added = choice.operands.flatMap(({ files }) => files ?? []);
  const files = [
    soundFile('audio', mixer, refusals),
    volumeFile(mixer, choice),
    streamsFile(mixer),
    soundFile('announce', mixer, refusals, { isAnnouncement: true }),
    recordFile(mixer),
    statusFile(mixer, refusals),
    ...added.filter((node) => node === added.find(({ name }) => name === node.name)),
  ];
  const listed = fixedDirectory(
    '/',
    files.map((node) => refusals.watch(node)),
  );
  return {
    ...listed,
    lookup(name, caller) {
      const node = listed.lookup(name, caller);
      const forFormat = node ? undefined : formatFile(name, mixer, refusals);
      return forFormat ? refusals.watch(forFormat) : node;
    },
  };
}
