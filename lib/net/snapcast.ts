// The messages of Snapcast's stream protocol, version 2. Each has a header, in little-endian bits:
//
//     type 16, id 16, the id that it answers 16, when it was sent 64, when it was received 64, the size of the body 32
//
// A time is 32 bits of seconds and 32 of microseconds. Bytes and text in a body follow 32 bits of size.

import { machine as machineType, type as systemName } from 'node:os';
import { malformed } from '../base/errors';
import { ByteBuffer } from '../io/byte-buffer';

export const SNAPCAST_PORT = 1704;

const HEADER_BYTES = 26;
const TYPE = { codec: 1, chunk: 2, settings: 3, time: 4, hello: 5, clientInfo: 7, error: 8 } as const;

/** A client sends only a few lines of JSON. A server's largest is a chunk, which is usually 20 ms long. */
export const MAX_BODY_BYTES = { fromClient: 16 * 1024, fromServer: 4 * 1024 * 1024 } as const;

/** For the server's buffer, and for a client's latency either way. */
export const MAX_DELAY_MS = 10_000;

export interface Loudness {
  /** From 0 to 100. */
  readonly volume: number;
  readonly muted: boolean;
}

/** A client plays a chunk `bufferMs` less `latency` milliseconds after its time. */
export interface Settings extends Loudness {
  readonly bufferMs: number;
  readonly latency: number;
}

export type Body =
  | { readonly kind: 'codec'; readonly codec: string; readonly header: Buffer }
  | { readonly kind: 'chunk'; readonly timeMs: number; readonly payload: Buffer }
  | ({ readonly kind: 'settings' } & Settings)
  /** In an answer, `transitMs` is the server's clock when the question came, less the client's when it left. */
  | { readonly kind: 'time'; readonly transitMs: number }
  /** `id` tells the client from all others, and stays the same when it comes back. */
  | { readonly kind: 'hello'; readonly id: string; readonly hostName: string }
  | ({ readonly kind: 'clientInfo' } & Loudness)
  | { readonly kind: 'error'; readonly text: string };

export interface Message {
  readonly id: number;
  /** By its sender's clock. */
  readonly sentMs: number;
  readonly body: Body;
}

function timeBytes(ms: number): Buffer {
  const bytes = Buffer.alloc(8);
  const seconds = Math.floor(ms / 1000);
  bytes.writeInt32LE(seconds | 0);
  bytes.writeInt32LE(Math.floor((ms - seconds * 1000) * 1000), 4);
  return bytes;
}

const timeAt = (bytes: Buffer, at: number): number => bytes.readInt32LE(at) * 1000 + bytes.readInt32LE(at + 4) / 1000;

function sized(content: Buffer | string): Buffer[] {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  const size = Buffer.alloc(4);
  size.writeUInt32LE(bytes.length);
  return [size, bytes];
}

/** What we send. */
export type SentBody = Exclude<Body, { kind: 'clientInfo' | 'error' }>;

function bodyParts(body: SentBody): Buffer[] {
  switch (body.kind) {
    case 'codec':
      return [...sized(body.codec), ...sized(body.header)];
    case 'chunk':
      return [timeBytes(body.timeMs), ...sized(body.payload)];
    case 'settings':
      return sized(JSON.stringify(body, ['bufferMs', 'latency', 'muted', 'volume']));
    case 'time':
      return [timeBytes(body.transitMs)];
    case 'hello': {
      // snapserver 0.26 aborts if any of these is missing.
      const program = { ClientName: 'audioplay', Version: 'audio9', Instance: 1, SnapStreamProtocolVersion: 2 };
      const machine = { OS: systemName(), Arch: machineType(), MAC: '00:00:00:00:00:00' };
      return sized(JSON.stringify({ ...program, ...machine, ID: body.id, HostName: body.hostName }));
    }
  }
}

export function messageBytes(body: SentBody, sentMs: number, { id = 0, answers = 0 } = {}): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(HEADER_BYTES), ...bodyParts(body)]);
  bytes.writeUInt16LE(TYPE[body.kind]);
  bytes.writeUInt16LE(id, 2);
  bytes.writeUInt16LE(answers, 4);
  timeBytes(sentMs).copy(bytes, 6);
  bytes.writeUInt32LE(bytes.length - HEADER_BYTES, 22);
  return bytes;
}

