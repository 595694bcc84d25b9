// The messages of /dev/fuse, version 7.31, as <linux/fuse.h> lays them out on a little-endian machine.

import { constants } from 'node:fs';
import type { Attributes } from '../served-tree';
import type { Readiness } from '../tree';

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
export const EMPTY = Buffer.alloc(0);

const IN_HEADER_BYTES = 40;
const OUT_HEADER_BYTES = 16;
/** The size of fuse_write_in, which the data follows. */
export const WRITE_IN_BYTES = 40;
/** The size of fuse_create_in, which the name follows. */
export const CREATE_IN_BYTES = 16;

const PAGE_BYTES = 4096;
const MAX_WRITE_BYTES = 32 * PAGE_BYTES;
/** The kernel refuses a read into less than the largest request. */
export const MAX_REQUEST_BYTES = MAX_WRITE_BYTES + PAGE_BYTES;

const INIT = { ATOMIC_O_TRUNC: 1 << 3, BIG_WRITES: 1 << 5, PARALLEL_DIROPS: 1 << 18, MAX_PAGES: 1 << 22 };
const FOPEN = { DIRECT_IO: 1 << 0, NONSEEKABLE: 1 << 2, STREAM: 1 << 4 };

const FATTR = { MODE: 1 << 0, UID: 1 << 1, GID: 1 << 2, SIZE: 1 << 3, HANDLE: 1 << 6 };
const POLL = { IN: 0x41, OUT: 0x104 };
const NOTIFY_POLL = 1;
export const RENAME_NOREPLACE = 1;

export interface Request {
  readonly opcode: Opcode;
  readonly unique: bigint;
  readonly node: number;
  readonly uid: number;
  readonly pid: number;
  readonly body: Buffer;
}

/** What a SETATTR asks for, but for times. What is to stay as it is, is undefined. */
export interface Change {
  readonly mode?: number;
  readonly uid?: number;
  readonly gid?: number;
  readonly size?: number;
  /** The open file, for an ftruncate. */
  readonly handle?: number;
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
    uid: message.readUInt32LE(24),
    pid: message.readUInt32LE(32),
    body: message.subarray(IN_HEADER_BYTES),
  };
}

/** Each name ends in a NUL. */
export const namesIn = (bytes: Buffer): string[] => bytes.toString().split('\0');

/** The flags of open(2), as they are now, for the requests that have them. */
export function openFlagsIn({ opcode, body }: Request): number {
  if (opcode === Opcode.READ || opcode === Opcode.WRITE) return body.readUInt32LE(32);
  return opcode === Opcode.OPEN || opcode === Opcode.CREATE ? body.readUInt32LE(0) : 0;
}

export function parseChange(body: Buffer): Change {
  const given = (bit: number, value: number): number | undefined => (body.readUInt32LE(0) & bit ? value : undefined);
  return {
    handle: given(FATTR.HANDLE, read64(body, 8)),
    size: given(FATTR.SIZE, read64(body, 16)),
    mode: given(FATTR.MODE, body.readUInt32LE(68)),
    uid: given(FATTR.UID, body.readUInt32LE(76)),
    gid: given(FATTR.GID, body.readUInt32LE(80)),
  };
}

export function parseRename({ opcode, body }: Request): { newParent: number; flags: number; names: string[] } {
  const hasFlags = opcode === Opcode.RENAME2;
  return {
    newParent: read64(body, 0),
    flags: hasFlags ? body.readUInt32LE(8) : 0,
    names: namesIn(body.subarray(hasFlags ? 16 : 8)),
  };
}

export function reply(unique: bigint, errno: number, body: Uint8Array = EMPTY): Buffer {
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

const typeBits = (isDirectory: boolean): number => (isDirectory ? constants.S_IFDIR : constants.S_IFREG);

/** A fuse_attr, after `at` bytes of zeros. Those hold the timeouts, so the kernel caches nothing. */
function withAttributes(at: number, attributes: Attributes, gid: number): Buffer {
  const { inode, size, modifiedSeconds, isDirectory, permissions, uid } = attributes;
  const out = Buffer.alloc(at + 88);
  const [blocks, time] = [Math.ceil(size / 512), modifiedSeconds];
  [inode, size, blocks, time, time, time].forEach((value, i) => write64(out, value, at + 8 * i));
  // One link, for a directory, tells find that the count says nothing of its subdirectories.
  const words = [typeBits(isDirectory) | permissions, 1, uid, gid, 0, PAGE_BYTES];
  words.forEach((value, i) => out.writeUInt32LE(value, at + 60 + 4 * i));
  return out;
}

export const attrOut = (attributes: Attributes, gid: number): Buffer => withAttributes(16, attributes, gid);

export function entryOut(node: number, attributes: Attributes, gid: number): Buffer {
  const out = withAttributes(40, attributes, gid);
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

export const pollOut = ({ readable, writable }: Readiness): Buffer =>
  writeOut((readable ? POLL.IN : 0) | (writable ? POLL.OUT : 0));

/** A notification is a reply to no request, with its code in the place of the negated errno. */
export const pollWakeup = (kernelHandle: bigint): Buffer =>
  reply(0n, -NOTIFY_POLL, new Uint8Array(BigUint64Array.of(kernelHandle).buffer));

export function statfsOut(): Buffer {
  const out = Buffer.alloc(80);
  // The block size, the longest name and the fragment size.
  [PAGE_BYTES, 255, PAGE_BYTES].forEach((value, i) => out.writeUInt32LE(value, 40 + 4 * i));
  return out;
}

/** `nextOffset` is what the kernel gives back to read on after this entry. */
export function directoryEntry(name: string, inode: number, isDirectory: boolean, nextOffset: number): Buffer {
  const length = Buffer.byteLength(name);
  const out = Buffer.alloc(24 + Math.ceil(length / 8) * 8);
  write64(out, inode, 0);
  write64(out, nextOffset, 8);
  out.writeUInt32LE(length, 16);
  out.writeUInt32LE(typeBits(isDirectory) >> 12, 20);
  out.write(name, 24);
  return out;
}
