// Every change is announced here. That is what commits it, and what the `events` file and MPD's `idle` report.

import { errorMessage } from '../../base/errors';
import type { Row } from './lines';
import type { Store } from './store';

export type Topic =
  | 'queue'
  | 'player'
  | 'volume'
  | 'options'
  | 'output'
  | 'catalogue'
  | 'scan'
  | 'playlists'
  | 'preferences'
  | 'moods'
  | 'schedule'
  | 'users'
  | 'trouble';

export interface Event {
  readonly topic: Topic;
  /** A row for each thing that changed: a verb, and then its details. */
  readonly rows: readonly Row[];
}

export class Events {
  private readonly listeners = new Set<(event: Event) => void>();
  private readonly pending: Event[] = [];
  private isChanging = false;

  constructor(
    private readonly store: Store,
    private readonly warn: (message: string) => void,
  ) {}

  /** Returns how to stop listening. A listener may make further changes. */
  listen(listener: (event: Event) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  emit(topic: Topic, ...rows: Row[]): void {
    this.emitAll(topic, rows);
  }

  /** As `emit`, for more rows than a call can take as arguments. */
  emitAll(topic: Topic, rows: readonly Row[]): void {
    this.change(() => this.pending.push({ topic, rows }));
  }

  /** Makes `work` one change: listeners hear of it only when it is whole, and it is committed before this returns. */
  change<Result>(work: () => Result): Result {
    if (this.isChanging) return work();
    this.isChanging = true;
    try {
      return work();
    } finally {
      this.settle();
    }
  }

  /** As `change`, for what no client asked for, so that no one else is there to take a failure. */
  changeUnasked(work: () => void): void {
    try {
      this.change(work);
    } catch (error) {
      this.warn(errorMessage(error));
    }
  }

  /** Tells of something that was left out or went wrong, both on stderr and as an event. */
  trouble(message: string): void {
    this.warn(message);
    this.changeUnasked(() => this.emit('trouble', ['trouble', message]));
  }

  private settle(): void {
    try {
      for (let event = this.pending.shift(); event; event = this.pending.shift()) {
        for (const listener of this.listeners) listener(event);
      }
      this.store.commit();
    } finally {
      this.isChanging = false;
    }
  }
}
