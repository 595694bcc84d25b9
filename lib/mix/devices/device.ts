// What every output has in common. Devices take the default format, and count frames at its rate.

import { DEFAULT_FORMAT, frameBytes, type PcmFormat } from '../../pcm/format';

export const FRAME_BYTES = frameBytes(DEFAULT_FORMAT);

export const msToFrames = (ms: number): number => Math.round((ms * DEFAULT_FORMAT.rate) / 1000);
export const framesToMs = (frames: number): number => (frames * 1000) / DEFAULT_FORMAT.rate;

export const DEFAULT_BUFFER_MS = 80;
export const MIN_BUFFER_MS = 5;
export const MAX_BUFFER_MS = 5000;

export const MAX_PERIOD_FRAMES = msToFrames(40);

/** What should be left in a buffer when it is refilled, to ride out a delay in the refilling. */
const RESERVE_FRAMES = msToFrames(40);

/**
 * The step in which a buffer of this size is refilled. Waking up costs more than mixing does, so it is as large as the
 * reserve allows; a buffer too small for that goes by quarters.
 */
export function periodFor(bufferFrames: number): number {
  return Math.min(Math.max(Math.floor(bufferFrames / 4), bufferFrames - RESERVE_FRAMES), MAX_PERIOD_FRAMES);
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
  /** What the sound is converted to on its way out, as of the last `acquire`. */
  readonly format: PcmFormat;
  /** The buffer that the last `acquire` was granted. */
  readonly bufferFrames: number;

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
