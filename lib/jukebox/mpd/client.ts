// What the server keeps for one connection, and the form of a command.

import type { Jukebox } from '../core/jukebox';
import { TAG_TYPES, type TagType } from '../music/tag-types';
import type { QueueEntry } from '../queue/queue';
import type { Action, Right } from '../state/rights';
import type { User } from '../state/users';

/** In the order that mpd reports them. The last three never change here. */
// prettier-ignore
export const SUBSYSTEMS = [
  'database', 'stored_playlist', 'playlist', 'player', 'mixer', 'output', 'options', 'sticker', 'update', 'subscription',
  'message', 'neighbor', 'mount', 'partition',
] as const;
export type Subsystem = (typeof SUBSYSTEMS)[number];

/** Pieces of a reply, of which each text ends in a newline. A generator is run only as fast as the client reads. */
export type Reply = Iterable<string | Uint8Array>;

export interface Command {
  /** The fewest and the most arguments. */
  readonly count: readonly [number, number];
  /** A right, or an action that the user may take on some entry or other. The jukebox checks the rest. */
  readonly needs?: Right | Action;
  run(client: Client, ...words: string[]): Promise<Reply | void> | Reply | void;
}

export type Commands = Readonly<Record<string, Command>>;

export const command = (needs: Command['needs'], fewest: number, most: number, run: Command['run']): Command => ({
  needs,
  count: [fewest, most],
  run,
});

export class Client {
  /** The tags that it wants in replies. */
  tagTypes: ReadonlySet<TagType> = new Set(TAG_TYPES);
  /** The most bytes of a picture in one reply; mpd's default. */
  binaryLimit = 8192;
  readonly channels = new Set<string>();
  readonly messages: (readonly [channel: string, text: string])[] = [];
  /** What has changed since `idle` last told it. */
  readonly changed = new Set<Subsystem>();
  onChange: (() => void) | undefined;
  /**
   * What it has added since `status` told it that the queue ended at `from`. It takes those entries to lie from there
   * on, though the fill or fairness may have put them sooner. `mpc insert` goes on to move them by that position.
   */
  appended: { readonly from: number; readonly entries: QueueEntry[] } | undefined;
  hasLeft = false;
  private login: (() => User | undefined) | undefined;

  /** `place` is its uid or its address, and `identify` gives its user for as long as it has no password. */
  constructor(
    readonly jukebox: Jukebox,
    readonly all: ReadonlySet<Client>,
    readonly place: string,
    private readonly identify: () => User,
  ) {}

  get user(): User {
    return this.login?.() ?? this.identify();
  }

  async logIn(password: string): Promise<void> {
    this.login = await this.jukebox.users.logIn(password, this.place, () => this.hasLeft);
  }

  may({ needs }: Command): boolean {
    const { users } = this.jukebox;
    if (needs === 'move' || needs === 'remove' || needs === 'scratch') return users.hasAny(this.user, needs);
    return needs === undefined || users.has(this.user, needs);
  }

  notify(subsystem: Subsystem): void {
    this.changed.add(subsystem);
    this.onChange?.();
  }
}
