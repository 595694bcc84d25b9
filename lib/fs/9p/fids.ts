// What a 9P client's fids stand for, and the requests on them. Each gives the fields of its reply.

import type { Path, ServedTree } from '../served-tree';
import { FileError, isDirectory, type Access, type Call, type Node, type OpenFile } from '../tree';
import * as wire from './messages';
import { OPEN } from './messages';

/** These bound the memory that one client can tie up. */
const MAX_FIDS = 1024;
const MAX_TRANSFERS_PER_FID = 16;

export type Reply = readonly Uint8Array[];

/** What a directory held when it was last read from its start, and where the last read ended. */
interface Listing {
  readonly nodes: readonly Node[];
  index: number;
  offset: number;
}

interface Fid {
  path: Path;
  /** As it was last found, for a stat after it has gone. */
  node: Node;
  access?: Access;
  opened?: OpenFile;
  listing?: Listing;
  readonly transfers: Map<Call, { readonly isWrite: boolean; readonly ended: Promise<unknown> }>;
}

function accessOf(mode: number): Access {
  const kind = mode & OPEN.ACCESS_MASK;
  if (kind === OPEN.EXEC || mode & OPEN.REMOVE_ON_CLOSE) throw new FileError('EACCES');
  return {
    reads: kind !== OPEN.WRITE,
    writes: kind !== OPEN.READ,
    truncates: (mode & OPEN.TRUNCATE) !== 0,
    appends: (mode & OPEN.APPEND) !== 0,
  };
}

export class Fids {
  private readonly fids = new Map<number, Fid>();

  constructor(private readonly tree: ServedTree) {}

  attach(id: number): Reply {
    this.checkFree(id);
    const fid: Fid = { path: [], node: this.tree.root, transfers: new Map() };
    this.fids.set(id, fid);
    return [this.qidOf(fid.path, fid.node)];
  }

  /** A walk that fails after its first name is no error: it tells how far it got, and makes no fid. */
  walk(id: number, newId: number, names: readonly string[], call: Call): Reply {
    let { path, node } = this.unopened(id);
    if (newId !== id) this.checkFree(newId);
    const qids: Buffer[] = [];
    try {
      for (const name of names) {
        if (!isDirectory(node)) throw new FileError('ENOTDIR');
        path = name === '..' ? path.slice(0, -1) : [...path, name];
        node = this.tree.find(path, call);
        qids.push(this.qidOf(path, node));
      }
      this.fids.set(newId, { path, node, transfers: new Map() });
    } catch (error) {
      if (qids.length === 0) throw error;
    }
    return [wire.u16(qids.length), ...qids];
  }

  open(id: number, mode: number, maxDataBytes: number, call: Call): Reply {
    const fid = this.unopened(id);
    const access = accessOf(mode);
    fid.node = this.tree.find(fid.path, call);
    if (!isDirectory(fid.node) || access.writes || access.truncates)
      fid.opened = this.tree.open(fid.node, access, call);
    fid.access = access;
    return [this.qidOf(fid.path, fid.node), wire.u32(maxDataBytes)];
  }

  create({ fid: id, name, permissions, mode }: wire.Creation, maxDataBytes: number, call: Call): Reply {
    const fid = this.unopened(id);
    if (permissions & wire.MODE_DIRECTORY) throw new FileError('EPERM');
    const access = accessOf(mode);
    Object.assign(fid, this.tree.create(fid.path, name, permissions, access, call), {
      access,
      path: [...fid.path, name],
    });
    return [this.qidOf(fid.path, fid.node), wire.u32(maxDataBytes)];
  }

  async read(id: number, offset: number, count: number, call: Call): Promise<Reply> {
    const fid = this.get(id);
    if (!fid.access?.reads) throw new FileError('EBADF', 'not open for reading');
    const { opened } = fid;
    const data = opened
      ? await this.transfer(fid, call, false, () => opened.read(offset, count, call))
      : this.list(fid, offset, count, call);
    return [wire.u32(data.length), data];
  }

  async write(id: number, offset: number, data: Uint8Array, call: Call): Promise<Reply> {
    const fid = this.get(id);
    if (!fid.access?.writes) throw new FileError('EBADF', 'not open for writing');
    return [wire.u32(await this.transfer(fid, call, true, () => fid.opened!.write(offset, data, call)))];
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
    try {
      if (!interrupted) await opened?.flush(call);
    } finally {
      opened?.close();
    }
    return [];
  }

  /** The fid is clunked even if its file stays. */
  async remove(id: number, call: Call): Promise<Reply> {
    const { path } = this.get(id);
    await this.clunk(id, call);
    this.tree.remove(path, call);
    return [];
  }

  stat(id: number, call: Call): Reply {
    const { path, node } = this.get(id);
    return [wire.counted(this.statOf(path, this.tree.lookup(path, call) ?? node))];
  }

  async change(id: number, { mode, size, name, owner }: wire.StatChange, call: Call): Promise<Reply> {
    const { tree } = this;
    const fid = this.get(id);
    if (owner !== undefined) throw new FileError('EPERM');
    if (name !== undefined && name !== fid.path.at(-1)) {
      const to = [...fid.path.slice(0, -1), name];
      tree.rename(fid.path, to, false, call);
      fid.path = to;
    }
    if (mode !== undefined) tree.chmod(tree.find(fid.path, call), mode, call);
    if (size === undefined) return [];
    await (fid.access?.writes
      ? fid.opened!.truncate?.(size, call)
      : tree.truncate(tree.find(fid.path, call), size, call));
    return [];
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
  private list(fid: Fid, offset: number, count: number, call: Call): Buffer {
    if (offset === 0 || !fid.listing) fid.listing = { nodes: this.tree.list(fid.path, call), index: 0, offset: 0 };
    const { listing } = fid;
    if (offset < listing.offset) listing.index = listing.offset = 0;
    const stats: Buffer[] = [];
    for (let node: Node | undefined; (node = listing.nodes[listing.index]); listing.index++) {
      const stat = this.statOf([...fid.path, node.name], node);
      const end = listing.offset + stat.length;
      const isCut = listing.offset < offset ? end > offset : end > offset + count;
      if (isCut && stats.length === 0) throw new FileError('EINVAL', 'a read inside an entry');
      if (isCut) break;
      if (listing.offset >= offset) stats.push(stat);
      listing.offset = end;
    }
    return Buffer.concat(stats);
  }

  private qidOf(path: Path, node: Node): Buffer {
    return wire.qid(this.tree.attributes(path, node));
  }

  private statOf(path: Path, node: Node): Buffer {
    const attributes = this.tree.attributes(path, node);
    const { owner } = this.tree.options;
    return wire.stat(
      path.at(-1) ?? '/',
      attributes,
      attributes.uid === owner.uid ? owner.name : String(attributes.uid),
    );
  }
}
