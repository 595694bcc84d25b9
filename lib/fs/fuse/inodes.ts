// The node ids that the kernel holds, and the paths that they stand for.

import type { Path } from '../served-tree';
import { FileError, isDirectory, type Node } from '../tree';
import { ROOT_NODE } from './protocol';

interface Inode {
  path: Path;
  /** As it was last found, for an fstat after it has gone. */
  node: Node;
  /** How many of them the kernel has yet to forget. */
  lookups: number;
}

const keyOf = (path: Path, node: Node): string => path.join('/') + (isDirectory(node) ? '/' : '');
const isWithin = (path: Path, top: Path): boolean => top.every((name, i) => path[i] === name);

export class Inodes {
  private readonly byId = new Map<number, Inode>();
  private readonly sharedIds = new Map<string, number>();
  private lastId = ROOT_NODE;

  constructor(root: Node) {
    this.byId.set(ROOT_NODE, { path: [], node: root, lookups: Infinity });
  }

  get(id: number): Inode {
    const inode = this.byId.get(id);
    if (!inode) throw new FileError('ENOENT');
    return inode;
  }

  /**
   * The id for a lookup's reply. The kernel lets one writer at a time into an id, so a file whose writers may wait gets
   * a new one each time. A directory or a stored file keeps its own, which a working directory and a lock depend on.
   */
  add(path: Path, node: Node): number {
    const key = keyOf(path, node);
    const isShared = isDirectory(node) || node.size !== undefined;
    const id = (isShared && this.sharedIds.get(key)) || ++this.lastId;
    if (isShared) this.sharedIds.set(key, id);
    this.byId.set(id, { path, node, lookups: (this.byId.get(id)?.lookups ?? 0) + 1 });
    return id;
  }

  forget(id: number, lookups: number): void {
    const inode = this.byId.get(id);
    if (!inode || (inode.lookups -= lookups) > 0) return;
    this.byId.delete(id);
    this.unshare(id, inode);
  }

  /** A file that is made at this path later is another one. */
  removed(path: Path): void {
    for (const [id, inode] of this.byId) if (isWithin(inode.path, path)) this.unshare(id, inode);
  }

  renamed(from: Path, to: Path): void {
    this.removed(to);
    for (const [id, inode] of this.byId) {
      if (!isWithin(inode.path, from)) continue;
      const wasShared = this.unshare(id, inode);
      inode.path = [...to, ...inode.path.slice(from.length)];
      if (wasShared) this.sharedIds.set(keyOf(inode.path, inode.node), id);
    }
  }

  private unshare(id: number, { path, node }: Inode): boolean {
    const key = keyOf(path, node);
    return this.sharedIds.get(key) === id && this.sharedIds.delete(key);
  }
}
