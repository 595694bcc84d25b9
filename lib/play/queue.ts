// What a player's owner provides: the order of play, and a listener. The player holds no list of its own.

import type { AudioError } from '../base/errors';
import type { Field } from '../tags/tags';
import type { Entry } from './entry';

/** Entries are told apart by identity. After any change that may alter an answer, call `Player.queueChanged`. */
export interface Queue<E extends Entry> {
  /**
   * The entry to play when this one ends by itself: itself to repeat it, or none to stop. It is asked seconds ahead,
   * and again after each edit, so it must give the same answer until the queue changes.
   */
  after(entry: E): E | undefined;
  /**
   * The entry proved to be a playlist or a folder. Put `children`, of which there is at least one, in its place, and
   * return what now plays in its stead. An `AudioError` thrown here fails the entry.
   */
  expand(entry: E, children: readonly Entry[]): E;
  /** The entry gave no sound. It is told as soon as that is known, and before `after` is asked about the entry. */
  foundEmpty?(entry: E): void;
  /** The factor to play the entry at; 1 by default. `fields` are its tags, for ReplayGain. It must not throw. */
  gain?(entry: E, fields: readonly Field[]): number;
}

/** What opening an entry found. */
export interface TrackInfo {
  readonly name: string;
  /** Opening it again gives the same sound, which is how seeking is done. */
  readonly canSeek: boolean;
  /** Of a regular file. */
  readonly path?: Buffer;
  readonly station?: string;
  readonly fields: readonly Field[];
}

/** `skipped` is by `playFrom`, and `stopped` is by `stop` or a failure of the output. */
export type Outcome = 'played' | 'failed' | 'skipped' | 'stopped';

/**
 * Each is called when the sound gets there, not when it is decoded; in a crossfade, that is when the fade ends.
 * Any may call the player. All text is raw.
 */
export interface Listener<E extends Entry> {
  /** Not called for an entry that gives no sound, nor again after a seek. */
  onStart(entry: E, track: TrackInfo): void;
  /** From the tags, the playlist, or a broadcast, where it may change. */
  onTitle?(title: string): void;
  /** Comes just before the entry's `onEnd`. A damaged track fails after all that could be played. */
  onFailure(entry: E, error: AudioError): void;
  /** Once for each entry whose turn came, whether or not it started. */
  onEnd?(entry: E, outcome: Outcome): void;
  /** The player has stopped by itself: the queue ran out, or with `error`, the output failed. */
  onIdle(error?: unknown): void;
  /** Someone paused or resumed our stream in the mixer, and the player has followed. */
  onPause?(isPaused: boolean): void;
  /** Trouble that ends nothing, such as a broadcast being rejoined, or with `isUnheard`, a mixer's failed device. */
  onWarning?(message: string, isUnheard?: boolean): void;
}
