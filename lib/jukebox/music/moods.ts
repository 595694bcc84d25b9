// Named filters. The fill picks only within the one that is set.

import { textLines } from '../../library/text-lines';
import { checkLimit, checkName, type Draft } from '../state/documents';
import type { Events } from '../state/events';
import { parseFilter, type Filter } from './filter';
import type { Notes } from './notes';
import { invalid, missing } from '../state/refusal';
import { NO_MOOD, type Settings } from '../state/settings';
import type { Store } from '../state/store';
import { nameOf, type User, type Users } from '../state/users';

const MAX_MOODS = 1000;
export const MAX_MOOD_BYTES = 64 * 1024;

export interface Mood {
  readonly name: string;
  readonly modifiedAt: number;
  readonly content: Buffer;
}

interface Parts {
  readonly events: Events;
  readonly notes: Notes;
  readonly settings: Settings;
  readonly store: Store;
  readonly users: Users;
}

export class Moods {
  private readonly byName = new Map<string, Mood>();

  constructor(private readonly parts: Parts) {
    for (const mood of parts.store.rows<Mood>('SELECT * FROM moods')) this.byName.set(mood.name, mood);
  }

  /** The setting outlasts its file, which an editor may remove and make again. Meanwhile there is no mood. */
  get activeName(): string {
    return this.byName.get(this.parts.settings.values.mood)?.name ?? NO_MOOD;
  }

  get activeFilter(): Filter {
    return this.compile(this.byName.get(this.activeName)?.content ?? Buffer.alloc(0));
  }

  choose(user: User, name: string): void {
    const chosen = this.byName.has(name) || !/^(none|off|)$/i.test(name) ? this.get(user, name).name : NO_MOOD;
    this.parts.settings.set(user, 'mood', chosen);
  }

  list(user: User): Mood[] {
    this.parts.users.require(user, 'read');
    return [...this.byName.values()];
  }

  find(user: User, name: string): Mood | undefined {
    this.parts.users.require(user, 'read');
    return this.byName.get(name);
  }

  create(user: User, name: string): void {
    checkLimit(this.byName.size + 1, MAX_MOODS, 'moods');
    this.put(user, name, Buffer.alloc(0));
  }

  edit(user: User, name: string): Draft {
    this.parts.users.require(user, 'global-prefs');
    return { content: this.get(user, name).content, save: (content) => this.put(user, name, content) };
  }

  remove(user: User, name: string): void {
    const { events, store, users } = this.parts;
    users.require(user, 'global-prefs');
    this.byName.delete(this.get(user, name).name);
    store.write('DELETE FROM moods WHERE name = ?', name);
    events.emit('moods', ['moods', name, nameOf(user)]);
  }

  rename(user: User, from: string, to: string): void {
    this.parts.events.change(() => {
      this.put(user, to, this.get(user, from).content);
      if (from !== to) this.remove(user, from);
    });
  }

  private get(user: User, name: string): Mood {
    const mood = this.find(user, name);
    if (!mood) throw missing(`there is no mood called '${name}'`);
    return mood;
  }

  private put(user: User, name: string, content: Buffer): void {
    const { events, store, users } = this.parts;
    users.require(user, 'global-prefs');
    checkName('mood', name);
    if (name === NO_MOOD) throw invalid(`a mood cannot be called ${NO_MOOD}`);
    checkLimit(content.length, MAX_MOOD_BYTES, 'bytes in a mood');
    this.compile(content);
    const modifiedAt = Date.now();
    store.write('REPLACE INTO moods VALUES (?, ?, ?)', name, modifiedAt, content);
    this.byName.set(name, { name, modifiedAt, content });
    events.emit('moods', ['moods', name, nameOf(user)]);
  }

  private compile(content: Buffer): Filter {
    const lines = textLines(content).filter((line) => !line.startsWith('#'));
    return parseFilter(lines.join('\n'), { ignoresCase: true, notes: this.parts.notes });
  }
}
