// What is playing, and the commands that start, stop and move it. With the fill off, each does as mpd's does.

import { isUrl } from '../../net/url';
import { errorMessage } from '../../base/errors';
import type { Row } from '../state/lines';
import { addToHistory, HISTORY_LENGTH } from './history';
import { entryRow, type Queue, type QueueEntry } from './queue';
import { Refusal } from '../state/refusal';
import type { Setting } from '../state/settings';
import { Sound, type SoundParts } from './sound';
import type { Store } from '../state/store';
import { type Track } from '../music/track';
import { nameOf, type User, type Users } from '../state/users';

export type State = 'stop' | 'play' | 'pause';

/** The most that a crash sets the music back. */
const SAVE_EVERY_MS = 2000;

/** So many in a row mean that a disk has gone, and a scan spares the fill from trying each of its tracks. */
const FAILURES_BEFORE_SCAN = 10;

interface Parts extends SoundParts {
  readonly queue: Queue;
  readonly store: Store;
  readonly users: Users;
  readonly rescan: () => void;
}

interface Saved {
  readonly state: State;
  readonly id?: number;
  readonly seconds: number;
  readonly stopsAfterCurrent: boolean;
  readonly isWaiting: boolean;
}

export class Deck {
  state: State = 'stop';
  /** The last failure of a track or of the output, until a command starts playing. */
  error: string | undefined;
  /** What a broadcast says that it is playing. */
  streamTitle: string | undefined;
  stopsAfterCurrent = false;
  /** The tracks that gave no sound since the last scan. */
  unplayable = new WeakSet<Track>();
  private readonly sound: Sound;
  /** It was to play, and will as soon as the fill or a pick gives it something. */
  private isWaiting = false;
  private hasStarted = false;
  private failuresInARow = 0;
  /** The entries that have played and left the queue under the fill, for `previous`. */
  private readonly behind: QueueEntry[] = [];
  private timer: NodeJS.Timeout | undefined;
  private playedMs = 0;
  private playingSince: number | undefined;

  constructor(private readonly parts: Parts) {
    this.sound = new Sound(parts, {
      after: (entry) => (this.haltAfter(entry) ? undefined : this.following(entry)),
      onStart: (entry) => this.started(entry),
      onTitle: (title) => this.titled(title),
      onEnd: (entry, failure, next) => this.ended(entry, failure, next),
      onPause: (isPaused) => this.setPaused(isPaused),
      onIdle: (failure) => this.idled(failure),
    });
    parts.settings.watch((name) => this.settingChanged(name));
    parts.events.listen(({ topic }) => {
      if (topic === 'queue' && this.isWaiting && parts.queue.order[0]) this.start(parts.queue.order[0]);
      if (topic === 'player') this.save();
      if (topic === 'scan') this.unplayable = new WeakSet();
    });
  }

  /** The time in the current entry. */
  get seconds(): number {
    return this.sound.seconds;
  }

  /** How long it has played for since the daemon started. */
  get playedSeconds(): number {
    return (this.playedMs + performance.now() - (this.playingSince ?? performance.now())) / 1000;
  }

  /** The entry that is playing or paused. */
  get active(): QueueEntry | undefined {
    return this.state === 'stop' ? undefined : this.parts.queue.current;
  }

  /** Goes on from where the last daemon was. */
  resume(): void {
    const { queue, settings, store } = this.parts;
    const saved = store.recall<Saved>('player');
    queue.current = queue.find(saved?.id ?? 0);
    queue.setRandom(settings.values.random === 'on');
    this.isWaiting = saved?.isWaiting ?? false;
    if (!saved || !queue.current || saved.state === 'stop') return;
    // A broadcast can only be joined where it is now.
    this.start(queue.current, isUrl(queue.current.track.path) ? 0 : saved.seconds, saved.state);
    this.hasStarted = saved.seconds > 0;
    this.stopsAfterCurrent = saved.stopsAfterCurrent;
  }

  save(): void {
    const { seconds, state, stopsAfterCurrent, isWaiting } = this;
    const saved: Saved = { state, id: this.parts.queue.current?.id, seconds, stopsAfterCurrent, isWaiting };
    this.parts.store.keep('player', saved);
  }

