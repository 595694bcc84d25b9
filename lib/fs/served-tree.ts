// The operations on a tree by path, which FUSE and 9P have in common.

import { createHash } from 'node:crypto';
import { FileError, isDirectory } from './tree';
import type { Access, Call, Caller, Directory, Node, OpenFile, ServeOptions } from './tree';

/** The names that lead from the root to a node. */
export type Path = readonly string[];

export interface Attributes {
  readonly inode: number;
  readonly isDirectory: boolean;
  readonly permissions: number;
  readonly uid: number;
  readonly size: number;
  readonly modifiedSeconds: number;
}

export const PERMISSION = { READ: 0o444, WRITE: 0o222, EXECUTE: 0o111, ALL: 0o777 } as const;

/** The longest name that Linux's FUSE takes in a listing. */
const MAX_NAME_BYTES = 1024;

const isValidName = (name: string): boolean =>
  !/^\.{0,2}$|[/\0]/.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES;

/** A hash of the path, so that it is stable with nothing to remember. */
export const inodeNumber = (path: Path): number => createHash('sha1').update(path.join('/')).digest().readUIntLE(0, 6);

export class ServedTree {
  private readonly startSeconds = Date.now() / 1000;

  constructor(
    readonly root: Directory,
    readonly options: ServeOptions,
  ) {}

  lookup(path: Path, caller: Caller): Node | undefined {
    let node: Node | undefined = this.root;
    for (const name of path) {
      node = node && isDirectory(node) && isValidName(name) ? node.lookup(name, caller) : undefined;
    }
    return node;
  }

  find(path: Path, caller: Caller): Node {
    const node = this.lookup(path, caller);
    if (!node) throw new FileError('ENOENT');
    return node;
  }

  attributes(path: Path, node: Node): Attributes {
    return {
      inode: inodeNumber(path),
      isDirectory: isDirectory(node),
      permissions: this.permissions(node),
      uid: node.uid ?? this.options.owner.uid,
      size: isDirectory(node) ? 0 : (node.size ?? 0),
      modifiedSeconds: Math.floor(node.modifiedSeconds ?? this.startSeconds),
    };
  }

  list(path: Path, caller: Caller): Node[] {
    return this.directory(path, caller)
      .list(caller)
      .filter(({ name }) => isValidName(name));
  }

  /** Fails unless the node's mode gives this kind of permission to someone. */
  checkPermission(node: Node, kind: number): void {
    if ((this.permissions(node) & kind) === 0) throw new FileError('EACCES');
  }

  open(node: Node, access: Access, call: Call): OpenFile {
    if (isDirectory(node)) throw new FileError('EISDIR');
    if (access.reads) this.checkPermission(node, PERMISSION.READ);
    if (access.writes || access.truncates) this.checkPermission(node, PERMISSION.WRITE);
    return node.open(access, call);
  }

  /** Makes a file, and opens it whatever its mode. */
  create(parent: Path, name: string, mode: number, access: Access, call: Call): { node: Node; opened: OpenFile } {
    const directory = this.directory(parent, call);
    if (!directory.create) throw new FileError('EPERM');
    if (!isValidName(name)) throw new FileError('EINVAL', 'no file can have that name');
    if (directory.lookup(name, call)) throw new FileError('EEXIST');
    const node = directory.create(name, mode & PERMISSION.ALL, call);
    return { node, opened: node.open(access, call) };
  }

  remove(path: Path, caller: Caller): void {
    const directory = this.parentOf(path, caller);
    if (!directory?.remove) throw new FileError('EPERM');
    directory.remove(path.at(-1)!, caller);
  }

  rename(from: Path, to: Path, replaces: boolean, caller: Caller): void {
    const [directory, name] = [this.parentOf(from, caller), to.at(-1)!];
    if (!directory?.rename) throw new FileError('EPERM');
    if (from.slice(0, -1).join('/') !== to.slice(0, -1).join('/')) throw new FileError('EXDEV');
    if (!isValidName(name)) throw new FileError('EINVAL', 'no file can have that name');
    if (!replaces && directory.lookup(name, caller)) throw new FileError('EEXIST');
    directory.rename(from.at(-1)!, name, caller);
  }

  chmod(node: Node, mode: number, caller: Caller): void {
    if ((mode & PERMISSION.ALL) === this.permissions(node)) return;
    if (isDirectory(node) || !node.chmod) throw new FileError('EPERM');
    node.chmod(mode & PERMISSION.ALL, caller);
  }

  /** Sets the length of a file that is not open. One that stores nothing is left alone. */
  async truncate(node: Node, size: number, call: Call): Promise<void> {
    if (isDirectory(node) || node.size === undefined) return;
    const opened = this.open(node, { reads: false, writes: true, truncates: false, appends: false }, call);
    try {
      await opened.truncate?.(size, call);
      await opened.flush(call);
    } finally {
      opened.close();
    }
  }

  private permissions(node: Node): number {
    const { READ, WRITE, EXECUTE, ALL } = PERMISSION;
    const usual = isDirectory(node) ? (node.create ? ALL : READ | EXECUTE) : READ | WRITE;
    return node.mode ?? usual & (this.options.allowOthers ? ALL : 0o700);
  }

  private directory(path: Path, caller: Caller): Directory {
    const node = this.find(path, caller);
    if (!isDirectory(node)) throw new FileError('ENOTDIR');
    return node;
  }

  /** The directory of a node that exists. The root has none. */
  private parentOf(path: Path, caller: Caller): Directory | undefined {
    this.find(path, caller);
    return path.length > 0 ? this.directory(path.slice(0, -1), caller) : undefined;
  }
}
