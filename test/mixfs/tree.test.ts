// The FUSE and 9P servers on a tree with directories and stored files. It is served by this process, so each client is another.

import assert from 'node:assert/strict';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { serveTree } from '../../dist/lib/fs/service';
import { controlFile } from '../../dist/lib/fs/control-file';
import { fixedDirectory } from '../../dist/lib/fs/tree';
import { attach, str, T, u16, u32, u64, u8 } from '../support/9p';
import { start } from '../support/background';
import { newFolder, succeeds } from '../support/mixfs';
import { theirPath } from '../support/run';

function storedFile(name, record) {
  const resize = (size) => void (record.bytes = Buffer.concat([record.bytes], size));
  return {
    name,
    isStream: false,
    size: record.bytes.length,
    mode: record.mode,
    chmod: (mode) => (record.mode = mode),
    open({ truncates, appends }) {
      if (truncates) resize(0);
      return {
        read: async (offset, count) => record.bytes.subarray(offset, offset + count),
        async write(offset, bytes) {
          const at = appends ? record.bytes.length : offset;
          resize(Math.max(record.bytes.length, at + bytes.length));
          record.bytes.set(bytes, at);
          return bytes.length;
        },
        truncate: resize,
        flush: async () => undefined,
        close: () => undefined,
      };
    },
  };
}

function storingDirectory(name) {
  const records = new Map();
  const lookup = (file) => records.get(file) && storedFile(file, records.get(file));
  return {
    name,
    lookup,
    list: () => [...records.keys()].map(lookup),
    create: (file, mode) => records.set(file, { bytes: Buffer.alloc(0), mode }) && lookup(file),
    remove: (file) => records.delete(file),
    rename: (from, to) => records.set(to, records.get(from)).delete(from),
  };
}

const echo = (name) => controlFile(name, { status: ({ uid, pid }) => [`${name} ${uid} ${pid}`] });
const MANY = Array.from({ length: 3000 }, (_, i) => `tune é ${i}`);

async function serve(t) {
  const root = fixedDirectory('/', [
    storingDirectory('a'),
    storingDirectory('b'),
    { name: 'any', list: () => [...MANY, 'no/name'].map(echo), lookup: echo },
  ]);
  const [folder, steps] = [newFolder(), []];
  t.after(() => steps.reverse().forEach((undo) => undo()));
  const { uid, gid, username: name } = userInfo();
  const settings = { typeName: 'testfs', mountPoint: join(folder, 'mnt'), serviceName: join(folder, '9p') };
  await serveTree(
    { ...settings, owner: { uid, gid, name }, variables: {}, atEnd: (undo) => steps.push(undo) },
    () => root,
  );
  const shell = async (script) =>
    String(await succeeds(start(theirPath('bash'), ['-ec', `umask 022; cd mnt; ${script}`], { cwd: folder })));
  return { shell, socket: settings.serviceName };
}

test('files are made, edited, renamed and removed by ordinary tools', async (t) => {
  const { shell } = await serve(t);
  const cases = [
    ['echo one >a/f; echo two >>a/f; cat a/f; stat -c "%s %a" a/f', 'one\ntwo\n8 644\n'],
    ['printf X | dd of=a/f bs=1 seek=4 conv=notrunc status=none; tail -c 4 a/f', 'Xwo\n'],
    ['truncate -s 3 a/f; cat a/f; perl -e \'truncate "a/f", 2\'; cat a/f', 'oneon'],
    ['chmod 640 a/f; sed -i s/on/off/ a/f; ls -A a; cat a/f; stat -c %a a/f', 'f\noff640\n'],
    ['echo new >a/g; mv -n a/g a/f || true; cat a/f; exec 3<a/g; mv a/g a/f; cat a/f - <&3; ls a', 'offnew\nnew\nf\n'],
    ['mv a/f b/h; ls a; cat b/h; exec 3<b/h; rm b/h; ls b; cat <&3', 'new\nnew\n'],
    ['cd a; ls ../a .. >/dev/null; basename "$(/bin/pwd)"', 'a\n'],
    ['ls -f any | wc -l; find . -type d | sort', `${MANY.length + 2}\n.\n./a\n./any\n./b\n`],
    ['read -r line <"any/not listed"; [ "$line" = "not listed $UID $$" ]; [ ! -w any/x ]', ''],
    [
      'for c in "tee any/x" "rm -f any/x" "mkdir a/d" "touch c"; do $c </dev/null 2>&1 | sed "s/.*: //"; done',
      `Permission denied\n${'Operation not permitted\n'.repeat(3)}`,
    ],
  ];
  for (const [script, expected] of cases) assert.equal(await shell(script), expected, script);
});

test('9P walks, lists, creates, changes and removes in the same tree', async (t) => {
  const { shell, socket } = await serve(t);
  const client = await attach(t, socket);
  const change = (fid, { mode = 0xffffffff, size = -1, name = '' }) => {
    const fields = Buffer.concat([
      Buffer.alloc(19, 0xff),
      u32(mode),
      u64(-1),
      u64(size),
      ...[name, '', '', ''].map(str),
    ]);
    return client.call(T.wstat, u32(fid), u16(fields.length + 2), u16(fields.length), fields);
  };
  const fid = await client.walk('b', '..', 'a');
  await client.call(T.create, u32(fid), str('f'), u32(0o600), u8(1));
  await client.writeAll(fid, Buffer.from('hello'));
  await client.call(T.write, u32(fid), u64(1), u32(1), Buffer.from('a'));
  await change(fid, { mode: 0o644, size: 4, name: 'g' });
  assert.equal(await shell('stat -c "%n %a" a/*; cat a/g'), 'a/g 644\nhall');
  for (const [name, error] of [
    ['g', 'File exists'],
    ['x/y', 'Invalid argument'],
    ['..', 'Invalid argument'],
  ]) {
    assert.equal((await client.send(T.create, u32(await client.walk('a')), str(name), u32(0o600), u8(1))).error, error);
  }
  await client.call(T.remove, u32(fid));
  assert.equal(await shell('ls a'), '');

  const [directory, names] = [await client.open('any', 0), []];
  for (let offset = 0, stats; (stats = await client.read(directory, offset)).length > 0; offset += stats.length) {
    for (let at = 0; at < stats.length; at += 2 + stats.readUInt16LE(at)) {
      names.push(stats.toString('utf8', at + 43, at + 43 + stats.readUInt16LE(at + 41)));
    }
  }
  assert.deepEqual(names, MANY);
  const unlisted = await client.walk('any', 'who');
  await client.call(T.open, u32(unlisted), u8(0));
  assert.equal(String(await client.read(unlisted)), `who ${process.getuid()} ${process.pid}\n`);
  client.socket.destroy();
});
