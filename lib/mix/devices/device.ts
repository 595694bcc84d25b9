// What every output has in common. A device takes one format, its `input`, and counts frames at that rate.

import type { Node } from '../../fs/tree';
import { DEFAULT_FORMAT, frameBytes, type PcmFormat } from '../../pcm/format';

export const FRAME_BYTES = frameBytes(DEFAULT_FORMAT);

export const msToFrames = (ms: number, rate = DEFAULT_FORMAT.rate): number => Math.round((ms * rate) / 1000);
export const framesToMs = (frames: number, rate = DEFAULT_FORMAT.rate): number => (frames * 1000) / rate;

export const DEFAULT_BUFFER_MS = 80;
export const MIN_BUFFER_MS = 5;
export const MAX_BUFFER_MS = 5000;

export const MAX_PERIOD_MS = 40;

/** What should be left in a buffer when it is refilled, to ride out a delay in the refilling. */
const RESERVE_MS = 40;

/**
 * The step in which a buffer of this size is refilled. Waking up costs more than mixing does, so it is as large as the
 * reserve allows; a buffer too small for that goes by quarters.
 */
export function periodFor(bufferFrames: number, rate = DEFAULT_FORMAT.rate): number {
  const step = Math.max(Math.floor(bufferFrames / 4), bufferFrames - msToFrames(RESERVE_MS, rate), 1);
  return Math.min(step, msToFrames(MAX_PERIOD_MS, rate));
}

/** What a device may know of the sound that it is to play. All the devices of one mixer get the same object. */
export interface Source {
  /** The format of the mix. A device that takes it as its `input` gets the mix bit for bit. */
  readonly format: PcmFormat;
  /** What is playing, or empty. It may change at any time, and has no control characters. */
  readonly title: string;
  readonly warn: (message: string) => void;
}

/** Left and right, from 0 to 100. */
export type Levels = readonly [left: number, right: number];

/** A volume control of a sound card. */
export interface Control {
  /** In lower case, with no blanks. */
  readonly name: string;
  readonly levels: Levels;
}

/**
 * Somewhere to play. Make one call to `write`, `rest` or `drain` at a time; `drop` may come during one, and ends it.
 * A failure is an `AudioError` that names the device. After one, `release` and `acquire` try again.
 */
export interface Device {
  readonly name: string;
  /** What `write` takes. It never changes, and the mixer converts to it. */
  readonly input: PcmFormat;
  /** What the sound is converted to on its way out, as of the last `acquire`. */
  readonly format: PcmFormat;
  /** The buffer that the last `acquire` was granted. */
  readonly bufferFrames: number;
  /** `card`: it has a clock of its own. `rooms`: its listeners play at a known time, which cards keep in step with. */
  readonly timing?: 'card' | 'rooms';
  /** How long after a frame leaves the buffer its rooms play it. */
  readonly latencyMs?: number;
  /** What it adds to the root of a mixer's tree. */
  readonly files?: readonly Node[];

  /** Gets ready to play, with a buffer of about this size. */
  acquire(bufferFrames: number): Promise<void>;
  /** Plays whole frames. It resolves once they are all buffered and there is room for more, which sets the pace. */
  write(bytes: Uint8Array): Promise<void>;
  /** As `write`, for a pause in the sound: a card is kept fed with silence, where a file or the network gets nothing. */
  rest(frames: number): Promise<void>;
  /** How long until all that was written has been heard. */
  delayFrames(): number;
  /** How long until the buffer runs dry: the delay, less what lies beyond the buffer. */
  bufferedFrames(): number;
  /** Resolves once all that was written has been heard. More may be written afterwards. */
  drain(): Promise<void>;
  /** Forgets what is buffered, where that can be done. More may be written afterwards. */
  drop(): Promise<void>;
  /** Frees a sound card for other programs, without draining. A file stays open. It never fails. */
  release(): Promise<void>;
  /** Frees everything, without draining. It never fails, and `acquire` may follow. */
  close(): Promise<void>;

  /** The card's volume controls, if it has any now. These two need no `acquire`. */
  controls(): Promise<Control[]>;
  setControl(control: Control): Promise<void>;
}
