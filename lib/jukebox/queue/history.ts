// The entries that have ended, oldest first.

import { isoTime, rowText } from '../state/lines';
import type { Origin, QueueEntry } from './queue';
import type { Store } from '../state/store';
import { nameOf, type User } from '../state/users';

/** DisOrder's. */
export const HISTORY_LENGTH = 60;

export function addToHistory(store: Store, { id, origin, user, track }: QueueEntry, outcome: string): void {
  store.write('INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?)', id, origin, user, track.path, Date.now(), outcome);
  store.write('DELETE FROM history WHERE serial <= last_insert_rowid() - ?', HISTORY_LENGTH);
}

export function historyLines(store: Store): string[] {
  type Saved = { id: number; origin: Origin; user: User; path: string; endedAt: number; outcome: string };
  return [...store.rows<Saved>('SELECT * FROM history ORDER BY serial')].map(({ id, origin, user, path, ...end }) =>
    rowText([id, origin, nameOf(user) || '-', path, isoTime(end.endedAt), end.outcome]),
  );
}
