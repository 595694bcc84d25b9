// A file that reads as lines of status, and takes lines of commands.

import { decodeText } from '../base/text';
import { PERMISSION } from './served-tree';
import { FileError, type Call, type Caller, type File } from './tree';

const MAX_WRITE_BYTES = 16 * 1024;

/** A harmless signal, such as a shell's SIGCHLD, must not fail a command that is about to end anyway. */
const GRACE_MS = 1000;

export interface Controls {
  status(caller: Caller): Promise<string[]> | string[];
  /**
   * Gets the lines of one write, trimmed, with no empty one. One write is obeyed at a time.
   * Without this method the file is read-only.
   */
  obey?(lines: string[], caller: Caller): Promise<void> | void;
}

function interruptibly<Result>(work: Promise<Result> | Result, call: Call): Promise<Result> {
  return new Promise((resolve, reject) => {
    call.interrupt = () => void setTimeout(() => reject(new FileError('EINTR')), GRACE_MS).unref();
    Promise.resolve(work).then(resolve, reject);
  });
}

export function controlFile(name: string, controls: Controls): File {
  let lastWrite: Promise<unknown> = Promise.resolve();

  async function write(_offset: number, bytes: Uint8Array, call: Call): Promise<number> {
    if (bytes.length > MAX_WRITE_BYTES) throw new FileError('EINVAL', `over ${MAX_WRITE_BYTES} bytes in one write`);
    const lines = decodeText(Buffer.from(bytes)).split(/[\r\n]/);
    const obeyed = lastWrite.then(() => controls.obey!(lines.map((line) => line.trim()).filter(Boolean), call));
    lastWrite = obeyed.catch(() => undefined);
    await interruptibly(obeyed, call);
    return bytes.length;
  }

  return {
    name,
    isStream: false,
    mode: controls.obey ? undefined : PERMISSION.READ,
    open() {
      /** Reads that go on from the start see one moment's status. */
      let text: Buffer | undefined;
      return {
        async read(offset, count, call) {
          if (offset === 0 || !text) {
            text = Buffer.from((await interruptibly(controls.status(call), call)).map((line) => `${line}\n`).join(''));
          }
          return text.subarray(offset, offset + count);
        },
        write,
        flush: () => Promise.resolve(),
        close: () => undefined,
      };
    },
  };
}
