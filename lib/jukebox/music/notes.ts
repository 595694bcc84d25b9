// What people have said of each track, and how often it has played. Notes outlast the file: none is ever purged.

import { errorMessage } from '../../base/errors';
import type { Events } from '../state/events';
import { invalid, Refusal } from '../state/refusal';
import type { Store } from '../state/store';
import { oneLine } from '../state/lines';
import type { Track } from './track';
import { nameOf, type User, type Users } from '../state/users';

export interface Note {
  readonly plays: number;
  readonly playedAt?: number;
  /** MPD calls these stickers. */
  readonly preferences: ReadonlyMap<string, string>;
  /** Of the track's sound, by which the note finds the track again under another name. */
  readonly fingerprint?: string;
}

const NO_NOTE: Note = { plays: 0, preferences: new Map() };

/** DisOrder's. */
const DEFAULT_WEIGHT = 90_000;

const MAX_PREFERENCES = 256;
const MAX_PREFERENCE_LENGTH = 4096;

/** The preferences that the jukebox acts on: what each must be, and its range. */
const NUMBERS = new Map<string, readonly [RegExp, number, number]>([
  ['weight', [/^\d+$/, 0, 1e9]],
  ['rating', [/^\d+(\.\d+)?$/, 0, 255]],
  ['gain', [/^[-+]?\d+(\.\d+)?( ?dB)?$/i, -60, 20]],
]);

/** These stand beside the preferences in a track's file. */
const FACTS = ['path', 'length', 'format', 'plays', 'lastplayed'];

function checkPreference(key: string, value: string): void {
  if (key === '' || key.includes('=') || FACTS.includes(key)) throw invalid(`'${key}' cannot name a preference`);
  const text = key + value;
  if (text.length > MAX_PREFERENCE_LENGTH || oneLine(text) !== text) {
    throw invalid(`a preference is one line of up to ${MAX_PREFERENCE_LENGTH} characters`);
  }
  const [form, lowest = 0, highest = 0] = NUMBERS.get(key) ?? [];
  if (form && !(form.test(value) && parseFloat(value) >= lowest && parseFloat(value) <= highest)) {
    throw invalid(`${key} is '${value}', not a number from ${lowest} to ${highest}`);
  }
}

export class Notes {
  /** No track's weight is above it. */
  weightBound = DEFAULT_WEIGHT;
  private readonly byPath = new Map<string, Note>();
  private fingerprinting = Promise.resolve();

  /** `fingerprintOf` gives undefined for a track that cannot be read now. */
  constructor(
    private readonly store: Store,
    private readonly events: Events,
    private readonly users: Users,
    readonly fingerprintOf: (track: Track) => Promise<string | undefined>,
  ) {
    type Row = Omit<Note, 'preferences'> & { path: string; preferences: string };
    for (const { path, preferences, ...rest } of store.rows<Row>('SELECT * FROM notes')) {
      const pairs = JSON.parse(preferences) as [string, string][];
      this.hold(path, { ...rest, preferences: pairs.length > 0 ? new Map(pairs) : NO_NOTE.preferences });
    }
  }

  has({ path }: Track): boolean {
    return this.byPath.has(path);
  }

  of({ path }: Track): Note {
    return this.byPath.get(path) ?? NO_NOTE;
  }

  weightOf(track: Track): number {
    return Number(this.of(track).preferences.get('weight') ?? DEFAULT_WEIGHT);
  }

  gainDbOf(track: Track): number {
    return parseFloat(this.of(track).preferences.get('gain') ?? '0');
  }

  /** Sets all of the preferences or none. One with no value is removed. */
  prefer(user: User, track: Track, changes: readonly (readonly [key: string, value: string | undefined])[]): void {
    this.users.require(user, 'prefs');
    const preferences = new Map(this.of(track).preferences);
    for (const [key, value] of changes) {
      if (value === undefined) preferences.delete(key);
      else {
        checkPreference(key, value);
        preferences.set(key, value);
      }
    }
    if (preferences.size > MAX_PREFERENCES)
      throw new Refusal('full', `a track may have ${MAX_PREFERENCES} preferences`);
    this.update(track, { preferences });
    const rows = changes.map(([key, value = '']) => ['preference', track.path, `${key}=${value}`, nameOf(user)]);
    this.events.emitAll('preferences', rows);
  }

  countPlay(track: Track): void {
    this.update(track, { plays: this.of(track).plays + 1, playedAt: Date.now() });
  }

  /** Hands each note to the path beside its own, all at once, so that two tracks may swap names. */
  move(moves: ReadonlyMap<string, Track>): void {
    const moving = [...moves].flatMap(([from, to]) =>
      this.byPath.has(from) ? [{ from, to, note: this.byPath.get(from)! }] : [],
    );
    for (const { from } of moving) {
      this.byPath.delete(from);
      this.store.write('DELETE FROM notes WHERE path = ?', from);
    }
    for (const { to, note } of moving) this.save(to, note);
  }

  /** Takes the fingerprint of the file as it is now. Files take turns, since a client may rate thousands at once. */
  takeFingerprint(track: Track): Promise<void> {
    const take = async (): Promise<void> => {
      const fingerprint = await this.fingerprintOf(track);
      if (fingerprint === undefined || !this.has(track) || fingerprint === this.of(track).fingerprint) return;
      this.events.changeUnasked(() => this.save(track, { ...this.of(track), fingerprint }));
    };
    const tell = (error: unknown): void => this.events.trouble(`${track.path}: ${errorMessage(error)}`);
    return (this.fingerprinting = this.fingerprinting.then(take).catch(tell));
  }

  /** The paths whose notes have no fingerprint, as when the daemon ended before it was taken. */
  get unfingerprinted(): string[] {
    return [...this.byPath].filter(([, { fingerprint }]) => fingerprint === undefined).map(([path]) => path);
  }

  private update(track: Track, change: Partial<Note>): void {
    const isFirst = !this.has(track);
    this.save(track, { ...this.of(track), ...change });
    if (isFirst) void this.takeFingerprint(track);
  }

  private save({ path }: Track, note: Note): void {
    const { plays, playedAt, preferences, fingerprint } = note;
    const json = JSON.stringify([...preferences]);
    this.store.write('REPLACE INTO notes VALUES (?, ?, ?, ?, ?)', path, plays, playedAt, json, fingerprint);
    this.hold(path, note);
  }

  private hold(path: string, note: Note): void {
    this.byPath.set(path, note);
    this.weightBound = Math.max(this.weightBound, Number(note.preferences.get('weight') ?? 0));
  }
}
