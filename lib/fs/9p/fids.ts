// What a 9P client's fids stand for, and the requests on them. Each gives the fields of its reply.

import { FileError, permissions, type Access, type Call, type File, type OpenFile } from '../tree';
import type { ServeOptions, Tree } from '../tree';
import * as wire from './messages';
import { OPEN } from './messages';

/** These bound the memory that one client can tie up. */
const MAX_FIDS = 1024;
const MAX_TRANSFERS_PER_FID = 16;

export type Reply = readonly Uint8Array[];

interface Fid {
  /** Undefined for the root. */
  readonly file: File | undefined;
  access?: Access;
  opened?: OpenFile;
  readonly transfers: Map<Call, { readonly isWrite: boolean; readonly ended: Promise<unknown> }>;
}

export class Fids {
  private readonly fids = new Map<number, Fid>();

  constructor(
    private readonly tree: Tree,
    private readonly options: ServeOptions,
    private readonly timeSeconds: number,
  ) {}

  attach(id: number): Reply {
    this.checkFree(id);
    this.fids.set(id, { file: undefined, transfers: new Map() });
    return [wire.qid(this.qidOf(undefined))];
  }

  /** A walk that fails after its first name is no error: it tells how far it got, and makes no fid. */
  walk(id: number, newId: number, names: readonly string[]): Reply {
    let { file } = this.unopened(id);
    if (newId !== id) this.checkFree(newId);
    const qids: Buffer[] = [];
    for (const name of names) {
      const next = this.tree.find((candidate) => candidate.name === name);
      if (file || (!next && name !== '..')) {
        if (qids.length === 0) throw new FileError(file ? 'ENOTDIR' : 'ENOENT');
        break;
      }
      file = next;
      qids.push(wire.qid(this.qidOf(file)));
    }
    if (qids.length === names.length) this.fids.set(newId, { file, transfers: new Map() });
    return [wire.u16(qids.length), ...qids];
  }

  open(id: number, mode: number, maxDataBytes: number, { pid }: Call): Reply {
    const fid = this.unopened(id);
    const kind = mode & OPEN.ACCESS_MASK;
    if (kind === OPEN.EXEC || mode & OPEN.REMOVE_ON_CLOSE) throw new FileError('EACCES');
    if (!fid.file && (kind !== OPEN.READ || mode & OPEN.TRUNCATE)) throw new FileError('EISDIR');
    const access = { reads: kind !== OPEN.WRITE, writes: kind !== OPEN.READ };
    fid.opened = fid.file?.open(access, pid);
    fid.access = access;
    return [wire.qid(this.qidOf(fid.file)), wire.u32(maxDataBytes)];
  }

  async read(id: number, offset: number, count: number, call: Call): Promise<Reply> {
    const fid = this.get(id);
    if (!fid.access?.reads) throw new FileError('EBADF', 'not open for reading');
    const { opened } = fid;
    const data = opened
      ? await this.transfer(fid, call, false, () => opened.read(offset, count, call))
      : this.list(offset, count);
    return [wire.u32(data.length), data];
  }

  async write(id: number, data: Uint8Array, call: Call): Promise<Reply> {
    const fid = this.get(id);
    if (!fid.access?.writes) throw new FileError('EBADF', 'not open for writing');
    return [wire.u32(await this.transfer(fid, call, true, () => fid.opened!.write(data, call)))];
  }

  /** Like close, it waits for what was written, writes that are still unanswered included. */
  async clunk(id: number, call: Call): Promise<Reply> {
    const { opened, transfers } = this.get(id);
    this.fids.delete(id);
    let interrupted = false;
    call.interrupt = () => {
      interrupted = true;
      for (const transfer of transfers.keys()) transfer.interrupt?.();
    };
    for (const [transfer, { isWrite }] of transfers) if (!isWrite) transfer.interrupt?.();
    if (transfers.size > 0) await Promise.allSettled([...transfers.values()].map(({ ended }) => ended));
    if (!interrupted) await opened?.flush(call);
    opened?.close();
    return [];
  }

  stat(id: number): Reply {
    return [wire.counted(this.statOf(this.get(id).file))];
  }

  check(id: number): void {
    this.get(id);
  }

  closeAll(): void {
    for (const { opened } of this.fids.values()) opened?.close();
    this.fids.clear();
  }

  private get(id: number): Fid {
    const fid = this.fids.get(id);
    if (!fid) throw new FileError('EBADF', `no fid ${id}`);
    return fid;
  }

  private unopened(id: number): Fid {
    const fid = this.get(id);
    if (fid.access) throw new FileError('EBADF', `fid ${id} is open`);
    return fid;
  }

  private checkFree(id: number): void {
    if (this.fids.has(id) || id === wire.NO_FID) throw new FileError('EBADF', `fid ${id} is in use`);
    if (this.fids.size >= MAX_FIDS) throw new FileError('EMFILE');
  }

  private transfer<Result>(fid: Fid, call: Call, isWrite: boolean, begin: () => Promise<Result>): Promise<Result> {
    if (fid.transfers.size >= MAX_TRANSFERS_PER_FID) throw new FileError('EAGAIN', 'too many requests on one fid');
    const ended = begin().finally(() => fid.transfers.delete(call));
    fid.transfers.set(call, { isWrite, ended });
    return ended;
  }

  /** A directory reads as whole stats, from where one of them begins. */
  private list(offset: number, count: number): Buffer {
    const stats = this.tree.map((file) => this.statOf(file));
    let at = 0;
    while (stats.length > 0 && at < offset) at += stats.shift()!.length;
    if (at > offset || (stats[0]?.length ?? 0) > count) throw new FileError('EINVAL', 'a read inside an entry');
    let sizeInBytes = 0;
    return Buffer.concat(stats.filter(({ length }) => (sizeInBytes += length) <= count));
  }

  private qidOf(file: File | undefined): wire.Qid {
    return { isDirectory: !file, path: file ? this.tree.indexOf(file) + 1 : 0 };
  }

  private statOf(file: File | undefined): Buffer {
    return wire.stat({
      qid: this.qidOf(file),
      permissions: permissions(!file, this.options),
      timeSeconds: this.timeSeconds,
      name: file?.name ?? '/',
      owner: this.options.owner.name,
    });
  }
}
