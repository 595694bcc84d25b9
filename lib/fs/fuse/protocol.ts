// The messages of /dev/fuse, version 7.31, as <linux/fuse.h> lays them out on a little-endian machine.

import { NO_BYTES } from '../../pcm/format';

export enum Opcode {
  LOOKUP = 1,
  FORGET = 2,
  GETATTR = 3,
  SETATTR = 4,
  SYMLINK = 6,
  MKNOD = 8,
  MKDIR = 9,
  UNLINK = 10,
  RMDIR = 11,
  RENAME = 12,
  LINK = 13,
  OPEN = 14,
  READ = 15,
  WRITE = 16,
  STATFS = 17,
  RELEASE = 18,
  FSYNC = 20,
  GETXATTR = 22,
  LISTXATTR = 23,
  FLUSH = 25,
  INIT = 26,
  OPENDIR = 27,
  READDIR = 28,
  RELEASEDIR = 29,
  ACCESS = 34,
  CREATE = 35,
  INTERRUPT = 36,
  DESTROY = 38,
  IOCTL = 39,
  POLL = 40,
  BATCH_FORGET = 42,
  RENAME2 = 45,
}

export const ROOT_NODE = 1;

const IN_HEADER_BYTES = 40;
const OUT_HEADER_BYTES = 16;
/** The size of fuse_write_in, which the data follows. */
export const WRITE_IN_BYTES = 40;

const PAGE_BYTES = 4096;
const MAX_WRITE_BYTES = 32 * PAGE_BYTES;
/** The kernel refuses a read into less than the largest request. */
export const MAX_REQUEST_BYTES = MAX_WRITE_BYTES + PAGE_BYTES;

const INIT = { ATOMIC_O_TRUNC: 1 << 3, BIG_WRITES: 1 << 5, PARALLEL_DIROPS: 1 << 18, MAX_PAGES: 1 << 22 };
const FOPEN = { DIRECT_IO: 1 << 0, NONSEEKABLE: 1 << 2, STREAM: 1 << 4 };

/** The bits of SETATTR that ask for a new mode, owner or group. */
export const FATTR_OWNERSHIP = 0b111;

export interface Request {
  readonly opcode: Opcode;
  readonly unique: bigint;
  readonly node: number;
  readonly pid: number;
  readonly body: Buffer;
}

export interface Attributes {
  readonly inode: number;
  readonly mode: number;
  readonly links: number;
  readonly uid: number;
  readonly gid: number;
  readonly timeSeconds: number;
}

/** For the 64-bit fields whose values stay far below 2^53. */
export const read64 = (bytes: Buffer, at: number): number =>
  bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;

function write64(bytes: Buffer, value: number, at: number): void {
  bytes.writeUIntLE(value, at, 6);
}

export function parseRequest(message: Buffer): Request {
  return {
    opcode: message.readUInt32LE(4),
    unique: message.readBigUInt64LE(8),
    node: read64(message, 16),
    pid: message.readUInt32LE(32),
    body: message.subarray(IN_HEADER_BYTES),
  };
}

export function reply(unique: bigint, errno: number, body: Uint8Array = NO_BYTES): Buffer {
  const message = Buffer.allocUnsafe(OUT_HEADER_BYTES + body.length);
  message.writeUInt32LE(message.length, 0);
  message.writeInt32LE(-errno, 4);
  message.writeBigUInt64LE(unique, 8);
  message.set(body, OUT_HEADER_BYTES);
  return message;
}

export function initOut(offeredFlags: number): Buffer {
  const out = Buffer.alloc(64);
  out.writeUInt32LE(7, 0);
  out.writeUInt32LE(31, 4);
  out.writeUInt32LE(offeredFlags & (INIT.ATOMIC_O_TRUNC | INIT.BIG_WRITES | INIT.PARALLEL_DIROPS | INIT.MAX_PAGES), 12);
  out.writeUInt32LE(MAX_WRITE_BYTES, 20);
  out.writeUInt16LE(MAX_WRITE_BYTES / PAGE_BYTES, 28);
  return out;
}

/** A fuse_attr, after `at` bytes of zeros. Those hold the timeouts, so the kernel caches nothing. */
function withAttributes(at: number, { inode, mode, links, uid, gid, timeSeconds }: Attributes): Buffer {
  const out = Buffer.alloc(at + 88);
  write64(out, inode, at);
  for (const timeAt of [24, 32, 40]) write64(out, timeSeconds, at + timeAt);
  [mode, links, uid, gid, 0, PAGE_BYTES].forEach((value, i) => out.writeUInt32LE(value, at + 60 + 4 * i));
  return out;
}

export const attrOut = (attributes: Attributes): Buffer => withAttributes(16, attributes);

export function entryOut(node: number, attributes: Attributes): Buffer {
  const out = withAttributes(40, attributes);
  write64(out, node, 0);
  return out;
}

export function openOut(handle: number, kind: 'directory' | 'file' | 'stream'): Buffer {
  const flags = { directory: 0, file: FOPEN.DIRECT_IO, stream: FOPEN.DIRECT_IO | FOPEN.NONSEEKABLE | FOPEN.STREAM };
  const out = Buffer.alloc(16);
  write64(out, handle, 0);
  out.writeUInt32LE(flags[kind], 8);
  return out;
}

export function writeOut(count: number): Buffer {
  const out = Buffer.alloc(8);
  out.writeUInt32LE(count, 0);
  return out;
}

export function statfsOut(): Buffer {
  const out = Buffer.alloc(80);
  // The block size, the longest name and the fragment size.
  [PAGE_BYTES, 255, PAGE_BYTES].forEach((value, i) => out.writeUInt32LE(value, 40 + 4 * i));
  return out;
}

/** `nextOffset` is what the kernel gives back to read on after this entry. */
export function directoryEntry(name: string, { inode, mode }: Attributes, nextOffset: number): Buffer {
  const length = Buffer.byteLength(name);
  const out = Buffer.alloc(24 + Math.ceil(length / 8) * 8);
  write64(out, inode, 0);
  write64(out, nextOffset, 8);
  out.writeUInt32LE(length, 16);
  out.writeUInt32LE(mode >> 12, 20);
  out.write(name, 24);
  return out;
}
