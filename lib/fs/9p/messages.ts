// The messages of 9P2000, as section 5 of the Plan 9 manual lays them out: size[4] type[1] tag[2], then the fields.

import { FileError } from '../tree';

/** The reply to each is the next number. */
export enum Type {
  Tversion = 100,
  Tauth = 102,
  Tattach = 104,
  Tflush = 108,
  Twalk = 110,
  Topen = 112,
  Tcreate = 114,
  Tread = 116,
  Twrite = 118,
  Tclunk = 120,
  Tremove = 122,
  Tstat = 124,
  Twstat = 126,
}

export const RERROR = 107;

export const HEADER_BYTES = 7;
/** What a read or a write may take up besides its data. */
export const IO_HEADER_BYTES = 24;
const MAX_WALK_NAMES = 16;
export const NO_FID = 0xffffffff;

export const OPEN = { READ: 0, WRITE: 1, EXEC: 3, ACCESS_MASK: 3, TRUNCATE: 0x10, REMOVE_ON_CLOSE: 0x40 } as const;

const QID_DIRECTORY = 0x80;
const MODE_DIRECTORY = 0x80000000;

export interface Qid {
  readonly isDirectory: boolean;
  readonly path: number;
}

export interface Stat {
  readonly qid: Qid;
  readonly permissions: number;
  readonly timeSeconds: number;
  readonly name: string;
  readonly owner: string;
}

/** Reads the fields of a message in turn. One that runs past the end is a protocol error. */
class Fields {
  private at = 0;

  constructor(private readonly body: Buffer) {}

  bytes(count: number): Buffer {
    if (count > this.body.length - this.at) throw new FileError('EPROTO', 'the message ends inside a field');
    return this.body.subarray(this.at, (this.at += count));
  }

  u8(): number {
    return this.bytes(1).readUInt8();
  }

  u16(): number {
    return this.bytes(2).readUInt16LE();
  }

  u32(): number {
    return this.bytes(4).readUInt32LE();
  }

  u64(): number {
    return Number(this.bytes(8).readBigUInt64LE());
  }

  text(): string {
    return this.bytes(this.u16()).toString();
  }
}

export type Request =
  | { readonly type: Type.Tversion; readonly msize: number; readonly version: string }
  | { readonly type: Type.Tauth }
  | { readonly type: Type.Tattach; readonly fid: number; readonly afid: number; readonly uname: string }
  | { readonly type: Type.Tflush; readonly oldtag: number }
  | { readonly type: Type.Twalk; readonly fid: number; readonly newfid: number; readonly names: readonly string[] }
  | { readonly type: Type.Topen; readonly fid: number; readonly mode: number }
  | { readonly type: Type.Tread; readonly fid: number; readonly offset: number; readonly count: number }
  | { readonly type: Type.Twrite; readonly fid: number; readonly offset: number; readonly data: Buffer }
  | { readonly type: Type.Twstat; readonly fid: number; readonly changesIdentity: boolean }
  | { readonly type: Type.Tcreate | Type.Tclunk | Type.Tremove | Type.Tstat; readonly fid: number };

/** Whether a Twstat asks for more than a new length or time. */
function parseStatChange(outer: Fields): boolean {
  const stat = new Fields(outer.bytes(outer.u16()));
  // The size, type, dev and qid. A field that is to stay as it is has every bit set, or is an empty string.
  stat.bytes(21);
  const mode = stat.u32();
  stat.bytes(16);
  const [name, owner, group] = [stat.text(), stat.text(), stat.text()];
  return mode !== 0xffffffff || name + owner + group !== '';
}

export function parseRequest(type: Type, body: Buffer): Request {
  const fields = new Fields(body);
  switch (type) {
    case Type.Tversion:
      return { type, msize: fields.u32(), version: fields.text() };
    case Type.Tauth:
      return { type };
    case Type.Tattach:
      return { type, fid: fields.u32(), afid: fields.u32(), uname: fields.text() };
    case Type.Tflush:
      return { type, oldtag: fields.u16() };
    case Type.Twalk: {
      const [fid, newfid, count] = [fields.u32(), fields.u32(), fields.u16()];
      if (count > MAX_WALK_NAMES) throw new FileError('EPROTO', `a walk of ${count} names`);
      return { type, fid, newfid, names: Array.from({ length: count }, () => fields.text()) };
    }
    case Type.Topen:
      return { type, fid: fields.u32(), mode: fields.u8() };
    case Type.Tread:
      return { type, fid: fields.u32(), offset: fields.u64(), count: fields.u32() };
    case Type.Twrite:
      return { type, fid: fields.u32(), offset: fields.u64(), data: fields.bytes(fields.u32()) };
    case Type.Twstat:
      return { type, fid: fields.u32(), changesIdentity: parseStatChange(fields) };
    case Type.Tcreate:
    case Type.Tclunk:
    case Type.Tremove:
    case Type.Tstat:
      return { type, fid: fields.u32() };
    default:
      throw new FileError('EPROTO', 'no such request');
  }
}

/** For the trace. */
export function describeFields(request: Request): string {
  return Object.entries(request)
    .filter(([name]) => name !== 'type')
    .map(([name, value]) => (Buffer.isBuffer(value) ? ` count ${value.length}` : ` ${name} ${JSON.stringify(value)}`))
    .join('');
}

function integer(value: number, sizeInBytes: number): Buffer {
  const bytes = Buffer.alloc(sizeInBytes);
  bytes.writeUIntLE(value, 0, Math.min(sizeInBytes, 6));
  return bytes;
}

export const u16 = (value: number): Buffer => integer(value, 2);
export const u32 = (value: number): Buffer => integer(value, 4);

/** Bytes after their count, which is how a string and a stat are both sent. */
export const counted = (bytes: Buffer): Buffer => Buffer.concat([u16(bytes.length), bytes]);
export const text = (value: string): Buffer => counted(Buffer.from(value));

export function qid({ isDirectory, path }: Qid): Buffer {
  return Buffer.concat([integer(isDirectory ? QID_DIRECTORY : 0, 1), u32(0), integer(path, 8)]);
}

export function stat({ qid: id, permissions, timeSeconds, name, owner }: Stat): Buffer {
  const mode = permissions + (id.isDirectory ? MODE_DIRECTORY : 0);
  const numbers = [u16(0), u32(0), qid(id), u32(mode), u32(timeSeconds), u32(timeSeconds), integer(0, 8)];
  return counted(Buffer.concat([...numbers, ...[name, owner, owner, owner].map(text)]));
}

export function message(type: number, tag: number, fields: readonly Uint8Array[]): Buffer {
  const whole = Buffer.concat([Buffer.alloc(HEADER_BYTES), ...fields]);
  whole.writeUInt32LE(whole.length, 0);
  whole.writeUInt8(type, 4);
  whole.writeUInt16LE(tag, 5);
  return whole;
}
