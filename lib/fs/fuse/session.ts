// Answers the kernel's FUSE requests from a tree.

import { constants as fsConstants } from 'node:fs';
import { constants as osConstants } from 'node:os';
import { inodeNumber, PERMISSION, type Path, type ServedTree } from '../served-tree';
import { asFileError, FileError, isDirectory, type Access, type Call, type Node, type OpenFile } from '../tree';
import { Inodes } from './inodes';
import * as fuse from './protocol';
import { EMPTY, Opcode, read64, type Request } from './protocol';

const { O_APPEND, O_NONBLOCK, O_RDONLY, O_TRUNC, O_WRONLY, R_OK, W_OK, X_OK } = fsConstants;
const O_ACCMODE = 3;

function accessOf(flags: number): Access {
  return {
    reads: (flags & O_ACCMODE) !== O_WRONLY,
    writes: (flags & O_ACCMODE) !== O_RDONLY,
    truncates: (flags & O_TRUNC) !== 0,
    appends: (flags & O_APPEND) !== 0,
  };
}

function describe({ opcode, unique, node, pid, body }: Request): string {
  const head = `fuse <- ${Opcode[opcode] ?? `opcode ${opcode}`} unique ${unique} node ${node} pid ${pid}`;
  if (opcode === Opcode.LOOKUP) return `${head} name '${fuse.namesIn(body)[0]}'`;
  if (opcode === Opcode.INTERRUPT) return `${head} of ${read64(body, 0)}`;
  const isTransfer = opcode === Opcode.READ || opcode === Opcode.WRITE;
  return isTransfer ? `${head} handle ${read64(body, 0)} count ${body.readUInt32LE(16)}` : head;
}

export class FuseSession {
  private readonly calls = new Map<bigint, Call>();
  private readonly inodes: Inodes;
  private readonly files = new Map<number, OpenFile>();
  /** By handle: what an open directory held when it was last read from its start. */
  private readonly listings = new Map<number, Node[]>();
  private lastHandle = 0;

  constructor(
    private readonly tree: ServedTree,
    private readonly send: (message: Buffer) => void,
  ) {
    this.inodes = new Inodes(tree.root);
  }

  /** `message` is not used after this returns. */
  receive(message: Buffer): void {
    const request = fuse.parseRequest(message);
    const { opcode, body } = request;
    this.tree.options.trace?.(describe(request));
    if (opcode === Opcode.INTERRUPT) this.calls.get(body.readBigUInt64LE(0))?.interrupt?.();
    else if (opcode === Opcode.FORGET) this.inodes.forget(request.node, read64(body, 0));
    else if (opcode !== Opcode.BATCH_FORGET) void this.answer(request);
    else for (let at = 8; at < body.length; at += 16) this.inodes.forget(read64(body, at), read64(body, at + 8));
  }

  private async answer(request: Request): Promise<void> {
    const { unique, uid, pid } = request;
    const { trace } = this.tree.options;
    const call: Call = { uid, pid, nonBlocking: (fuse.openFlagsIn(request) & O_NONBLOCK) !== 0, interrupt: undefined };
    this.calls.set(unique, call);
    try {
      const body = await this.perform(request, call);
      trace?.(`fuse -> unique ${unique} ok, ${body.length} bytes`);
      this.send(fuse.reply(unique, 0, body));
    } catch (error) {
      const { code, message } = asFileError(error);
      trace?.(`fuse -> unique ${unique} ${code}: ${message}`);
      this.send(fuse.reply(unique, osConstants.errno[code]));
    } finally {
      this.calls.delete(unique);
    }
  }

  private perform(request: Request, call: Call): Uint8Array | Promise<Uint8Array> {
    const { node: id, body } = request;
    switch (request.opcode) {
      case Opcode.INIT:
        return fuse.initOut(body.readUInt32LE(12));
      case Opcode.LOOKUP: {
        const path = this.childPath(id, fuse.namesIn(body)[0]!);
        return this.entry(path, this.tree.find(path, call));
      }
      case Opcode.GETATTR:
        return this.attributes(id, call);
      case Opcode.SETATTR:
        return this.setAttributes(id, fuse.parseChange(body), call);
      case Opcode.ACCESS:
        return this.checkAccess(id, body.readUInt32LE(0), call);
      case Opcode.OPEN: {
        const node = this.tree.find(this.inodes.get(id).path, call);
        return this.handle(node, this.tree.open(node, accessOf(fuse.openFlagsIn(request)), call));
      }
      case Opcode.CREATE:
        return this.create(request, call);
      case Opcode.READ:
        return this.file(read64(body, 0)).read(read64(body, 8), body.readUInt32LE(16), call);
      case Opcode.WRITE:
        return this.file(read64(body, 0))
          .write(read64(body, 8), body.subarray(fuse.WRITE_IN_BYTES), call)
          .then(fuse.writeOut);
      case Opcode.POLL:
        return this.poll(body);
      case Opcode.FLUSH:
      case Opcode.FSYNC:
        return this.file(read64(body, 0))
          .flush(call)
          .then(() => EMPTY);
      case Opcode.RELEASE:
        this.file(read64(body, 0)).close();
        this.files.delete(read64(body, 0));
        return EMPTY;
      case Opcode.OPENDIR:
        return fuse.openOut(++this.lastHandle, 'directory');
      case Opcode.READDIR:
        return this.list(request, call);
      case Opcode.RELEASEDIR:
        this.listings.delete(read64(body, 0));
        return EMPTY;
      case Opcode.UNLINK: {
        const path = this.childPath(id, fuse.namesIn(body)[0]!);
        this.tree.remove(path, call);
        this.inodes.removed(path);
        return EMPTY;
      }
      case Opcode.RENAME:
      case Opcode.RENAME2:
        return this.rename(request, call);
      case Opcode.STATFS:
        return fuse.statfsOut();
      case Opcode.DESTROY:
        return EMPTY;
      case Opcode.LINK:
      case Opcode.MKDIR:
      case Opcode.MKNOD:
      case Opcode.RMDIR:
      case Opcode.SYMLINK:
        throw new FileError('EPERM');
      default:
        throw new FileError('ENOSYS');
    }
  }