/** Reads the fields of a body in turn. */
class Fields {
  constructor(private rest: Buffer) {}

  take(count: number): Buffer {
    if (count > this.rest.length) throw malformed('a Snapcast message is cut short');
    const taken = this.rest.subarray(0, count);
    this.rest = this.rest.subarray(count);
    return taken;
  }

  time(): number {
    return timeAt(this.take(8), 0);
  }

  sized(): Buffer {
    return this.take(this.take(4).readUInt32LE());
  }

  json(): Record<string, unknown> {
    const text = this.sized().toString();
    try {
      return { ...(JSON.parse(text) as object) };
    } catch {
      throw malformed('a Snapcast message is not valid JSON');
    }
  }
}

function numberIn(json: Record<string, unknown>, key: string, lowest: number, highest: number): number {
  const value = json[key];
  if (typeof value === 'number' && value >= lowest && value <= highest) return Math.round(value);
  throw malformed(`the ${key} in a Snapcast message is not a number from ${lowest} to ${highest}`);
}

const textOf = (value: unknown): string => (typeof value === 'string' ? value : '');

const loudnessIn = (json: Record<string, unknown>): Loudness => ({
  volume: numberIn(json, 'volume', 0, 100),
  muted: json.muted === true,
});

/** Undefined for a type that we have no use for. */
function parseBody(type: number, fields: Fields): Body | undefined {
  switch (type) {
    case TYPE.codec:
      return { kind: 'codec', codec: fields.sized().toString(), header: fields.sized() };
    case TYPE.chunk:
      return { kind: 'chunk', timeMs: fields.time(), payload: fields.sized() };
    case TYPE.settings: {
      const json = fields.json();
      const latency = numberIn(json, 'latency', -MAX_DELAY_MS, MAX_DELAY_MS);
      return { kind: 'settings', ...loudnessIn(json), latency, bufferMs: numberIn(json, 'bufferMs', 0, MAX_DELAY_MS) };
    }
    case TYPE.time:
      return { kind: 'time', transitMs: fields.time() };
    case TYPE.hello: {
      const { ID, MAC, HostName, Instance } = fields.json();
      const machine = textOf(ID) || textOf(MAC) || textOf(HostName);
      if (!machine) throw malformed('a Snapcast client has no id');
      const id = typeof Instance === 'number' && Instance > 1 ? `${machine}#${Instance}` : machine;
      return { kind: 'hello', id, hostName: textOf(HostName) };
    }
    case TYPE.clientInfo:
      return { kind: 'clientInfo', ...loudnessIn(fields.json()) };
    case TYPE.error:
      fields.take(4);
      return { kind: 'error', text: fields.sized().toString() };
    default:
      return undefined;
  }
}

/** Later versions may add types, but one above this is taken for another protocol. */
const HIGHEST_TYPE = 255;

/** Cuts the bytes of a connection into messages. After a failure the connection is of no more use. */
export class MessageReader {
  private readonly held = new ByteBuffer();

  constructor(private readonly maxBodyBytes: number) {}

  *read(bytes: Uint8Array): Generator<Message> {
    this.held.append(bytes);
    const all = this.held.bytes;
    let at = 0;
    while (at + HEADER_BYTES <= all.length) {
      const [type, size] = [all.readUInt16LE(at), all.readUInt32LE(at + 22)];
      if (type > HIGHEST_TYPE) throw malformed("this is not Snapcast's stream protocol");
      if (size > this.maxBodyBytes) {
        throw malformed(`a Snapcast message of ${size} bytes is over the limit of ${this.maxBodyBytes}`);
      }
      const end = at + HEADER_BYTES + size;
      if (end > all.length) break;
      const body = parseBody(type, new Fields(Buffer.from(all.subarray(at + HEADER_BYTES, end))));
      if (body) yield { id: all.readUInt16LE(at + 2), sentMs: timeAt(all, at + 6), body };
      at = end;
    }
    if (at > 0) this.held.drop(at);
  }
}
