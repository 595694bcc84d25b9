// A 9P2000 client for tests, written from the Plan 9 manual apart from the server. It keeps what was said.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';

export const T = {
  version: 100,
  auth: 102,
  attach: 104,
  flush: 108,
  walk: 110,
  open: 112,
  create: 114,
  read: 116,
  write: 118,
  clunk: 120,
  remove: 122,
  stat: 124,
  wstat: 126,
};
export const RERROR = 107;
export const NO_FID = 0xffffffff;
export const ROOT_FID = 0;

const number = (size) => (value) => Buffer.from(new BigUint64Array([BigInt(value)]).buffer, 0, size);
export const [u8, u16, u32, u64] = [1, 2, 4, 8].map(number);
export const str = (text) => Buffer.concat([u16(Buffer.byteLength(text)), Buffer.from(text)]);

export function frame(type, tag, ...fields) {
  const body = Buffer.concat(fields);
  return Buffer.concat([u32(7 + body.length), u8(type), u16(tag), body]);
}

/** Connects, and says nothing yet. */
export async function dial(t, path) {
  const socket = connect(path).on('error', () => undefined);
  t.after(() => socket.destroy());
  const closed = new Promise((resolve) => socket.on('close', resolve));
  await once(socket, 'connect');
  const waiting = new Map();
  let unread = Buffer.alloc(0);
  let [lastTag, lastFid] = [0, ROOT_FID];

  socket.on('data', (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= 4 && unread.length >= unread.readUInt32LE()) {
      const message = unread.subarray(0, unread.readUInt32LE());
      unread = unread.subarray(message.length);
      client.conversation.push({ fromServer: true, message });
      const [type, body] = [message[4], message.subarray(7)];
      waiting.get(message.readUInt16LE(5))?.({
        type,
        body,
        error: type === RERROR ? body.toString('utf8', 2) : undefined,
      });
    }
  });

  const client = {
    socket,
    closed,
    conversation: [],

    /** Sends a request. The promise has its `tag`, and resolves to `{ type, body, error }`. */
    send(type, ...fields) {
      const tag = type === T.version ? 0xffff : ++lastTag;
      const message = frame(type, tag, ...fields);
      client.conversation.push({ fromServer: false, message });
      socket.write(message);
      return Object.assign(new Promise((resolve) => waiting.set(tag, resolve)), { tag });
    },

    /** Sends a request that must succeed, and gives the reply's body. */
    async call(type, ...fields) {
      const reply = await client.send(type, ...fields);
      assert.deepEqual([reply.error, reply.type], [undefined, type + 1]);
      return reply.body;
    },

    async walk(...names) {
      const fid = ++lastFid;
      await client.call(T.walk, u32(ROOT_FID), u32(fid), u16(names.length), ...names.map(str));
      return fid;
    },

    /** Mode 0 reads, 1 writes and 2 does both. */
    async open(name, mode) {
      const fid = await client.walk(name);
      await client.call(T.open, u32(fid), u8(mode));
      return fid;
    },

    read: async (fid, offset = 0, count = 8000) =>
      (await client.call(T.read, u32(fid), u64(offset), u32(count))).subarray(4),
    sendWrite: (fid, bytes) => client.send(T.write, u32(fid), u64(0), u32(bytes.length), Buffer.from(bytes)),
    clunk: (fid) => client.call(T.clunk, u32(fid)),

    async writeAll(fid, bytes, step = 8001) {
      for (let at = 0; at < bytes.length; at += step) {
        const piece = bytes.subarray(at, at + step);
        assert.deepEqual((await client.sendWrite(fid, piece)).body, u32(piece.length));
      }
    },
  };
  return client;
}

/** Connects, agrees on the version, and attaches ROOT_FID. */
export async function attach(t, path) {
  const client = await dial(t, path);
  await client.call(T.version, u32(8192), str('9P2000'));
  await client.call(T.attach, u32(ROOT_FID), u32(NO_FID), str('tester'), str(''));
  return client;
}