  private childPath(id: number, name: string): Path {
    return [...this.inodes.get(id).path, name];
  }

  private entry(path: Path, node: Node): Buffer {
    const attributes = this.tree.attributes(path, node);
    return fuse.entryOut(this.inodes.add(path, node), attributes, this.tree.options.owner.gid);
  }

  /** The node as it is now or, if it has gone, as it last was. */
  private nodeOf(id: number, call: Call): Node {
    const { path, node } = this.inodes.get(id);
    const found = this.tree.lookup(path, call);
    return found && isDirectory(found) === isDirectory(node) ? found : node;
  }

  private attributes(id: number, call: Call): Buffer {
    const attributes = this.tree.attributes(this.inodes.get(id).path, this.nodeOf(id, call));
    return fuse.attrOut(attributes, this.tree.options.owner.gid);
  }

  /** New times are taken and ignored, since programs that write files set them. */
  private async setAttributes(id: number, { mode, uid, gid, size, handle }: fuse.Change, call: Call): Promise<Buffer> {
    const { tree } = this;
    const { path } = this.inodes.get(id);
    const { owner } = tree.options;
    if (uid !== undefined && uid !== (this.nodeOf(id, call).uid ?? owner.uid)) throw new FileError('EPERM');
    if (gid !== undefined && gid !== owner.gid) throw new FileError('EPERM');
    if (mode !== undefined) tree.chmod(tree.find(path, call), mode, call);
    if (size !== undefined) {
      await (handle ? this.file(handle).truncate?.(size, call) : tree.truncate(tree.find(path, call), size, call));
    }
    return this.attributes(id, call);
  }

  private checkAccess(id: number, wanted: number, call: Call): Buffer {
    const node = this.nodeOf(id, call);
    if (wanted & R_OK) this.tree.checkPermission(node, PERMISSION.READ);
    if (wanted & W_OK) this.tree.checkPermission(node, PERMISSION.WRITE);
    if (wanted & X_OK) this.tree.checkPermission(node, PERMISSION.EXECUTE);
    return EMPTY;
  }

  private create(request: Request, call: Call): Buffer {
    const { path } = this.inodes.get(request.node);
    const name = fuse.namesIn(request.body.subarray(fuse.CREATE_IN_BYTES))[0]!;
    const access = accessOf(fuse.openFlagsIn(request));
    const { node, opened } = this.tree.create(path, name, request.body.readUInt32LE(4), access, call);
    return Buffer.concat([this.entry([...path, name], node), this.handle(node, opened)]);
  }

  private rename(request: Request, call: Call): Buffer {
    const { newParent, flags, names } = fuse.parseRename(request);
    if (flags & ~fuse.RENAME_NOREPLACE) throw new FileError('EINVAL');
    const [from, to] = [this.childPath(request.node, names[0]!), this.childPath(newParent, names[1]!)];
    this.tree.rename(from, to, flags === 0, call);
    this.inodes.renamed(from, to);
    return EMPTY;
  }

  private handle(node: Node, opened: OpenFile): Buffer {
    this.files.set(++this.lastHandle, opened);
    return fuse.openOut(this.lastHandle, !isDirectory(node) && node.isStream ? 'stream' : 'file');
  }

  private file(handle: number): OpenFile {
    const file = this.files.get(handle);
    if (!file) throw new FileError('EBADF');
    return file;
  }

  /** The kernel polls again after each wakeup, so one is enough for each poll. */
  private poll(body: Buffer): Buffer {
    let wakeup: Buffer | undefined = fuse.pollWakeup(body.readBigUInt64LE(8));
    const readiness = this.file(read64(body, 0)).poll?.(() => {
      if (wakeup) this.send(wakeup);
      wakeup = undefined;
    });
    return fuse.pollOut(readiness ?? { readable: true, writable: true });
  }

  /** An offset counts entries, of which the first two are the dots. */
  private list({ node: id, body }: Request, call: Call): Buffer {
    const [handle, offset] = [read64(body, 0), read64(body, 8)];
    const { path, node: directory } = this.inodes.get(id);
    if (offset === 0 || !this.listings.has(handle)) this.listings.set(handle, this.tree.list(path, call));
    const nodes = this.listings.get(handle)!;
    const entries: Buffer[] = [];
    for (let at = offset, room = body.readUInt32LE(16); at < nodes.length + 2; at++) {
      const node = nodes[at - 2] ?? directory;
      const name = ['.', '..'][at] ?? node.name;
      const inode = inodeNumber(at < 2 ? path.slice(0, path.length - at) : [...path, name]);
      const entry = fuse.directoryEntry(name, inode, isDirectory(node), at + 1);
      if ((room -= entry.length) < 0) break;
      entries.push(entry);
    }
    return Buffer.concat(entries);
  }
}
