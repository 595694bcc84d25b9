// A directory of synthetic files, as FUSE and 9P both serve it. It knows neither.

/** The C library's words for each errno. Linux's 9P client turns exactly these back into numbers. */
export const ERROR_TEXTS = {
  EACCES: 'Permission denied',
  EAGAIN: 'Resource temporarily unavailable',
  EBADF: 'Bad file descriptor',
  EBUSY: 'Device or resource busy',
  EINTR: 'Interrupted system call',
  EINVAL: 'Invalid argument',
  EIO: 'Input/output error',
  EMFILE: 'Too many open files',
  ENOENT: 'No such file or directory',
  ENOSYS: 'Function not implemented',
  ENOTDIR: 'Not a directory',
  EISDIR: 'Is a directory',
  EPERM: 'Operation not permitted',
  EPIPE: 'Broken pipe',
  EPROTO: 'Protocol error',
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

/** One request that may have to wait. */
export interface Call {
  /** The process or thread that made it; 0 if that is not known. */
  readonly pid: number;
  /** Set by a file that waits. The server calls it when the client gives up, and the request must then end. */
  interrupt?: () => void;
}

export interface OpenFile {
  read(offset: number, count: number, call: Call): Promise<Uint8Array>;
  /** Gives the count that was taken. `bytes` is valid only until this returns its promise. */
  write(bytes: Uint8Array, call: Call): Promise<number>;
  /** Waits until what was written has had its effect. It comes at each close of each duplicate. */
  flush(call: Call): Promise<void>;
  /** The last close. */
  close(): void;
}

export interface Access {
  readonly reads: boolean;
  readonly writes: boolean;
}

export interface File {
  readonly name: string;
  /** It has no offsets, and cannot seek. */
  readonly isStream: boolean;
  open(access: Access, pid: number): OpenFile;
}

export type Tree = readonly File[];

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

export function permissions(isDirectory: boolean, { allowOthers }: ServeOptions): number {
  return (isDirectory ? 0o555 : 0o666) & (allowOthers ? 0o777 : 0o700);
}
