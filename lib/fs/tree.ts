// A tree of synthetic files, as FUSE and 9P both serve it. It knows neither.
// The servers cache nothing: each request looks its path up again from the root, on behalf of its caller.

/** The C library's words for each errno. Linux's 9P client turns exactly these back into numbers. */
export const ERROR_TEXTS = {
  EACCES: 'Permission denied',
  EAGAIN: 'Resource temporarily unavailable',
  EBADF: 'Bad file descriptor',
  EBUSY: 'Device or resource busy',
  EEXIST: 'File exists',
  EFBIG: 'File too large',
  EINTR: 'Interrupted system call',
  EINVAL: 'Invalid argument',
  EIO: 'Input/output error',
  EMFILE: 'Too many open files',
  ENAMETOOLONG: 'File name too long',
  ENOENT: 'No such file or directory',
  ENOSPC: 'No space left on device',
  ENOSYS: 'Function not implemented',
  ENOTDIR: 'Not a directory',
  EISDIR: 'Is a directory',
  EPERM: 'Operation not permitted',
  EPIPE: 'Broken pipe',
  EPROTO: 'Protocol error',
  EXDEV: 'Invalid cross-device link',
} as const;

export type Errno = keyof typeof ERROR_TEXTS;

/** A refusal for the client, who gets only the errno. The message is for the trace. */
export class FileError extends Error {
  constructor(
    readonly code: Errno,
    message: string = ERROR_TEXTS[code],
  ) {
    super(message);
  }
}

/** Whatever else goes wrong in a request fails that request alone. */
export function asFileError(error: unknown): FileError {
  return error instanceof FileError ? error : new FileError('EIO', String(error));
}

/** Who makes a request, as the kernel tells it. */
export interface Caller {
  readonly uid: number;
  /** The process or thread; 0 if that is not known. */
  readonly pid: number;
}

/** One request, which may have to wait. */
export interface Call extends Caller {
  /** The descriptor has O_NONBLOCK now, so fail with EAGAIN rather than wait. 9P has no such flag. */
  readonly nonBlocking?: boolean;
  /** Set by a file that waits. The server calls it when the client gives up, and the request must then end. */
  interrupt?: () => void;
}

export interface Readiness {
  readonly readable: boolean;
  readonly writable: boolean;
}

export interface OpenFile {
  read(offset: number, count: number, call: Call): Promise<Uint8Array>;
  /** Gives the count that was taken. `bytes` is valid only until this returns its promise. */
  write(offset: number, bytes: Uint8Array, call: Call): Promise<number>;
  /** Sets the length. Without this method, a request to do so succeeds and changes nothing. */
  truncate?(size: number, call: Call): Promise<void> | void;
  /** Waits until what was written has had its effect. It comes at fsync, and at each close of each duplicate. */
  flush(call: Call): Promise<void>;
  /**
   * Whether a read or a write would return at once; without this method, both would. Call the latest `onChange` when
   * either may have become true. A call too many is harmless.
   */
  poll?(onChange: () => void): Readiness;
  /** The last close. */
  close(): void;
}

export interface Access {
  readonly reads: boolean;
  readonly writes: boolean;
  readonly truncates: boolean;
  /** Writes go to the end, whatever their offset. */
  readonly appends: boolean;
}

interface Entry {
  readonly name: string;
  /**
   * Permission bits; by default a file has 0o666, and a directory 0o555, or 0o777 with `create`. The servers refuse
   * only what the bits allow to no one. Any finer rule is the node's to enforce, with EACCES.
   */
  readonly mode?: number;
  /** By default, the server's owner. */
  readonly uid?: number;
  /** By default, when the server started. */
  readonly modifiedSeconds?: number;
}

export interface File extends Entry {
  /** It has no offsets, and cannot seek. */
  readonly isStream: boolean;
  /** In bytes, for a file that stores what is written to it. Others show 0, and can be read all the same. */
  readonly size?: number;
  open(access: Access, call: Call): OpenFile;
  chmod?(mode: number, caller: Caller): void;
}

/** Without one of the optional methods, that request fails with EPERM. */
export interface Directory extends Entry {
  list(caller: Caller): readonly Node[];
  /** It may also find names that are not listed. */
  lookup(name: string, caller: Caller): Node | undefined;
  /** Makes an empty file, under a name that `lookup` does not find now and must find afterwards. */
  create?(name: string, mode: number, caller: Caller): File;
  remove?(name: string, caller: Caller): void;
  /** Within this directory. It replaces any file called `to`. */
  rename?(from: string, to: string, caller: Caller): void;
}

export type Node = File | Directory;

export const isDirectory = (node: Node): node is Directory => 'list' in node;

/** A directory whose entries never change. */
export function fixedDirectory(name: string, nodes: readonly Node[]): Directory {
  return { name, list: () => nodes, lookup: (wanted) => nodes.find((node) => node.name === wanted) };
}

export interface Owner {
  readonly uid: number;
  readonly gid: number;
  readonly name: string;
}

export interface ServeOptions {
  readonly owner: Owner;
  readonly allowOthers: boolean;
  /** Gets a line for each message. */
  readonly trace?: (line: string) => void;
}
