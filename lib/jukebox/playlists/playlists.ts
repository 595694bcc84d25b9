// Stored playlists: M3U texts, each with a user and a sharing.

import { sourceOf } from '../../io/source';
import { readPlaylist, type Item } from '../../library/playlist';
import type { Track } from '../music/track';
import { checkLimit, checkName, type Draft } from '../state/documents';
import type { Events } from '../state/events';
import { denied, missing, Refusal } from '../state/refusal';
import type { Store } from '../state/store';
import { nameOf, type User, type Users } from '../state/users';

/** Only its user may read a private one, and only its user may change a public one. Admins may do both. */
export type Sharing = 'private' | 'public' | 'shared';

export const MAX_PLAYLIST_BYTES = 32 * 1024 * 1024;
const MAX_PLAYLISTS = 10_000;
/** All that users other than the owner may store between them, since playlists are held in memory. */
const MAX_OTHERS_BYTES = 64 * 1024 * 1024;

export interface Playlist {
  readonly name: string;
  readonly user: User;
  readonly sharing: Sharing;
  readonly modifiedAt: number;
  /** As it was written, comments and all. */
  readonly content: Buffer;
  /** The URLs and outside files in it. The owner wrote each, so each plays for whoever loads the playlist. */
  readonly ownersTargets: readonly string[];
}

interface Parts {
  readonly events: Events;
  readonly store: Store;
  readonly users: Users;
  /** Whether only the owner may name this. */
  readonly isOutside: (target: string) => boolean;
}

type ListItem = Pick<Item, 'target' | 'title'>;

/** A URL is listed without its password, since others may read the list. */
export const itemOf = ({ path }: Track): ListItem => ({ target: path });

export const itemsOf = (content: Buffer): Promise<Item[]> => readPlaylist(sourceOf([content]));

/** A name that begins with `#` would be read as a comment. */
function m3uOf(items: readonly ListItem[]): Buffer {
  const lines = items.map(
    ({ target, title }) => `${title ? `#EXTINF:-1,${title}\n` : ''}${target.replace(/^#/, './#')}\n`,
  );
  return Buffer.from(lines.join(''));
}

export class Playlists {
  private readonly byName = new Map<string, Playlist>();

  constructor(private readonly parts: Parts) {
    type Saved = Omit<Playlist, 'ownersTargets'> & { ownersTargets: string };
    for (const row of parts.store.rows<Saved>('SELECT * FROM playlists')) {
      this.byName.set(row.name, { ...row, ownersTargets: JSON.parse(row.ownersTargets) as string[] });
    }
  }

  list(user: User): Playlist[] {
    return [...this.byName.keys()].sort().flatMap((name) => this.find(user, name) ?? []);
  }

  /** Another's private playlist is not found. */
  find(user: User, name: string): Playlist | undefined {
    this.parts.users.require(user, 'read');
    const playlist = this.byName.get(name);
    return playlist && (playlist.sharing !== 'private' || this.controls(user, playlist)) ? playlist : undefined;
  }

  get(user: User, name: string): Playlist {
    checkName('playlist', name);
    const playlist = this.find(user, name);
    if (!playlist) throw missing('No such playlist');
    return playlist;
  }

  create(user: User, name: string, sharing: Sharing): void {
    this.put(user, { ...this.blank(user, name), sharing });
  }

  edit(user: User, name: string): Draft {
    const { content, ownersTargets } = this.writable(user, name);
    return {
      content,
      save: async (text) => {
        const items = await itemsOf(text);
        this.putItems(user, { ...this.writable(user, name), ownersTargets }, items, text);
      },
    };
  }

  /** Makes a public playlist. */
  save(user: User, name: string, items: readonly ListItem[]): void {
    this.putItems(user, this.blank(user, name), items, m3uOf(items));
  }

  /** Replaces the items with what `edit` makes of them. With `creates`, a playlist that is not there begins empty. */
  async change(user: User, name: string, { creates = false }, edit: (items: ListItem[]) => ListItem[]): Promise<void> {
    const target = (): Playlist =>
      creates && !this.byName.has(name) ? this.blank(user, name) : this.writable(user, name);
    const items = edit((await itemsOf(target().content)).filter(({ mayBeComment }) => !mayBeComment));
    this.putItems(user, target(), items, m3uOf(items));
  }

