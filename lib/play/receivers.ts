// URLs that are played by the sender's clock. Their receivers drive the output themselves, with no decoding ahead.

import type { Runtime } from '../engine/backend';
import { abortScope } from '../net/abort-scope';
import type { Output } from './output';

export interface Reception {
  /** Silent when it is handed over. It takes the default format, and applies the player's volume. */
  readonly output: Pick<Output, 'bufferFrames' | 'write' | 'delayFrames' | 'drain' | 'drop'>;
  readonly runtime: Runtime;
  /** Whether a server that cannot be reached at first is waited for. */
  readonly reconnects: boolean;
  /** Aborts on a pause, a skip or a stop. After a pause the receiver is run anew. */
  readonly signal: AbortSignal;
  /** Call it when the first sound is written. */
  onStart(): void;
  onTitle(title: string): void;
  onWarning(message: string): void;
}

/** Plays until the stream ends or the signal aborts. An `AudioError` fails the entry. */
export type Receiver = (reception: Reception) => Promise<void>;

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
