// The messages of 9P2000, as section 5 of the Plan 9 manual lays them out: size[4] type[1] tag[2], then the fields.

import type { Attributes } from '../served-tree';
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

export const OPEN = {
  READ: 0,
  WRITE: 1,
  EXEC: 3,
  ACCESS_MASK: 3,
  TRUNCATE: 0x10,
  REMOVE_ON_CLOSE: 0x40,
  APPEND: 0x80,
} as const;

const QID_DIRECTORY = 0x80;
export const MODE_DIRECTORY = 0x80000000;

/** What a Twstat asks for, but for times. What is to stay as it is, is undefined. */
export interface StatChange {
  readonly mode?: number;
  readonly size?: number;
  readonly name?: string;
  readonly owner?: string;
}

export interface Creation {
  readonly fid: number;
  readonly name: string;
  readonly permissions: number;
  readonly mode: number;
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
  | { readonly type: Type.Twstat; readonly fid: number; readonly change: StatChange }
  | ({ readonly type: Type.Tcreate } & Creation)
  | { readonly type: Type.Tclunk | Type.Tremove | Type.Tstat; readonly fid: number };

function parseStatChange(outer: Fields): StatChange {
  const stat = new Fields(outer.bytes(outer.u16()));
  // The size, type, dev and qid. A field that is to stay as it is has every bit set, or is an empty string.
  stat.bytes(21);
  const mode = stat.u32();
  stat.bytes(8);
  const size = stat.u64();
  const [name, user, group] = [stat.text(), stat.text(), stat.text()];
  return {
    mode: mode === 0xffffffff ? undefined : mode,
    size: size === 2 ** 64 ? undefined : size,
    name: name || undefined,
    owner: user || group || undefined,
  };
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
      return { type, fid: fields.u32(), change: parseStatChange(fields) };
    case Type.Tcreate:
      return { type, fid: fields.u32(), name: fields.text(), permissions: fields.u32(), mode: fields.u8() };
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

export function qid({ isDirectory, inode }: Attributes): Buffer {
  return Buffer.concat([integer(isDirectory ? QID_DIRECTORY : 0, 1), u32(0), integer(inode, 8)]);
}

export function stat(name: string, attributes: Attributes, owner: string): Buffer {
  const mode = attributes.permissions + (attributes.isDirectory ? MODE_DIRECTORY : 0);
  const time = u32(attributes.modifiedSeconds);
  const numbers = [u16(0), u32(0), qid(attributes), u32(mode), time, time, integer(attributes.size, 8)];
  return counted(Buffer.concat([...numbers, ...[name, owner, owner, owner].map(text)]));
}

export function message(type: number, tag: number, fields: readonly Uint8Array[]): Buffer {
  const whole = Buffer.concat([Buffer.alloc(HEADER_BYTES), ...fields]);
  whole.writeUInt32LE(whole.length, 0);
  whole.writeUInt8(type, 4);
  whole.writeUInt16LE(tag, 5);
  return whole;
}