  share(user: User, name: string, sharing: Sharing): void {
    const playlist = this.get(user, name);
    if (sharing !== playlist.sharing) this.put(user, { ...this.controlled(user, name), sharing });
  }

  remove(user: User, name: string): void {
    const playlist = this.controlled(user, name);
    this.parts.store.write('DELETE FROM playlists WHERE name = ?', name);
    this.byName.delete(name);
    this.announce(user, playlist);
  }

  /** With `replaces`, a playlist called `to` takes the text and keeps its user and sharing: that is how editors save. */
  rename(user: User, from: string, to: string, replaces: boolean): void {
    if (!replaces && this.byName.has(to)) throw new Refusal('exists', 'Playlist exists already');
    const playlist = this.controlled(user, from);
    if (from === to) return;
    const kept = this.byName.has(to) ? this.writable(user, to) : { ...playlist, name: this.vacant(to) };
    this.parts.events.change(() => {
      this.remove(user, from);
      this.put(user, { ...kept, content: playlist.content, ownersTargets: playlist.ownersTargets });
    });
  }

  private controls(user: User, playlist: Playlist): boolean {
    return playlist.user === user || this.parts.users.has(user, 'admin');
  }

  private controlled(user: User, name: string): Playlist {
    const playlist = this.get(user, name);
    if (!this.controls(user, playlist)) throw denied(`the playlist belongs to ${nameOf(playlist.user)}`);
    return playlist;
  }

  private writable(user: User, name: string): Playlist {
    this.parts.users.require(user, 'play');
    const playlist = this.get(user, name);
    return playlist.sharing === 'shared' ? playlist : this.controlled(user, name);
  }

  private vacant(name: string): string {
    checkName('playlist', name);
    if (this.byName.has(name)) throw new Refusal('exists', 'Playlist already exists');
    return name;
  }

  private blank(user: User, name: string): Playlist {
    this.parts.users.require(user, 'play');
    checkLimit(this.byName.size + 1, MAX_PLAYLISTS, 'playlists');
    return {
      name: this.vacant(name),
      user,
      sharing: 'public',
      modifiedAt: 0,
      content: Buffer.alloc(0),
      ownersTargets: [],
    };
  }

  /** Others may keep or drop what the owner named outside the music, but add nothing to it. */
  private putItems(user: User, old: Playlist, items: readonly ListItem[], content: Buffer): void {
    const { isOutside, users } = this.parts;
    const ownersTargets = items.map(({ target }) => target).filter(isOutside);
    if (user !== users.owner) {
      const allowed = new Set(old.ownersTargets);
      if (!ownersTargets.every((target) => allowed.has(target))) throw outsideRefusal();
      const others = [...this.byName.values()].filter((each) => each.user !== users.owner && each.name !== old.name);
      const total = others.reduce((sum, each) => sum + each.content.length, content.length);
      checkLimit(total, MAX_OTHERS_BYTES, "bytes in other users' playlists");
    }
    checkLimit(content.length, MAX_PLAYLIST_BYTES, 'bytes in a playlist');
    this.put(user, { ...old, content, ownersTargets });
  }

  private put(user: User, changed: Playlist): void {
    const playlist = { ...changed, modifiedAt: Date.now() };
    const { name, sharing, modifiedAt, content, ownersTargets } = playlist;
    const values = [name, playlist.user, sharing, modifiedAt, content, JSON.stringify(ownersTargets)];
    this.parts.store.write('REPLACE INTO playlists VALUES (?, ?, ?, ?, ?, ?)', ...values);
    this.byName.set(name, playlist);
    this.announce(user, playlist);
  }

  private announce(user: User, { name, sharing }: Playlist): void {
    this.parts.events.emit('playlists', ['playlists', sharing === 'private' ? '-' : name, nameOf(user)]);
  }
}

export const outsideRefusal = (): Refusal => denied('only the owner may name a URL or a file outside the music');
