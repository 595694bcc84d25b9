// audioplay's queue: a list that is played once or over and over, in order or shuffled.

import { shuffled } from '../base/collections';
import { hasAudioExtension } from '../library/extensions';
import type { Entry } from './entry';
import { expandEntry } from './open';
import type { Queue } from './queue';

/** An entry in one pass through the list. Each pass has its own, so that what follows one never changes. */
export interface Listed extends Entry {
  readonly round: Round;
  index: number;
  /** It gave no sound. */
  isEmpty: boolean;
}

interface Round {
  entries: Listed[];
  next?: Round;
  previous?: Round;
}

export interface ListOptions {
  readonly shuffle?: boolean;
  readonly repeat?: boolean;
  readonly gain?: Queue<Listed>['gain'];
}

/** Opens local folders and playlists now, so that a shuffle is of tracks. What fails is left to fail in its turn. */
export async function flattened(entries: readonly Entry[]): Promise<Entry[]> {
  const tracks: Entry[] = [];
  for (const entry of entries) {
    const children = hasAudioExtension(entry.name) ? undefined : await expandEntry(entry).catch(() => undefined);
    for (const track of children ? await flattened(children) : [entry]) tracks.push(track);
  }
  return tracks;
}

export class ListQueue implements Queue<Listed> {
  readonly gain: Queue<Listed>['gain'];

  constructor(private readonly options: ListOptions) {
    this.gain = options.gain;
  }

  /** Returns the first to play. There must be at least one. */
  begin(entries: readonly Entry[]): Listed {
    return this.insert({ entries: [] }, 0, entries);
  }

  after({ round, index }: Listed): Listed | undefined {
    return round.entries[index + 1] ?? (round.next ??= this.roundAfter(round))?.entries[0];
  }

  /** It steps over those that gave no sound. */
  before({ round, index }: Listed): Listed | undefined {
    return [...(round.previous?.entries ?? []), ...round.entries.slice(0, index)].findLast(({ isEmpty }) => !isEmpty);
  }

  expand({ round, index }: Listed, children: readonly Entry[]): Listed {
    return this.insert(round, index, children);
  }

  foundEmpty(entry: Listed): void {
    entry.isEmpty = true;
  }

  /** Puts entries in the place of the one at `at`, and returns the one that is there now. */
  private insert(round: Round, at: number, entries: readonly Entry[]): Listed {
    const listed = entries.map((entry) => ({ ...entry, round, index: 0, isEmpty: false }));
    const rest = [...listed, ...round.entries.slice(at + 1)];
    round.entries = [...round.entries.slice(0, at), ...(this.options.shuffle ? shuffled(rest) : rest)];
    round.entries.forEach((entry, index) => (entry.index = index));
    return round.entries[at]!;
  }

  private roundAfter(previous: Round): Round | undefined {
    if (!this.options.repeat) return undefined;
    const entries = previous.entries.filter(({ isStdin }) => !isStdin);
    if (entries.every(({ isEmpty }) => isEmpty)) return undefined;
    // Only one round is kept to go back to, so that playing for ever takes no more memory.
    previous.previous = undefined;
    for (;;) {
      const round = { entries: [], previous };
      const first = this.insert(round, 0, entries);
      // A shuffle must not give the same track twice running.
      if (!this.options.shuffle || entries.length < 2 || first.locate !== entries.at(-1)!.locate) return round;
    }
  }
}
