// What the main thread and a driver thread say to each other. Frames here are the card's own.

import type { PcmFormat } from '../../pcm/format';

/** The library that a card is reached through. */
export type Driver = 'alsa' | 'ao';

export interface Setup {
  readonly format: PcmFormat;
  readonly bufferFrames: number;
}

/** The counts are 0 for a driver that took the sound without waiting, and cannot tell how much it holds. */
export interface Fill {
  readonly bufferedFrames: number;
  readonly delayFrames: number;
  /** When they were so, by `performance.now()`, which all threads share. The reply may take a while to be read. */
  readonly atMs: number;
}

/** A card that is open for playback. Its calls block. */
export interface Speaker {
  /** The nearest to what was asked for. */
  readonly setup: Setup;
  /** Returns once the bytes are in the buffer and it has room for a period more. */
  write(bytes: Uint8Array): Fill;
  drop(): void;
  close(): void;
}
