// The queue as MPD has it: entries by position, a current one, an order for random mode, and a version for each change.
// It checks no rights; see picks.ts and deck.ts for what users do to it.

import { shuffled } from '../../base/collections';
import type { Catalogue } from '../music/catalogue';
import type { Events } from '../state/events';
import { rowText, type Row } from '../state/lines';
import { Refusal } from '../state/refusal';
import type { Store } from '../state/store';
import { bareTrack, type Track } from '../music/track';
import { nameOf, type User } from '../state/users';

export type Origin = 'picked' | 'random' | 'adopted' | 'scheduled' | 'scratch';

export interface QueueEntry {
  readonly id: number;
  track: Track;
  origin: Origin;
  /** Empty for a random entry. */
  user: User;
  priority: number;
  /** -1 while it is not in the queue. */
  position: number;
  /** The queue's, when this entry last changed or moved. */
  version: number;
  /** The id that its stored row comes after. Undefined: the row is yet to be written. */
  savedAfterId?: number;
}

/** Room for the whole of a very large library. */
export const MAX_ENTRIES = 250_000;

/** Up to this many new entries are dealt into the random order one by one; more are shuffled in with the rest. */
const MAX_DEALT = 16;

export const entryRow = ({ id, origin, user, track }: QueueEntry): Row => [id, origin, nameOf(user) || '-', track.path];
export const entryLine = (entry: QueueEntry): string => rowText(entryRow(entry));

/** In random mode, a higher rank plays sooner. */
const rankOf = ({ origin, priority }: QueueEntry): number => (origin === 'random' && priority === 0 ? -1 : priority);

/** The fill's entries keep their order, so that its albums stay whole. */
const inRandomOrder = (entries: readonly QueueEntry[]): QueueEntry[] =>
  shuffled(entries).sort((a, b) => rankOf(b) - rankOf(a) || (rankOf(a) < 0 ? a.position - b.position : 0));

export class Queue {
  readonly entries: QueueEntry[] = [];
  /** It is playing or paused, or the player stopped on it. */
  current: QueueEntry | undefined;
  version = 1;
  private randomOrder: QueueEntry[] | undefined;
  private readonly byId = new Map<number, QueueEntry>();
  private lastId = 0;
  private unsavedFrom = Infinity;

  constructor(
    private readonly store: Store,
    private readonly events: Events,
    private readonly catalogue: Catalogue,
  ) {
    this.load();
  }

  /** The order of play. */
  get order(): readonly QueueEntry[] {
    return this.randomOrder ?? this.entries;
  }

  /** What is still to play, in order. */
  get ahead(): QueueEntry[] {
    return this.order.slice(this.turnOf(this.current) + 1);
  }

  /** Its place in the order of play; -1 for none. */
  turnOf(entry: QueueEntry | undefined): number {
    return entry ? (this.randomOrder?.indexOf(entry) ?? entry.position) : -1;
  }

  find(id: number): QueueEntry | undefined {
    return this.byId.get(id);
  }

  /** Makes entries, for `insert`. */
  create(tracks: readonly Track[], origin: Origin, user: User): QueueEntry[] {
    if (this.entries.length + tracks.length > MAX_ENTRIES) throw new Refusal('full', 'Playlist is too large');
    return tracks.map((track) => ({ id: ++this.lastId, track, origin, user, priority: 0, position: -1, version: 0 }));
  }

  /** `tail` takes the place of the entries from `from` on, and must hold them all as well as the new ones. */
  insert(added: readonly QueueEntry[], from: number, tail = [...added, ...this.entries.slice(from)]): void {
    if (added.length === 0) return;
    for (const entry of added) this.byId.set(entry.id, entry);
    this.replaceFrom(from, tail);
    if (this.randomOrder && added.length > MAX_DEALT) this.shuffleAhead(added);
    else if (this.randomOrder) for (const entry of added) this.deal(entry, this.randomOrder);
    this.announce(added.map((entry) => ['added', ...entryRow(entry)]));
  }

  /** If the current entry is among them, there is none afterwards. */
  remove(removed: readonly QueueEntry[], user?: User): void {
    if (removed.length === 0) return;
    const from = removed.reduce((least, { position }) => Math.min(least, position), Infinity);
    const isKept = ({ position }: QueueEntry): boolean => position >= 0;
    const isAll = removed.length === this.entries.length;
    if (isAll) this.store.write('DELETE FROM queue');
    for (const entry of removed) {
      if (!isAll) this.store.write('DELETE FROM queue WHERE id = ?', entry.id);
      this.byId.delete(entry.id);
      entry.position = -1;
      if (entry === this.current) this.current = undefined;
    }
    this.replaceFrom(from, this.entries.slice(from).filter(isKept));
    this.randomOrder &&= this.randomOrder.filter(isKept);
    this.announce(removed.map((entry) => ['removed', ...entryRow(entry), user ? nameOf(user) : '-']));
  }

  /** Puts the entries that lie from `from` on in a new order. */
  rearrange(from: number, entries: readonly QueueEntry[], row: Row): void {
    this.replaceFrom(from, [...entries, ...this.entries.slice(from + entries.length)]);
    this.announce([row]);
  }

