// What users do to the queue: each edit, with the rights that it takes.

import { shuffled } from '../../base/collections';
import type { Deck } from './deck';
import type { Events } from '../state/events';
import { type Origin, type Queue, type QueueEntry } from './queue';
import { badPosition, invalid, missing } from '../state/refusal';
import type { Settings } from '../state/settings';
import type { Track } from '../music/track';
import { nameOf, type User, type Users } from '../state/users';

interface Parts {
  readonly deck: Deck;
  readonly events: Events;
  readonly queue: Queue;
  readonly settings: Settings;
  readonly users: Users;
}

/** Compares entries by round: everyone's first, then everyone's second. In a round, users go in order of arrival. */
function byTurns(entries: readonly QueueEntry[]): (a: QueueEntry, b: QueueEntry) => number {
  const pickers = new Map<User, { readonly arrival: number; count: number }>();
  const rounds = new Map<QueueEntry, number>();
  for (const entry of entries) {
    if (!pickers.has(entry.user)) pickers.set(entry.user, { arrival: pickers.size, count: 0 });
    rounds.set(entry, pickers.get(entry.user)!.count++);
  }
  return (a, b) => rounds.get(a)! - rounds.get(b)! || pickers.get(a.user)!.arrival - pickers.get(b.user)!.arrival;
}

export class Picks {
  constructor(private readonly parts: Parts) {
    parts.settings.watch((name) => name === 'fair' && parts.settings.values.fair === 'on' && this.makeFair());
  }

  entryWithId(id: number): QueueEntry {
    const entry = this.parts.queue.find(id);
    if (!entry) throw missing('No such song');
    return entry;
  }

  entryAt(position: number): QueueEntry {
    const entry = this.parts.queue.entries[position];
    if (!entry) throw badPosition();
    return entry;
  }

  /** To choose a `position` is to move the new entries there, and takes that right. */
  add(user: User, tracks: readonly Track[], position?: number, origin: Origin = 'picked'): QueueEntry[] {
    const { events, queue, settings, users } = this.parts;
    const { length } = queue.entries;
    users.require(user, 'play');
    if (position !== undefined && position > length) throw badPosition();
    const isPlaced = position !== undefined && position < length;
    if (isPlaced) users.requireOver(user, 'move', [{ user, origin }]);
    return events.change(() => {
      const added = queue.create(tracks, origin, user);
      const { fair, fill } = settings.values;
      if (isPlaced || (fair === 'off' && fill === 'off')) queue.insert(added, position ?? length);
      else this.insertPicks(added);
      return added;
    });
  }

  /** To remove another's entry while it plays also takes the right to scratch it. */
  remove(user: User, entries: readonly QueueEntry[]): void {
    const { deck, events, queue, users } = this.parts;
    const removed = new Set(entries);
    users.requireOver(user, 'remove', entries);
    if (deck.active && removed.has(deck.active) && deck.active.user !== user) {
      users.requireOver(user, 'scratch', [deck.active]);
    }
    events.change(() => {
      deck.leave(user, removed);
      queue.remove(entries, user);
    });
  }

  clear(user: User): void {
    const { deck, events, queue } = this.parts;
    events.change(() => {
      if (queue.entries.length === 0) return queue.update([], 'cleared', () => undefined);
      this.remove(user, [...queue.entries]);
      deck.halt();
    });
  }

  /** The entries are neighbours, and the first ends up at `to`. */
  move(user: User, entries: readonly QueueEntry[], to: number): void {
    const { queue, users } = this.parts;
    if (to + entries.length > queue.entries.length) throw badPosition();
    users.requireOver(user, 'move', entries);
    queue.move(entries, to, user);
  }

  swap(user: User, a: QueueEntry, b: QueueEntry): void {
    const { queue, users } = this.parts;
    users.requireOver(user, 'move', [a, b]);
    const swapped = queue.entries.map((entry) => (entry === a ? b : entry === b ? a : entry));
    a.version = b.version = queue.version;
    queue.rearrange(0, swapped, ['swapped', a.id, b.id, nameOf(user)]);
  }

  /** The entries are neighbours. The one that is playing goes first. */
  shuffle(user: User, entries: readonly QueueEntry[]): void {
    const { deck, queue, users } = this.parts;
    users.requireOver(user, 'move', entries);
    if (entries.length < 2) return;
    const { active } = deck;
    const mixed = shuffled(entries).sort((a, b) => Number(b === active) - Number(a === active));
    if (!active) queue.current = undefined;
    queue.rearrange(entries[0]!.position, mixed, ['shuffled', nameOf(user)]);
  }

  /** In random mode, a higher priority plays sooner, and plays again if it has had its turn. */
  prioritize(user: User, entries: readonly QueueEntry[], priority: number): void {
    const { events, queue, users } = this.parts;
    users.requireOver(user, 'move', entries);
    events.change(() => {
      const changed = entries.filter((entry) => entry.priority !== priority);
      const raised = changed.filter((entry) => entry.priority < priority);
      queue.update(changed, 'priority', (entry) => (entry.priority = priority));
      if (changed.length > 0) queue.shuffleAhead(raised);
    });
  }

  /** Makes a random entry the user's own pick. */
  adopt(user: User, entry: QueueEntry): void {
    this.parts.users.require(user, 'play');
    if (entry.origin !== 'random') throw invalid(`entry ${entry.id} was not picked at random`);
    this.parts.queue.update([entry], 'adopted', () => Object.assign(entry, { origin: 'adopted', user }));
  }

  /** The position after the current entry, and what people have picked from there on, with the current entry first. */
  private upcoming(): { readonly from: number; readonly picks: QueueEntry[] } {
    const { current, entries } = this.parts.queue;
    const picks = entries
      .slice(current?.position ?? 0)
      .filter(({ origin }) => origin !== 'random' && origin !== 'scratch');
    return { from: (current?.position ?? -1) + 1, picks };
  }

  /** Each new entry goes before the first that is the fill's or, under `fair`, that belongs to a later turn. */
  private insertPicks(added: readonly QueueEntry[]): void {
    const { queue, settings } = this.parts;
    const { from, picks } = this.upcoming();
    const compare = settings.values.fair === 'on' ? byTurns([...picks, ...added]) : undefined;
    const yieldsTo = (old: QueueEntry, entry: QueueEntry): boolean =>
      old.origin === 'random' || (old.origin !== 'scratch' && compare !== undefined && compare(entry, old) < 0);
    const tail: QueueEntry[] = [];
    let at = from;
    for (const entry of added) {
      while (queue.entries[at] && !yieldsTo(queue.entries[at]!, entry)) tail.push(queue.entries[at++]!);
      tail.push(entry);
    }
    queue.insert(added, from, tail.concat(queue.entries.slice(at)));
  }

  private makeFair(): void {
    const { queue } = this.parts;
    const { from, picks } = this.upcoming();
    const waiting = picks.filter(({ position }) => position >= from).sort(byTurns(picks));
    const isPick = new Set(waiting);
    let taken = 0;
    const fair = queue.entries.slice(from).map((entry) => (isPick.has(entry) ? waiting[taken++]! : entry));
    if (fair.some(({ position }, index) => position !== from + index)) queue.rearrange(from, fair, ['reordered']);
  }
}
