// Answers the kernel's FUSE requests from a tree.

import { constants as fsConstants } from 'node:fs';
import { constants as osConstants } from 'node:os';
import { NO_BYTES } from '../../pcm/format';
import { asFileError, FileError, permissions, type Call, type OpenFile, type ServeOptions, type Tree } from '../tree';
import * as fuse from './protocol';
import { Opcode, read64, ROOT_NODE, type Attributes, type Request } from './protocol';

const { O_RDONLY, O_WRONLY, S_IFDIR, S_IFREG } = fsConstants;
const O_ACCMODE = 3;

const FIRST_FILE_NODE = ROOT_NODE + 1;

const nameIn = ({ body }: Request): string => body.toString('utf8', 0, body.indexOf(0));

function describe(request: Request): string {
  const { opcode, unique, node, pid, body } = request;
  const head = `fuse <- ${Opcode[opcode] ?? `opcode ${opcode}`} unique ${unique} node ${node} pid ${pid}`;
  if (opcode === Opcode.LOOKUP) return `${head} name '${nameIn(request)}'`;
  if (opcode === Opcode.INTERRUPT) return `${head} of ${read64(body, 0)}`;
  const isTransfer = opcode === Opcode.READ || opcode === Opcode.WRITE;
  return isTransfer ? `${head} handle ${read64(body, 0)} count ${body.readUInt32LE(16)}` : head;
}

export class FuseSession {
  private readonly calls = new Map<bigint, Call>();
  private readonly handles = new Map<number, OpenFile>();
  private readonly startSeconds = Math.floor(Date.now() / 1000);
  private lookups = 0;
  private opens = 0;

  constructor(
    private readonly tree: Tree,
    private readonly options: ServeOptions,
    private readonly send: (message: Buffer) => void,
  ) {}

  /** `message` is not used after this returns. */
  receive(message: Buffer): void {
    const request = fuse.parseRequest(message);
    this.options.trace?.(describe(request));
    if (request.opcode === Opcode.INTERRUPT) this.calls.get(request.body.readBigUInt64LE(0))?.interrupt?.();
    else if (request.opcode !== Opcode.FORGET && request.opcode !== Opcode.BATCH_FORGET) void this.answer(request);
  }

  private async answer(request: Request): Promise<void> {
    const { unique, pid } = request;
    const call: Call = { pid };
    this.calls.set(unique, call);
    try {
      const body = await this.perform(request, call);
      this.options.trace?.(`fuse -> unique ${unique} ok, ${body.length} bytes`);
      this.send(fuse.reply(unique, 0, body));
    } catch (error) {
      const { code, message } = asFileError(error);
      this.options.trace?.(`fuse -> unique ${unique} ${code}: ${message}`);
      this.send(fuse.reply(unique, osConstants.errno[code]));
    } finally {
      this.calls.delete(unique);
    }
  }

  private perform(request: Request, call: Call): Uint8Array | Promise<Uint8Array> {
    const { node, body } = request;
    switch (request.opcode) {
      case Opcode.INIT:
        return fuse.initOut(body.readUInt32LE(12));
      case Opcode.LOOKUP:
        return this.lookUp(nameIn(request));
      case Opcode.GETATTR:
        return fuse.attrOut(this.attributes(node));
      case Opcode.SETATTR:
        // Truncating and touching change nothing, but programs that write files do both.
        if (body.readUInt32LE(0) & fuse.FATTR_OWNERSHIP) throw new FileError('EPERM');
        return fuse.attrOut(this.attributes(node));
      case Opcode.OPEN:
        return this.open(node, body.readUInt32LE(0) & O_ACCMODE, call);
      case Opcode.READ:
        return this.handleIn(body).read(read64(body, 8), body.readUInt32LE(16), call);
      case Opcode.WRITE:
        return this.handleIn(body).write(body.subarray(fuse.WRITE_IN_BYTES), call).then(fuse.writeOut);
      case Opcode.FLUSH:
      case Opcode.FSYNC:
        return this.handleIn(body)
          .flush(call)
          .then(() => NO_BYTES);
      case Opcode.RELEASE:
        this.handleIn(body).close();
        this.handles.delete(read64(body, 0));
        return NO_BYTES;
      case Opcode.OPENDIR:
        return fuse.openOut(0, 'directory');
      case Opcode.READDIR:
        return this.list(read64(body, 8), body.readUInt32LE(16));
      case Opcode.STATFS:
        return fuse.statfsOut();
      case Opcode.RELEASEDIR:
      case Opcode.DESTROY:
        return NO_BYTES;
      case Opcode.CREATE:
      case Opcode.LINK:
      case Opcode.MKDIR:
      case Opcode.MKNOD:
      case Opcode.RENAME:
      case Opcode.RENAME2:
      case Opcode.RMDIR:
      case Opcode.SYMLINK:
      case Opcode.UNLINK:
        throw new FileError('EPERM');
      default:
        throw new FileError('ENOSYS');
    }
  }

  /**
   * The kernel lets one writer at a time into a node, so every lookup gets a new one. A node's number tells its file,
   * which leaves nothing to remember, or to free on FORGET.
   */
  private lookUp(name: string): Buffer {
    const index = this.tree.findIndex((file) => file.name === name);
    if (index < 0) throw new FileError('ENOENT');
    const node = FIRST_FILE_NODE + this.lookups++ * this.tree.length + index;
    return fuse.entryOut(node, this.attributes(node));
  }

  private indexOf(node: number): number {
    return (node - FIRST_FILE_NODE) % this.tree.length;
  }

  private attributes(node: number): Attributes {
    const isRoot = node === ROOT_NODE;
    return {
      inode: isRoot ? ROOT_NODE : FIRST_FILE_NODE + this.indexOf(node),
      mode: (isRoot ? S_IFDIR : S_IFREG) | permissions(isRoot, this.options),
      links: isRoot ? 2 : 1,
      uid: this.options.owner.uid,
      gid: this.options.owner.gid,
      timeSeconds: this.startSeconds,
    };
  }

  private open(node: number, mode: number, { pid }: Call): Buffer {
    const file = this.tree[this.indexOf(node)]!;
    this.handles.set(++this.opens, file.open({ reads: mode !== O_WRONLY, writes: mode !== O_RDONLY }, pid));
    return fuse.openOut(this.opens, file.isStream ? 'stream' : 'file');
  }

  private handleIn(body: Buffer): OpenFile {
    const file = this.handles.get(read64(body, 0));
    if (!file) throw new FileError('EBADF');
    return file;
  }

  private list(offset: number, roomInBytes: number): Buffer {
    const entries = ['.', '..', ...this.tree.map(({ name }) => name)].map((name, i) =>
      fuse.directoryEntry(name, this.attributes(i < 2 ? ROOT_NODE : FIRST_FILE_NODE + i - 2), i + 1),
    );
    let sizeInBytes = 0;
    return Buffer.concat(entries.slice(offset).filter(({ length }) => (sizeInBytes += length) <= roomInBytes));
  }
}
