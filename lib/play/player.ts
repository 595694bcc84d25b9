// The player: which track is playing, and the commands that move among and within tracks.

import type { Runtime } from '../engine/backend';
import type { Entry } from './entry';
import { fileSeconds } from './file-details';
import type { Track } from './open';
import type { Output } from './output';
import { Playback } from './playback';
import type { Mark, Start } from './sequence';

const UPDATE_MS = 100;

/** Each is called when the listener gets there, and not when it is decoded. All text is raw. */
export interface Listener {
  onTrack(track: Pick<Track, 'name' | 'station'>): void;
  onTitle(title: string): void;
  onFailure(message: string): void;
}

export interface Status {
  readonly state: 'playing' | 'paused' | 'waiting';
  /** The title, or else the name. */
  readonly label: string;
  readonly seconds: number;
  readonly totalSeconds?: number;
}

interface Current {
  readonly index: number;
  /** Where it begins, in the time of the marks. */
  begunAt: number;
  track?: Track;
  title?: string;
  measuring?: AbortController;
  totalSeconds?: number;
}

export class Player {
  private readonly entries: Entry[];
  /** Those that gave no sound, which `previous` steps over. */
  private readonly unplayable = new Set<Entry>();
  private playback: Playback;
  private current: Current;
  private dropping: Promise<void> | undefined;
  private isPaused = false;

  constructor(
    entries: readonly Entry[],
    startSeconds: number,
    private readonly output: Output,
    private readonly runtime: Runtime,
    private readonly listener: Listener,
  ) {
    this.entries = [...entries];
    this.current = { index: 0, begunAt: 0 };
    this.playback = new Playback(this.entries, { index: 0, seconds: startSeconds }, output, runtime);
  }

  /** Resolves after the last track, or on `quit`. It fails only if the output does. */
  async play(): Promise<void> {
    const timer = setInterval(() => this.update(), UPDATE_MS);
    try {
      for (let played: Playback | undefined; played !== this.playback;) {
        played = this.playback;
        await this.dropping;
        await played.play();
      }
      this.update();
    } finally {
      clearInterval(timer);
      this.playback.stop();
      this.current.measuring?.abort();
    }
  }

  /** Finding a file's length may take a pass over it, so that is begun only once someone asks. */
  status(): Status {
    this.update();
    const { current, playback } = this;
    const { track, title, totalSeconds } = current;
    if (track?.path && !current.measuring) {
      current.measuring = new AbortController();
      void fileSeconds(track.path, this.runtime, current.measuring.signal).then((all) => (current.totalSeconds = all));
    }
    return {
      state: this.isPaused ? 'paused' : playback.isStarved ? 'waiting' : 'playing',
      label: title ?? track?.name ?? this.entries[current.index]?.name ?? '',
      seconds: this.seconds(),
      totalSeconds,
    };
  }

  togglePause(): void {
    this.isPaused = !this.isPaused;
    this.output.hold?.(this.isPaused);
    this.playback.setPaused(this.isPaused);
  }

  next(): void {
    this.update();
    this.moveTo(this.current.index + 1);
  }

  /** At the first track, it goes to the start of that. False means that there is nowhere to go. */
  previous(): boolean {
    this.update();
    const index = this.entries.findLastIndex((entry, at) => at < this.current.index && !this.unplayable.has(entry));
    if (index < 0) return this.seekBy(-Infinity);
    this.moveTo(index);
    return true;
  }

  /** Stops at the start of the track, and goes on to the next from its end. False means that this track cannot seek. */
  seekBy(change: number): boolean {
    this.update();
    const { index, track, totalSeconds = Infinity } = this.current;
    if (!track) return true;
    if (!track.canReopen) return false;
    const seconds = Math.max(0, this.seconds() + change);
    if (seconds >= totalSeconds) this.moveTo(index + 1);
    else this.restart({ index, seconds });
    return true;
  }

  quit(): void {
    this.update();
    if (this.isPaused) this.togglePause();
    this.moveTo(this.entries.length);
  }

  private seconds(): number {
    return Math.max(0, this.playback.heardSeconds() - this.current.begunAt);
  }

  private moveTo(index: number): void {
    this.turnTo(index, 0);
    this.restart({ index, seconds: 0 });
  }

  private turnTo(index: number, begunAt: number): void {
    this.current.measuring?.abort();
    this.current = { index, begunAt };
  }

  private restart(start: Start): void {
    this.playback.stop();
    this.dropping = this.output.drop();
    // `play` reports a failure, unless a later drop takes this one's place.
    this.dropping.catch(() => undefined);
    this.current.begunAt = 0;
    this.playback = new Playback(this.entries, start, this.output, this.runtime);
    this.playback.setPaused(this.isPaused && start.index < this.entries.length);
  }

  private update(): void {
    for (const mark of this.playback.takeMarks()) this.reach(mark);
  }

  /** A seek opens its track again, which is no news. */
  private reach(mark: Mark): void {
    const { current, listener } = this;
    switch (mark.kind) {
      case 'turn':
        if (mark.index !== current.index) this.turnTo(mark.index, mark.seconds);
        break;
      case 'track':
        if (!current.track) listener.onTrack(mark.track);
        current.track = mark.track;
        break;
      case 'title':
        if (mark.title !== current.title) listener.onTitle(mark.title);
        current.title = mark.title;
        break;
      case 'failure': {
        const { entry, error } = mark;
        if (!current.track) this.unplayable.add(entry);
        listener.onFailure([entry.listedAt, entry.name, error.message].filter(Boolean).join(': '));
      }
    }
  }
}
