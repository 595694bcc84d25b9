// A client of 9P2000 on a Unix socket: enough to read and write the files at a server's root.

import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { ERROR_TEXTS } from '../tree';
import { HEADER_BYTES, IO_HEADER_BYTES, message, NO_FID, OPEN, RERROR, text, Type, u16, u32 } from './messages';

const VERSION = '9P2000';
const MAX_MESSAGE_BYTES = 64 * 1024;
const ROOT_FID = 0;
const NO_TAG = 0xffff;

/** It bounds what a file that never ends can cost. */
const MAX_FILE_BYTES = 1024 * 1024;

/** How long a socket may take to show that it speaks 9P. */
const GREETING_MS = 10_000;

/** It has a `code`, as the errors of node:fs do. */
const failure = (code: string | undefined, description: string): Error =>
  Object.assign(new Error(description), { code });

const notNineP = (): Error => failure('EPROTO', 'it does not answer in 9P');

function refusal(reply: Buffer): Error {
  const description = reply.toString('utf8', 2).toLowerCase();
  return failure(
    Object.entries(ERROR_TEXTS).find(([, known]) => known.toLowerCase() === description)?.[0],
    description,
  );
}

const u64 = (value: number): Buffer => Buffer.concat([u32(value % 2 ** 32), u32(Math.floor(value / 2 ** 32))]);

export interface RemoteFile {
  /** Each continues where the last ended. An empty read is the end. */
  read(): Promise<Buffer>;
  write(bytes: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

interface Waiting {
  readonly type: Type;
  readonly resolve: (body: Buffer) => void;
  readonly reject: (error: Error) => void;
}

export class Client {
  private readonly waiting = new Map<number, Waiting>();
  private unread: Buffer = Buffer.alloc(0);
  private ended: Error | undefined;
  private dataBytes = 0;
  private lastFid = ROOT_FID;

  private constructor(private readonly socket: Socket) {
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    // Whatever the error was, the close follows it.
    socket.on('error', () => undefined).on('close', () => this.end(failure('ENOTCONN', 'the server hung up')));
  }

  /** A server of ours hangs up on a user whom it does not let in, so that is taken for EACCES. */
  static async connect(path: string): Promise<Client> {
    const socket = connect(path);
    await once(socket, 'connect');
    const client = new Client(socket);
    const timer = setTimeout(() => client.end(notNineP()), GREETING_MS);
    try {
      const reply = await client.request(Type.Tversion, [u32(MAX_MESSAGE_BYTES), text(VERSION)]);
      if (reply.toString('utf8', 6) !== VERSION || reply.readUInt32LE(0) <= IO_HEADER_BYTES) throw notNineP();
      client.dataBytes = Math.min(reply.readUInt32LE(0), MAX_MESSAGE_BYTES) - IO_HEADER_BYTES;
      await client.request(Type.Tattach, [u32(ROOT_FID), u32(NO_FID), text(''), text('')]);
      return client;
    } catch (error) {
      client.close();
      throw (error as NodeJS.ErrnoException).code === 'ENOTCONN' ? failure('EACCES', 'permission denied') : error;
    } finally {
      clearTimeout(timer);
    }
  }

  async open(name: string, mode: typeof OPEN.READ | typeof OPEN.WRITE): Promise<RemoteFile> {
    const fid = u32(++this.lastFid);
    const close = async (): Promise<void> => void (await this.request(Type.Tclunk, [fid]));
    await this.request(Type.Twalk, [u32(ROOT_FID), fid, u16(1), text(name)]);
    await this.request(Type.Topen, [fid, Buffer.of(mode)]).catch(async (error: unknown) => {
      await close();
      throw error;
    });
    let offset = 0;
    return {
      close,
      read: async () => {
        const data = (await this.request(Type.Tread, [fid, u64(offset), u32(this.dataBytes)])).subarray(4);
        offset += data.length;
        return data;
      },
      write: async (bytes) => {
        for (let at = 0; at < bytes.length;) {
          const part = bytes.subarray(at, at + this.dataBytes);
          const reply = await this.request(Type.Twrite, [fid, u64(offset), u32(part.length), part]);
          const count = reply.length < 4 ? 0 : reply.readUInt32LE(0);
          if (count === 0) throw failure('EIO', 'the server takes nothing');
          at += count;
          offset += count;
        }
      },
    };
  }

  async readFile(name: string): Promise<Buffer> {
    const file = await this.open(name, OPEN.READ);
    try {
      let whole = Buffer.alloc(0);
      for (let part = await file.read(); part.length > 0; part = await file.read()) {
        whole = Buffer.concat([whole, part]);
        if (whole.length > MAX_FILE_BYTES) throw failure('EFBIG', `${name} is too large`);
      }
      return whole;
    } finally {
      await file.close();
    }
  }

  close(): void {
    this.socket.destroy();
  }

  private request(type: Type, fields: readonly Uint8Array[]): Promise<Buffer> {
    if (this.ended) return Promise.reject(this.ended);
    let tag = type === Type.Tversion ? NO_TAG : 0;
    while (this.waiting.has(tag)) tag++;
    this.socket.write(message(type, tag, fields));
    return new Promise((resolve, reject) => this.waiting.set(tag, { type, resolve, reject }));
  }

  private receive(chunk: Buffer): void {
    this.unread = this.unread.length > 0 ? Buffer.concat([this.unread, chunk]) : chunk;
    while (this.unread.length >= HEADER_BYTES) {
      const [size, type, tag] = [this.unread.readUInt32LE(0), this.unread[4], this.unread.readUInt16LE(5)];
      const waiting = this.waiting.get(tag);
      const isReply = waiting && (type === RERROR || type === waiting.type + 1);
      if (!isReply || size < HEADER_BYTES || size > MAX_MESSAGE_BYTES) return this.end(notNineP());
      if (this.unread.length < size) return;
      const body = this.unread.subarray(HEADER_BYTES, size);
      this.unread = this.unread.subarray(size);
      this.waiting.delete(tag);
      if (type === RERROR) waiting.reject(refusal(body));
      else waiting.resolve(body);
    }
  }

  private end(cause: Error): void {
    this.ended ??= cause;
    for (const { reject } of this.waiting.values()) reject(this.ended);
    this.waiting.clear();
    this.close();
  }
}
