// A mixer's own stream, played into that mixer, would go round for ever.

import { lookup } from 'node:dns/promises';
import { networkInterfaces } from 'node:os';
import { unsupported } from '../../base/errors';
import { parseDeviceName, type DeviceName } from '../../mix/devices/names';
import type { Address } from '../../net/endpoint';
import type { Origin } from '../output';
import { reachMixer, type MixerAddress } from './files';

const addressesOf = async (host: string): Promise<string[]> =>
  (await lookup(host, { all: true }).catch(() => [])).map(({ address }) => address);

const isWildcard = (address: string): boolean => address === '0.0.0.0' || address === '::';

const isLocal = (address: string): boolean =>
  address.startsWith('127.') ||
  Object.values(networkInterfaces()).some((all) => all?.some((own) => own.address === address));

/** Whether what is sent to `target` comes to a socket of this machine that is bound to `bound`. */
async function reaches(target: Address, bound: Address): Promise<boolean> {
  if (target.port !== bound.port) return false;
  const [targets, bounds] = await Promise.all([addressesOf(target.host), addressesOf(bound.host)]);
  return targets.some((address) => bounds.includes(address) || (bounds.some(isWildcard) && isLocal(address)));
}

/** None if the mixer cannot be asked, which playing to it will show. */
async function devicesOn(mixer: MixerAddress): Promise<DeviceName[]> {
  const volume = await reachMixer(mixer)
    .then((files) => files.read('volume').finally(() => files.close()))
    .catch(() => '');
  return [...volume.matchAll(/^out ((?:snap|http|rtp):.*) on$/gm)].map(([, name]) => parseDeviceName(name!));
}

export async function refuseFeedback(mixer: MixerAddress, origin: Origin): Promise<void> {
  for (const device of await devicesOn(mixer)) {
    if (device.kind !== origin.kind) continue;
    // RTP is sent to the player, where the others are fetched by it.
    if (await (device.kind === 'rtp' ? reaches(device, origin) : reaches(origin, device))) {
      throw unsupported(
        `this is the sound of the mixer at ${mixer.path}, and would go round for ever; play it elsewhere, as with -o default`,
      );
    }
  }
}
