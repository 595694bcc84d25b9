// What a receiver of a live stream is given by the player.

import type { Runtime } from '../engine/backend';
import type { Origin, Output } from './output';

export interface Reception {
  /** Silent when it is handed over. It takes the default format, and applies the player's volume. */
  readonly output: Pick<Output, 'bufferFrames' | 'write' | 'delayFrames' | 'drain' | 'drop'>;
  readonly runtime: Runtime;
  /** Whether a server that cannot be reached at first is waited for. */
  readonly reconnects: boolean;
  /** Aborts on a pause, a skip or a stop. After a pause the receiver is run anew. */
  readonly signal: AbortSignal;
  /** Call it before joining. It fails if the sound from there is the output's own. */
  refuseFeedback(origin: Origin): Promise<void>;
  /** Call it when the first sound is written. */
  onStart(): void;
  onTitle(title: string): void;
  onWarning(message: string): void;
}

/** Plays until the stream ends or the signal aborts. An `AudioError` fails the entry. */
export type Receiver = (reception: Reception) => Promise<void>;