  /** What would play after the entry. `obeysSingle` is false for a user's `next`. */
  following(entry: QueueEntry, obeysSingle = true): QueueEntry | undefined {
    const { queue, settings } = this.parts;
    if (entry.position < 0) return undefined;
    const repeats = settings.values.repeat === 'on';
    const stays = !this.isConsumed(entry);
    if (repeats && stays && obeysSingle && settings.values.single !== 'off') return entry;
    const turn = queue.turnOf(entry);
    return queue.order[turn + 1] ?? (repeats && (stays || turn > 0) ? queue.order[0] : undefined);
  }

  /** With no entry: goes on from a pause, or starts at the current entry or the first. */
  play(user: User, entry?: QueueEntry, seconds?: number, state: State = 'play'): void {
    const { queue } = this.parts;
    this.command(user, 'pause', () => {
      if (entry && this.active) this.parts.users.requireOver(user, 'scratch', [this.active]);
      this.error = undefined;
      this.failuresInARow = 0;
      const chosen = entry ?? queue.current ?? queue.order[0];
      if (!entry && this.active) return this.setPaused(false, user);
      if (!chosen) return this.runOut();
      this.requireOutput();
      const left = this.active;
      this.finish(`skipped by ${nameOf(user)}`);
      if (this.isFilling) {
        // It goes to the front, so that no one's pick is passed over.
        const to = queue.current ? queue.current.position + Number(chosen.position > queue.current.position) : 0;
        queue.move([chosen], to, user);
      }
      queue.bringForward(chosen);
      this.start(chosen, seconds, state);
      if (left && left !== chosen && (this.isFilling || left.origin === 'scratch')) this.consume(left);
    });
  }

  /** Toggles, if not told which. */
  pause(user: User, isPaused = this.state === 'play'): void {
    this.command(user, 'pause', () => this.setPaused(isPaused, user));
  }

  stop(user: User): void {
    this.command(user, 'pause', () => this.halt(`stopped by ${nameOf(user)}`));
  }

  /** Stops when the current entry ends. */
  noMore(user: User): void {
    this.command(user, 'pause', () => {
      this.requireActive();
      this.stopsAfterCurrent = true;
      this.sound.refresh();
      this.parts.events.emit('player', ['nomore', nameOf(user)]);
    });
  }

  next(user: User): void {
    this.endCurrent(user, 'skipped', (entry) => this.goOn(entry, this.following(entry, false)));
  }

  previous(user: User): void {
    const { queue, settings } = this.parts;
    this.endCurrent(user, 'skipped', (entry) => {
      const last = this.isFilling ? this.behind.pop() : undefined;
      if (last) return this.start(this.insertAt(entry.position, last));
      const wrapped = settings.values.repeat === 'on' ? queue.order.at(-1) : entry;
      this.start(queue.order[queue.turnOf(entry) - 1] ?? wrapped!);
    });
  }

  /** As `next`, but it is noted as a scratch, and `sound` plays first. */
  scratch(user: User, sound: Track | undefined): void {
    this.endCurrent(user, 'scratched', (entry) => {
      if (!sound || entry.origin === 'scratch') return this.goOn(entry, this.following(entry, false));
      const noise = this.insertAt(entry.position + 1, { track: sound, origin: 'scratch', user });
      this.goOn(entry, noise);
    });
  }

  /** `timeFrom` is given the time in the current entry, and its length. A time past the end is the end. */
  seek(user: User, timeFrom: (seconds: number, length: number) => number, chosen?: QueueEntry): void {
    const now = this.seconds;
    const entry = chosen ?? this.requireActive();
    const length = entry.track.seconds;
    const seconds = Math.max(0, Math.min(timeFrom(now, length), length || Infinity));
    if (entry !== this.active) return this.play(user, entry, seconds, this.state === 'pause' ? 'pause' : 'play');
    this.parts.users.requireOver(user, 'scratch', [entry]);
    if (!this.sound.seek(seconds)) throw new Refusal('state', 'Not seekable');
    this.parts.events.emit('player', ['seek', seconds.toFixed(3), nameOf(user)]);
  }

