// Who is asking, and what they may do.

import { loginName } from '../../../native/passwd';
import type { Owner } from '../../fs/tree';
import type { Events } from './events';
import { hashPassword, PasswordChecker } from './passwords';
import { denied, invalid, missing, Refusal } from './refusal';
import { GUEST_RIGHTS, NEW_USER_RIGHTS, parseRights, RIGHTS, rightsText, SCOPES } from './rights';
import type { Action, Right } from './rights';
import type { Store } from './store';

/** A listed name, or `guest:` and a uid or an address, which keeps one guest's entries apart from another's. */
export type User = string;

const GUEST = 'guest';

/** As it is shown, and as it is listed in `users`. */
export const nameOf = (user: User): string => user.split(':', 1)[0]!;

export const guestAt = (place: string | number): User => `${GUEST}:${place}`;

const MAX_USERS = 1000;
const USER_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.@$-]{0,63}$/u;

interface Account {
  readonly rights: ReadonlySet<Right>;
  /** The salted hash. */
  readonly password?: string;
}

export class Users {
  readonly owner: User;
  private readonly accounts = new Map<string, Account>();
  private readonly loginNames = new Map<number, string>();
  private readonly checker = new PasswordChecker();

  constructor(
    private readonly processOwner: Owner,
    private readonly store: Store,
    private readonly events: Events,
  ) {
    this.owner = processOwner.name === GUEST ? String(processOwner.uid) : processOwner.name;
    this.accounts.set(this.owner, { rights: new Set() }).set(GUEST, { rights: new Set(GUEST_RIGHTS) });
    const rows = store.rows<{ name: string; rights: string; password?: string }>('SELECT * FROM users ORDER BY name');
    for (const { name, rights, password } of rows) {
      this.accounts.set(name, { rights: parseRights(rights, new Set()), password });
    }
    this.accounts.set(this.owner, { ...this.accounts.get(this.owner), rights: new Set(RIGHTS) });
  }

  /** A uid is listed by its login name, or by its number. */
  ofUid(uid: number): User {
    if (uid === this.processOwner.uid) return this.owner;
    if (!this.loginNames.has(uid)) this.loginNames.set(uid, loginName(uid) ?? '');
    const isListed = (name: string): boolean => this.accounts.has(name) && name !== GUEST && name !== this.owner;
    return [this.loginNames.get(uid)!, String(uid)].find(isListed) ?? guestAt(uid);
  }

  /**
   * `login` is `user:secret`. `place` is where it came from, and `hasLeft` tells if that client has gone.
   * The result gives the user for as long as that is still their password.
   */
  async logIn(login: string, place: string, hasLeft: () => boolean): Promise<() => User | undefined> {
    const [, name = '', secret = ''] = /^([^:]*):(.*)$/s.exec(login) ?? [];
    const hash = this.accounts.get(name)?.password;
    if (!(await this.checker.check(secret, hash, place, hasLeft))) throw new Refusal('password', 'incorrect password');
    return () => (this.accounts.get(name)?.password === hash ? name : undefined);
  }

  has(user: User, right: Right): boolean {
    return (this.accounts.get(nameOf(user)) ?? this.accounts.get(GUEST)!).rights.has(right);
  }

  /** Whether the user may take this action on some entry or other. */
  hasAny(user: User, action: Action): boolean {
    return SCOPES.some((scope) => this.has(user, `${action}-${scope}`));
  }

  require(user: User, right: Right): void {
    if (!this.has(user, right)) throw denied(`${nameOf(user)} lacks the right ${right}`);
  }

  /** Requires the right to take this action on each of the entries. */
  requireOver(user: User, action: Action, entries: Iterable<{ readonly user: User; readonly origin: string }>): void {
    if (this.has(user, `${action}-any`)) return;
    for (const entry of entries) {
      this.require(user, `${action}-${entry.origin === 'random' ? 'random' : entry.user === user ? 'mine' : 'any'}`);
    }
  }

  /** Lines that `change` takes back. */
  list(user: User): string[] {
    this.require(user, 'read');
    return [...this.accounts].map(([name, { rights }]) => `${name}\t${rightsText(rights)}`);
  }

  /** Obeys `NAME [RIGHTS] [password=SECRET]` or `remove NAME`. No message repeats the line, which may hold a secret. */
  async change(user: User, line: string): Promise<void> {
    this.require(user, 'admin');
    const [, before = line, secret] = /^(.*?)\s+password(?:\s*=\s*|\s+)(.*)$/is.exec(line) ?? [];
    const [name = '', ...words] = before.split(/\s+/);
    if (name.toLowerCase() === 'remove') return this.remove(user, words.join(' '));
    if (!USER_NAME.test(name)) throw invalid("a user's name is up to 64 letters, digits and _.@$-");
    if (name === GUEST && secret) throw invalid('guest cannot have a password');
    // Whoever knew the owner's password could name URLs and outside files.
    if (name === this.owner && secret !== undefined && user !== name) throw denied("that is the owner's password");
    const hash = secret ? await hashPassword(secret) : undefined;

    const old = this.accounts.get(name);
    if (!old && this.accounts.size >= MAX_USERS) throw new Refusal('full', `there are ${MAX_USERS} users already`);
    const oldRights = old?.rights ?? new Set(NEW_USER_RIGHTS);
    const rights = words.length > 0 ? parseRights(words.join(' '), oldRights) : oldRights;
    if (name === this.owner && rights.size < RIGHTS.length) throw invalid('the owner always has every right');
    const password = secret === undefined ? old?.password : hash;
    this.store.write('REPLACE INTO users VALUES (?, ?, ?)', name, rightsText(rights), password);
    this.accounts.set(name, { rights, password });
    this.events.emit('users', ['user', name, nameOf(user)]);
  }

  private remove(user: User, name: string): void {
    if (name === GUEST || name === this.owner) throw invalid(`${name} cannot be removed`);
    if (!this.accounts.delete(name)) throw missing('there is no such user');
    this.store.write('DELETE FROM users WHERE name = ?', name);
    this.events.emit('users', ['user', name, nameOf(user)]);
  }
}
