// A text that is edited as a plain file is, and checked as it is written: a playlist, a mood or the schedule.

import { FileError, type Access, type Call, type Caller, type File, type OpenFile } from '../../fs/tree';
import type { Draft } from '../state/documents';
import type { User } from '../state/users';
import type { Gate } from './gate';

export interface Document {
  readonly name: string;
  /** From the root, for messages. */
  readonly path: string;
  readonly content: Buffer;
  readonly maxBytes: number;
  edit(user: User): Draft;
  /** For a file that this opening made: takes it away again when its only write was refused. */
  discard?(user: User): void;
}

/** A write this long that stops inside a line is taken for a full buffer, with more to come. */
const FULL_BUFFER_BYTES = 1024;
const NEWLINE = 0x0a;

/**
 * Each write is saved before it returns, so that it is the write that fails, since shells ignore a failed close. A
 * refused write leaves the stored text as it was, even though the file was opened with `>`.
 */
class Editing implements OpenFile {
  private draft: Draft;
  private text: Buffer;
  /** `truncated` is not saved until the last close: a shell closes a duplicate before it writes. */
  private state: 'opened' | 'truncated' | 'unsaved' | 'saved' | 'refused' = 'opened';
  private wasSaved = false;

  constructor(
    private readonly gate: Gate,
    private readonly document: Document,
    private readonly access: Access,
    private readonly opener: Caller,
  ) {
    this.draft = this.act((user) => document.edit(user));
    this.text = access.truncates ? Buffer.alloc(0) : this.draft.content;
    if (access.truncates) this.state = 'truncated';
  }

  read(offset: number, count: number): Promise<Uint8Array> {
    return Promise.resolve(this.text.subarray(offset, offset + count));
  }

  async write(offset: number, bytes: Uint8Array): Promise<number> {
    const { appends } = this.access;
    if (appends && this.state !== 'truncated' && this.state !== 'unsaved') {
      // Another writer may have appended meanwhile.
      this.draft = this.act((user) => this.document.edit(user));
      this.text = this.draft.content;
    }
    const start = appends ? this.text.length : offset;
    this.resize(Math.max(this.text.length, start + bytes.length));
    this.text.set(bytes, start);
    this.state = 'unsaved';
    if (bytes.length < FULL_BUFFER_BYTES || bytes.at(-1) === NEWLINE) await this.save();
    return bytes.length;
  }

  async truncate(size: number): Promise<void> {
    this.resize(size);
    if (size > 0) await this.save();
    else this.state = 'truncated';
  }

  async flush(): Promise<void> {
    if (this.state === 'unsaved') await this.save();
  }

  close(): void {
    const finish = async (): Promise<void> => {
      if (this.state === 'truncated' || this.state === 'unsaved') await this.save();
      else if (this.state === 'refused' && !this.wasSaved) this.act((user) => this.document.discard?.(user));
    };
    // No one waits for a last close. The gate has noted the cause.
    finish().catch(() => undefined);
  }

  private act<Result>(work: (user: User) => Result): Result {
    return this.gate.act(this.document.path, this.opener, work);
  }

  /** Always a copy, since the jukebox keeps the text that was saved. */
  private resize(size: number): void {
    if (size > this.document.maxBytes) {
      this.state = 'refused';
      throw new FileError('EFBIG');
    }
    this.text = Buffer.concat([this.text], size);
  }

  private async save(): Promise<void> {
    this.state = 'refused';
    await this.act(async () => this.draft.save(this.text));
    this.state = 'saved';
    this.wasSaved = true;
  }
}

export function documentFile(gate: Gate, document: Document): File {
  const { name, path, content } = document;

  function open(access: Access, call: Call): OpenFile {
    if (access.writes || access.truncates) return new Editing(gate, document, access, call);
    return gate.read(path, call, () => ({
      read: (offset, count) => Promise.resolve(content.subarray(offset, offset + count)),
      write: () => Promise.reject(new FileError('EBADF')),
      flush: () => Promise.resolve(),
      close: () => undefined,
    }));
  }

  return { name, isStream: false, size: content.length, open };
}
