// The text of `status`.

import { escapeControls } from '../../base/text';
import { settingLines } from '../core/control';
import type { Jukebox } from '../core/jukebox';
import { fieldsOf } from '../music/track';
import { nameOf } from '../state/users';

export type Pair = readonly [name: string, value: string | number | undefined];

/** A pair with no value is left out. */
export const pairLines = (pairs: readonly Pair[]): string[] =>
  pairs.flatMap(([name, value]) => (value === undefined ? [] : [escapeControls(`${name}=${value}`)]));

export const secondsText = (seconds: number): string => seconds.toFixed(3);

/** Tags have their names in upper case, so that none can pass for another field. */
export function statusLines(jukebox: Jukebox, refusal: string | undefined): string[] {
  const { catalogue, deck, queue, scanner } = jukebox;
  // Asked first, since asking may find that the track has ended.
  const { seconds } = deck;
  const entry = deck.active;
  const playing: Pair[] = entry
    ? [
        ['track', entry.track.path],
        ['id', entry.id],
        ['origin', entry.origin],
        ['user', nameOf(entry.user) || '-'],
        ['position', secondsText(seconds)],
        ['length', entry.track.seconds > 0 ? secondsText(entry.track.seconds) : undefined],
        ...fieldsOf(entry.track),
        ['streamtitle', deck.streamTitle],
        ['nomore', deck.stopsAfterCurrent ? 'on' : undefined],
      ]
    : [];
  return [
    ...pairLines([['state', deck.state], ...playing]),
    ...settingLines(jukebox).map((line) => line.replace(' ', '=')),
    ...pairLines([
      ['entries', queue.entries.length],
      ['tracks', catalogue.tracks.size],
      ['scanning', scanner.runningId === undefined ? 'no' : 'yes'],
      ['error', deck.error],
      ['refused', refusal],
    ]),
  ];
}
