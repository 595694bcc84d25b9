import { constants } from 'node:fs';
import { open, stat, type FileHandle } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { AudioError, errorCode, ioError } from '../../base/errors';
import { frameBytes, type PcmFormat } from '../../pcm/format';
import type { Outlet } from './clocked';

const { O_APPEND, O_CREAT, O_NOCTTY, O_NONBLOCK, O_TRUNC, O_WRONLY } = constants;

/** A reader that is only slow sets the pace. One that takes nothing through this many pauses has failed. */
const FULL_PIPE_PAUSES = 200;
const PAUSE_MS = 10;

/** Raw PCM to a file or a FIFO. It is truncated the first time that it is opened, and added to after that. */
export class FileOutlet implements Outlet {
  private file: FileHandle | undefined;
  private truncated = false;
  /** The pipe was full for too long, and is not waited for again until it takes something. */
  private clogged = false;
  /** The rest of a frame that a failed write cut in two. */
  private owed: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly name: string,
    private readonly path: string,
    readonly format: PcmFormat,
  ) {}

  /** Makes the file if it is missing. Opening never does, so that choosing a device cannot create a file. */
  async create(): Promise<void> {
    try {
      if (await stat(this.path).catch(() => undefined)) return;
      await (await open(this.path, O_WRONLY | O_CREAT | O_NONBLOCK)).close();
    } catch (error) {
      throw ioError(`cannot create ${this.name}`, error);
    }
  }

  async open(): Promise<void> {
    try {
      this.file ??= await open(this.path, O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY | (this.truncated ? 0 : O_TRUNC));
      this.truncated = true;
    } catch (error) {
      // A FIFO's reader may come later; it is missed only when there is sound for it.
      if (errorCode(error) !== 'ENXIO' || !(await stat(this.path)).isFIFO()) {
        throw ioError(`cannot open ${this.name}`, error);
      }
    }
  }

  async send(bytes: Uint8Array): Promise<void> {
    if (!this.file) await this.open();
    if (!this.file) throw this.failure('nothing reads the FIFO');
    const data = this.owed.length > 0 ? Buffer.concat([this.owed, bytes]) : bytes;
    let sent = 0;
    try {
      while (sent < data.length) sent += await this.writeSome(this.file, data.subarray(sent));
    } catch (error) {
      if (errorCode(error) !== 'EPIPE') throw ioError(`cannot play on ${this.name}`, error);
      sent = data.length;
      await this.close();
      throw this.failure('nothing reads the FIFO');
    } finally {
      this.owed = Uint8Array.from(data.subarray(sent, sent + ((data.length - sent) % frameBytes(this.format))));
    }
  }

  async close(): Promise<void> {
    const file = this.file;
    this.file = undefined;
    await file?.close().catch(() => undefined);
  }

  private async writeSome(file: FileHandle, bytes: Uint8Array): Promise<number> {
    for (let pauses = 0; ; pauses++) {
      try {
        const { bytesWritten } = await file.write(bytes);
        this.clogged = false;
        return bytesWritten;
      } catch (error) {
        if (errorCode(error) !== 'EAGAIN') throw error;
      }
      this.clogged ||= pauses === FULL_PIPE_PAUSES;
      if (this.clogged) throw this.failure('its reader takes nothing');
      await sleep(PAUSE_MS);
    }
  }

  private failure(cause: string): AudioError {
    return new AudioError('io', `cannot play on ${this.name}: ${cause}`);
  }
}