  /** Moves neighbouring entries so that the first is at `to`. */
  move(moved: readonly QueueEntry[], to: number, user: User): void {
    const start = moved[0]?.position ?? to;
    if (start === to) return;
    const passed =
      to < start ? this.entries.slice(to, start) : this.entries.slice(start + moved.length, to + moved.length);
    const entries = to < start ? [...moved, ...passed] : [...passed, ...moved];
    this.rearrange(Math.min(start, to), entries, ['moved', ...entryRow(moved[0]!), to, nameOf(user)]);
  }

  /** Alters entries in place. */
  update(entries: readonly QueueEntry[], verb: string, change: (entry: QueueEntry) => void): void {
    for (const entry of entries) {
      change(entry);
      Object.assign(entry, { version: this.version, savedAfterId: undefined });
      this.unsavedFrom = Math.min(this.unsavedFrom, entry.position);
    }
    this.announce(entries.map((entry) => [verb, ...entryRow(entry)]));
  }

  /** After a scan: gives each entry its track as it is now, and drops those with none, but never the current one. */
  retarget(trackNow: (track: Track) => Track | undefined): void {
    const changed = this.entries.filter(({ track }) => (trackNow(track) ?? track) !== track);
    const gone = this.entries.filter((entry) => entry !== this.current && !trackNow(entry.track));
    if (changed.length > 0) this.update(changed, 'changed', (entry) => (entry.track = trackNow(entry.track)!));
    this.remove(gone);
  }

  /** Random mode begins a new round, with the current entry first. */
  setRandom(isRandom: boolean): void {
    const { current } = this;
    const others = (): QueueEntry[] => inRandomOrder(this.entries.filter((entry) => entry !== current));
    this.randomOrder = isRandom ? [...(current ? [current] : []), ...others()] : undefined;
  }

  /** In random mode, shuffles what is still to play, and `again` with it. */
  shuffleAhead(again: readonly QueueEntry[]): void {
    if (!this.randomOrder) return;
    const ahead = new Set([...this.ahead, ...again.filter((entry) => entry !== this.current)]);
    this.randomOrder = [...this.randomOrder.filter((entry) => !ahead.has(entry)), ...inRandomOrder([...ahead])];
  }

  /** In random mode, shuffles what has played, for the next round. */
  shuffleBehind(): void {
    const turn = this.turnOf(this.current);
    this.randomOrder &&= [...shuffled(this.randomOrder.slice(0, turn)), ...this.randomOrder.slice(turn)];
  }

  /** In random mode, gives the entry the turn after the current one's, or the first, so that going to it skips none. */
  bringForward(entry: QueueEntry): void {
    if (!this.randomOrder || entry === this.current) return;
    this.randomOrder.splice(this.turnOf(entry), 1);
    this.randomOrder.splice(this.turnOf(this.current) + 1, 0, entry);
  }

  private deal(entry: QueueEntry, order: QueueEntry[]): void {
    let [first, last] = [this.turnOf(this.current) + 1, order.length];
    while (first < last && rankOf(order[first]!) > 0) first++;
    while (first < last && rankOf(order[last - 1]!) < rankOf(entry)) last--;
    order.splice(rankOf(entry) < 0 ? last : first + Math.floor(Math.random() * (last - first + 1)), 0, entry);
  }

  private replaceFrom(from: number, tail: readonly QueueEntry[]): void {
    this.entries.length = from;
    for (const entry of tail) {
      if (entry.position !== this.entries.length) entry.version = this.version;
      entry.position = this.entries.push(entry) - 1;
    }
    this.unsavedFrom = Math.min(this.unsavedFrom, from);
  }

  private announce(rows: readonly Row[]): void {
    this.version++;
    this.save();
    this.events.emitAll('queue', rows);
  }

  /** Each row names the one before it, so that an edit rewrites only its neighbours however long the queue is. */
  private save(): void {
    for (const entry of this.entries.slice(this.unsavedFrom)) {
      const afterId = this.entries[entry.position - 1]?.id ?? 0;
      if (afterId === entry.savedAfterId) continue;
      const { id, origin, user, priority, track } = entry;
      const json = this.catalogue.tracks.has(track.path) ? undefined : JSON.stringify(track);
      this.store.write(
        'REPLACE INTO queue VALUES (?, ?, ?, ?, ?, ?, ?)',
        id,
        afterId,
        origin,
        user,
        priority,
        track.path,
        json,
      );
      entry.savedAfterId = afterId;
    }
    this.unsavedFrom = Infinity;
    this.store.keep('queue', { version: this.version, lastId: this.lastId });
  }

  private load(): void {
    type Saved = Pick<QueueEntry, 'id' | 'origin' | 'user' | 'priority'> & {
      afterId: number;
      path: string;
      track?: string;
    };
    const rows = new Map([...this.store.rows<Saved>('SELECT * FROM queue')].map((row) => [row.afterId, row]));
    const { tracks, missing } = this.catalogue;
    const { version = 1, lastId = 0 } = this.store.recall<{ version: number; lastId: number }>('queue') ?? {};
    for (let row = rows.get(0); row; row = rows.get(row.id)) {
      const { afterId, path, track: json, ...rest } = row;
      const track = tracks.get(path) ?? (json ? (JSON.parse(json) as Track) : missing.get(path)) ?? bareTrack(path);
      const entry = { ...rest, track, position: this.entries.length, version: version - 1, savedAfterId: afterId };
      this.entries.push(entry);
      this.byId.set(entry.id, entry);
    }
    [this.version, this.lastId] = [version, lastId];
  }
}