  clearError(user: User): void {
    this.command(user, 'play', () => (this.error = undefined));
  }

  /** Gets off the current entry, which is about to be removed with the others. Rights are the caller's to check. */
  leave(user: User, removed: ReadonlySet<QueueEntry>): void {
    const { queue, settings } = this.parts;
    const entry = this.active;
    if (!entry || !removed.has(entry)) return;
    const isKept = (other: QueueEntry): boolean => !removed.has(other);
    const wrapped = settings.values.repeat === 'on' ? queue.order.find(isKept) : undefined;
    // Nothing follows an entry that was repeating by itself.
    const next = this.following(entry) === entry ? undefined : (queue.ahead.find(isKept) ?? wrapped);
    const wasPlaying = this.state === 'play';
    this.finish(`removed by ${nameOf(user)}`);
    if (next && wasPlaying) return this.start(next);
    this.halt(undefined, next);
    if (wasPlaying) this.runOut();
  }

  /** Stops on `current`. With an `outcome`, the entry that was playing goes into the history. */
  halt(outcome?: string, current = this.parts.queue.current): void {
    const wasOn = this.state !== 'stop' || this.isWaiting;
    if (outcome) this.finish(outcome);
    this.parts.queue.current = current;
    this.isWaiting = this.stopsAfterCurrent = false;
    this.sound.stop();
    if (wasOn) this.enter('stop', ['stop']);
  }

  private get isFilling(): boolean {
    return this.parts.settings.values.fill !== 'off';
  }

  private isConsumed({ origin }: QueueEntry): boolean {
    return this.parts.settings.values.consume === 'on' || this.isFilling || origin === 'scratch';
  }

  /** The state to be in when the entry has ended, if not playing. In single mode mpd pauses on the next entry. */
  private haltAfter(entry: QueueEntry): State | undefined {
    const { single, repeat } = this.parts.settings.values;
    if (this.stopsAfterCurrent) return 'stop';
    return single !== 'off' && repeat === 'off' && entry.origin !== 'scratch' ? 'pause' : undefined;
  }

  private command(user: User, right: 'pause' | 'play', work: () => void): void {
    this.parts.users.require(user, right);
    this.parts.events.change(work);
  }

  private endCurrent(user: User, verb: string, then: (entry: QueueEntry) => void): void {
    this.parts.events.change(() => {
      const entry = this.requireActive();
      this.parts.users.requireOver(user, 'scratch', [entry]);
      this.requireOutput();
      this.error = undefined;
      this.finish(`${verb} by ${nameOf(user)}`);
      then(entry);
    });
  }

  private requireActive(): QueueEntry {
    if (!this.active) throw new Refusal('state', 'Not playing');
    return this.active;
  }

  private requireOutput(): void {
    if (this.parts.settings.values.output === 'off') throw new Refusal('state', 'All audio outputs are disabled');
  }

  private insertAt(
    position: number,
    { track, origin, user }: Pick<QueueEntry, 'track' | 'origin' | 'user'>,
  ): QueueEntry {
    const { queue } = this.parts;
    const added = queue.create([track], origin, user);
    queue.insert(added, position);
    queue.bringForward(added[0]!);
    return added[0]!;
  }

  private enter(state: State, row: Row): void {
    const { events } = this.parts;
    this.playedMs = 1000 * this.playedSeconds;
    this.playingSince = state === 'play' ? performance.now() : undefined;
    this.state = state;
    clearInterval(this.timer);
    if (state === 'play') this.timer = setInterval(() => events.changeUnasked(() => this.save()), SAVE_EVERY_MS);
    events.emit('player', row);
  }

  private setPaused(isPaused: boolean, user?: User): void {
    const state = isPaused ? 'pause' : 'play';
    if (!this.active || state === this.state) return;
    if (!isPaused) this.requireOutput();
    this.sound.setPaused(isPaused);
    this.enter(state, [isPaused ? 'pause' : 'resume', user ? nameOf(user) : '-']);
  }

