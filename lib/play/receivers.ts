// URLs that are played by the sender's clock. Their receivers drive the output themselves, with no decoding ahead.

import type { Runtime } from '../engine/backend';
import type { Output } from './output';

export interface Reception {
  /** Silent when it is handed over. It takes the default format, and applies the player's volume. */
  readonly output: Pick<Output, 'bufferFrames' | 'write' | 'delayFrames' | 'drain' | 'drop'>;
  readonly runtime: Runtime;
  /** Aborts on a pause, a skip or a stop. After a pause the receiver is run anew. */
  readonly signal: AbortSignal;
  /** Call it when the first sound is written. */
  onStart(): void;
  onTitle(title: string): void;
  onWarning(message: string): void;
}

/** Plays until the stream ends or the signal aborts. An `AudioError` fails the entry. */
export type Receiver = (reception: Reception) => Promise<void>;

/** By scheme, with its colon. Each row imports its module when it is run. */
const RECEIVERS: Readonly<Record<string, (url: URL, reception: Reception) => Promise<void>>> = {};

export function receiverFor(text: string): Receiver | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const receive = url && RECEIVERS[url.protocol];
  return receive && ((reception) => receive(url, reception));
}
