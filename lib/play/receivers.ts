// URLs that are played by the sender's clock. Their receivers drive the output themselves, with no decoding ahead.

import { abortScope } from '../net/abort-scope';
import type { Receiver, Reception } from './reception';

type Receive = (target: string, reception: Reception) => Promise<void>;

/** By scheme. Each takes what follows the two slashes, which `URL` would refuse where it has a port and no host. */
const RECEIVERS = new Map<string, () => Promise<Receive>>([
  ['snap', async () => (await import('./live/snap')).receiveSnap],
  ['rtp', async () => (await import('./live/rtp')).receiveRtp],
]);

export function receiverFor(url: string): Receiver | undefined {
  const [, scheme = '', target = ''] = /^(\w+):\/\/(.*)$/s.exec(url) ?? [];
  const load = RECEIVERS.get(scheme.toLowerCase());
  if (!load) return undefined;
  return async (reception) => {
    const receive = await load();
    // A receiver closes all that it has opened when its signal aborts, so that must happen however it ends.
    const { signal, abort } = abortScope(reception.signal);
    await receive(target.replace(/^([^?]*)\/(?=\?|$)/, '$1'), { ...reception, signal }).finally(abort);
  };
}