  /** As in mpd, an entry keeps its priority if it is reached by a seek. */
  private start(entry: QueueEntry, seconds?: number, state: State = 'play'): void {
    this.arrive(entry, state, seconds !== undefined);
    this.sound.play(entry, seconds ?? 0, state === 'pause');
  }

  private arrive(entry: QueueEntry, state: State, keepsPriority = false): void {
    const { queue, settings } = this.parts;
    queue.current = entry;
    this.isWaiting = this.hasStarted = this.stopsAfterCurrent = false;
    this.streamTitle = undefined;
    if (entry.priority > 0 && !keepsPriority) queue.update([entry], 'priority', () => (entry.priority = 0));
    if (settings.values.repeat === 'on' && entry === queue.order.at(-1)) queue.shuffleBehind();
    this.enter(state, ['playing', ...entryRow(entry)]);
  }

  /** Puts the entry that is playing into the history. */
  private finish(outcome: string): void {
    const entry = this.active;
    if (!entry || entry.origin === 'scratch') return;
    addToHistory(this.parts.store, entry, outcome);
    this.parts.events.emit('player', ['ended', ...entryRow(entry), outcome]);
  }

  private runOut(): void {
    this.halt();
    this.parts.queue.current = undefined;
    this.isWaiting = this.isFilling;
    this.save();
  }

  private goOn(left: QueueEntry, next: QueueEntry | undefined): void {
    if (next) this.start(next);
    else this.runOut();
    this.consume(left);
  }

  private consume(entry: QueueEntry): void {
    if (!this.isConsumed(entry) || entry.position < 0) return;
    this.parts.queue.remove([entry]);
    if (entry.origin === 'scratch' || this.unplayable.has(entry.track)) return;
    if (this.behind.push(entry) > HISTORY_LENGTH) this.behind.shift();
  }

  private started(entry: QueueEntry): void {
    if (entry !== this.active) return;
    if (!this.hasStarted && entry.origin !== 'scratch') this.parts.notes.countPlay(entry.track);
    this.unplayable.delete(entry.track);
    this.hasStarted = true;
    this.failuresInARow = 0;
  }

  private titled(title: string): void {
    if (!this.active || !isUrl(this.active.track.path)) return;
    this.streamTitle = title;
    this.parts.queue.update([this.active], 'changed', () => undefined);
    this.parts.events.emit('player', ['title', title]);
  }

  private ended(entry: QueueEntry, failure: string | undefined, heard: QueueEntry | undefined): void {
    const { events, queue, settings, users } = this.parts;
    if (!this.hasStarted) {
      if (++this.failuresInARow === FAILURES_BEFORE_SCAN) this.parts.rescan();
      if (failure) this.unplayable.add(entry.track);
    }
    if (failure) events.trouble((this.error = `${entry.track.path}: ${failure}`));
    this.finish(failure ? `failed: ${failure}` : 'played');
    const halt = this.haltAfter(entry);
    const next = heard && heard.position >= 0 ? heard : this.following(entry, !failure);
    const allFail = !this.isConsumed(entry) && this.failuresInARow >= queue.entries.length;
    if (!next || allFail) this.runOut();
    else if (halt === 'stop') this.halt(undefined, next);
    else if (next === heard && !halt) this.arrive(next, this.state);
    else this.start(next, undefined, halt ?? this.state);
    if (halt) this.isWaiting = false;
    this.consume(entry);
    if (settings.values.single === 'oneshot') settings.set(users.owner, 'single', 'off');
  }

  private idled(failure: unknown): void {
    if (failure === undefined) return this.runOut();
    this.parts.events.trouble((this.error = errorMessage(failure)));
    this.halt(`failed: ${this.error}`);
  }

  private settingChanged(name: Setting): void {
    const { queue, settings } = this.parts;
    if (name === 'fill' && !this.isFilling) this.isWaiting = false;
    if (name === 'output' && settings.values.output === 'off') this.setPaused(true);
    if (name !== 'random') return;
    queue.setRandom(settings.values.random === 'on');
    this.sound.refresh();
  }
}
