import { fstatSync, writeSync } from 'node:fs';
import { errorCode, ioError } from '../base/errors';
import { descriptorState, pipeWidener } from './descriptor';

/** Where bytes go. A write returns when the system has taken them all. */
export interface Sink {
  write(bytes: Uint8Array): void;
  /** As `write`, but leaves the event loop free while it waits. `drain` prefers it. */
  readonly writeAsync?: (bytes: Uint8Array) => Promise<void>;
  /** Overwrites the first bytes that were written. Absent on a pipe, a device, or a file in append mode. */
  readonly rewriteStart?: (bytes: Uint8Array) => void;
}

/**
 * What an encoder gives: chunks of the stream, each valid until the next is asked for, and at the end the finished
 * form of its header, if it was told that the header can be rewritten.
 */
export type Encoded = AsyncGenerator<Uint8Array, Uint8Array | undefined>;

const MAX_PAUSE_MS = 8;
const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** Stops this thread. */
export const pause = (ms: number): void => void Atomics.wait(sleeper, 0, 0, ms);

/** Writes all of `bytes`, through short writes and, on a non-blocking descriptor, EAGAIN. */
export function writeFully(fd: number, bytes: Uint8Array, position: number | null = null): void {
  let pauseMs = 0.1;
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(fd, bytes, done, bytes.length - done, position === null ? null : position + done);
      pauseMs = 0.1;
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN' && errorCode(error) !== 'EINTR') throw ioError('cannot write', error);
      pause(pauseMs);
      pauseMs = Math.min(pauseMs * 2, MAX_PAUSE_MS);
    }
  }
}

/** Whether a descriptor that is open for writing is a file that stores its bytes. */
export function isStoredFile(fd: number): boolean {
  try {
    // The mixer's file looks regular but cannot seek, which an empty positioned write reveals.
    return fstatSync(fd).isFile() && writeSync(fd, new Uint8Array(0), 0, 0, 0) === 0;
  } catch {
    return false;
  }
}

/** The offset that a header written now would have, if it can be written again later. */
function rewritableOffset(fd: number): number | undefined {
  const state = isStoredFile(fd) ? descriptorState(fd) : undefined;
  return state?.appends ? undefined : state?.offset;
}

/** A sink over an open descriptor, from its present offset. */
export function descriptorSink(fd: number): Sink {
  const origin = rewritableOffset(fd);
  const passed = origin === undefined ? pipeWidener(fd) : undefined;
  return {
    write(bytes) {
      writeFully(fd, bytes);
      passed?.(bytes.length);
    },
    rewriteStart: origin === undefined ? undefined : (bytes) => writeFully(fd, bytes, origin),
  };
}

/** Writes an encoder's whole output, and finishes its header where the sink allows. */
export async function drain(encoded: Encoded, sink: Sink): Promise<void> {
  try {
    for (;;) {
      const next = await encoded.next();
      if (next.done) return next.value && sink.rewriteStart?.(next.value);
      if (sink.writeAsync) await sink.writeAsync(next.value);
      else sink.write(next.value);
    }
  } finally {
    await encoded.return(undefined);
  }
}
