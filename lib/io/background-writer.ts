import { write } from 'node:fs';
import { ioError } from '../base/errors';

/** Takes some of `bytes`, and tells how many. While the reader is slow, the event loop stays free. */
export type BackgroundWrite = (bytes: Uint8Array) => Promise<number>;

const RETRY_MS = 2;

/** Writes to a descriptor on one of Node's own threads, whether it blocks or not. */
export function backgroundWriter(fd: number): BackgroundWrite {
  const attempt = (bytes: Uint8Array): Promise<number> =>
    new Promise((resolve, reject) => {
      write(fd, bytes, 0, bytes.length, null, (error, count) => {
        if (!error) resolve(count);
        else if (error.code === 'EAGAIN') setTimeout(() => resolve(attempt(bytes)), RETRY_MS);
        else reject(ioError('cannot write', error));
      });
    });
  return attempt;
}
