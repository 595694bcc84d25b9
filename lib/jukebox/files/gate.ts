// Between the file servers and the jukebox: names the user of each request, and turns a refusal into an errno.

import { AudioError, errorMessage } from '../../base/errors';
import { controlFile } from '../../fs/control-file';
import { FileError, type Caller, type Errno, type File } from '../../fs/tree';
import type { Jukebox } from '../core/jukebox';
import { Refusal, type Reason } from '../state/refusal';
import type { User } from '../state/users';

const ERRNOS: Readonly<Record<Reason, Errno>> = {
  invalid: 'EINVAL',
  denied: 'EACCES',
  password: 'EACCES',
  missing: 'ENOENT',
  exists: 'EEXIST',
  full: 'ENOSPC',
  state: 'EINVAL',
};

export class Gate {
  /** The kernel passes on only an errno, so the cause is kept here for `status` to show. */
  private readonly lastRefusals = new Map<User, string>();

  constructor(readonly jukebox: Jukebox) {}

  lastRefusalOf(user: User): string | undefined {
    return this.lastRefusals.get(user);
  }

  /** Does the work as the caller. `name` is the file's, for the message. */
  act<Result>(name: string, caller: Caller, work: (user: User) => Result): Result {
    const user = this.jukebox.users.ofUid(caller.uid);
    const refuse = (error: unknown): never => {
      throw this.refused(name, user, error);
    };
    try {
      const result = work(user);
      return result instanceof Promise ? (result.catch(refuse) as Result) : result;
    } catch (error) {
      return refuse(error);
    }
  }

  /** As `act`, for a user who must have the right to read. */
  read<Result>(name: string, caller: Caller, work: (user: User) => Result): Result {
    return this.act(name, caller, (user) => {
      this.jukebox.users.require(user, 'read');
      return work(user);
    });
  }

  /** A file that reads as lines and, with `obey`, takes the lines of each write. */
  linesFile(
    name: string,
    lines: (user: User) => Promise<string[]> | string[],
    obey?: (user: User, lines: string[]) => Promise<void> | void,
  ): File {
    return controlFile(name, {
      status: (caller) => this.read(name, caller, lines),
      obey: obey && ((written, caller) => this.act(name, caller, (user) => obey(user, written.filter(isNoComment)))),
    });
  }

  private refused(name: string, user: User, error: unknown): FileError {
    if (error instanceof FileError) return error;
    const message = `${name}: ${errorMessage(error)}`;
    this.lastRefusals.set(user, message);
    if (user === this.jukebox.users.owner) this.jukebox.options.warn(message);
    if (error instanceof Refusal) return new FileError(ERRNOS[error.reason], message);
    return new FileError(error instanceof AudioError && error.kind !== 'io' ? 'EINVAL' : 'EIO', message);
  }
}

const isNoComment = (line: string): boolean => !line.startsWith('#');
