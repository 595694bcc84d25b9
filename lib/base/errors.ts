import { getSystemErrorMap } from 'node:util';

/**
 * - `malformed`: the input breaks the rules of its format, or is damaged.
 * - `unsupported`: the input or request is valid, but nothing here can serve it.
 * - `io`: the system refused a read or a write.
 * - `usage`: the caller gave a bad setting.
 */
export type ErrorKind = 'malformed' | 'unsupported' | 'io' | 'usage';

/** A failure with a one-line message for the user, which names the bad value and the way out. */
export class AudioError extends Error {
  override readonly name = 'AudioError';

  constructor(
    readonly kind: ErrorKind,
    message: string,
    /** The system's name for an I/O failure, such as `EPIPE`. */
    readonly code?: string,
  ) {
    super(message);
  }
}

export const malformed = (message: string): AudioError => new AudioError('malformed', message);
export const unsupported = (message: string): AudioError => new AudioError('unsupported', message);
export const usageError = (message: string): AudioError => new AudioError('usage', message);

/** A container's header names an encoding that its demuxer does not read. Thrown before any audio, it lets ffmpeg try. */
export class UnknownEncoding extends AudioError {
  /** `title` is the container with the encoding, as in `AIFF-C with MACE 3:1`. */
  constructor(readonly title: string) {
    super('unsupported', `${title} is not supported`);
  }
}

export const protectedByDrm = (): AudioError =>
  unsupported('this audio is protected by DRM, which audio9 cannot decode');

/** Puts `subject: ` before the message of one of our failures. Anything else is returned as it is. */
export function withSubject(subject: string, error: unknown): unknown {
  return error instanceof AudioError ? new AudioError(error.kind, `${subject}: ${error.message}`, error.code) : error;
}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Words a failed system call as `action: cause`, such as `cannot write: no space left on device`. */
export function ioError(action: string, cause: unknown): AudioError {
  if (cause instanceof AudioError) return cause;
  const errno = (cause as NodeJS.ErrnoException | undefined)?.errno;
  const text = getSystemErrorMap().get(errno ?? 0)?.[1] ?? errorMessage(cause);
  return new AudioError('io', `${action}: ${text}`, errorCode(cause));
}

/** The `code` for a file, such as a silent film, that has no audio track. */
export const NO_AUDIO = 'ENOAUDIO';

export const holdsNoAudio = (containerName: string): AudioError =>
  new AudioError('unsupported', `this ${containerName} file holds no audio`, NO_AUDIO);
