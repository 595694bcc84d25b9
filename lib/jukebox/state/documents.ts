// What playlists, moods and the schedule have in common: they are texts that people edit.

import { oneLine } from './lines';
import { invalid, Refusal } from './refusal';

/** One editing of a text, which may save it several times. */
export interface Draft {
  /** As it was when the editing began. */
  readonly content: Buffer;
  /** Replaces the text, or refuses and leaves it as it was. */
  save(content: Buffer): Promise<void> | void;
}

const MAX_NAME_BYTES = 255;

/** The name must do for a file, and in a line of text. `what` is the kind of thing, as in `playlist`. */
export function checkName(what: string, name: string): void {
  const isBad = /^\.{0,2}$|\//.test(name) || oneLine(name) !== name || Buffer.byteLength(name) > MAX_NAME_BYTES;
  if (isBad) throw invalid(`Bad ${what} name`);
}

export function checkLimit(amount: number, most: number, what: string): void {
  if (amount > most) throw new Refusal('full', `the limit is ${most} ${what}`);
}
