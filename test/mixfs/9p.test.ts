import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { attach, dial, frame, NO_FID, ROOT_FID, str, T, u16, u32, u64, u8 } from '../support/9p';
import { startMixfs } from '../support/mixfs';
import { scratchFile, theirs } from '../support/run';
import { assertSameSound, noise, until } from '../support/sound';

/** A stat that changes only the name, if that. */
function statChange(name) {
  const fields = Buffer.concat([Buffer.alloc(39, 0xff), str(name), str(''), str(''), str('')]);
  return Buffer.concat([u16(fields.length + 2), u16(fields.length), fields]);
}

/** Wraps the conversation in TCP on 9P's port, and returns a way to ask tshark about it. */
function capture(conversation, folder) {
  const lines = conversation.map(
    ({ fromServer, message }) => `${fromServer ? 'O' : 'I'} 0 ${message.toString('hex').replace(/../g, '$& ')}\n`,
  );
  const [path, env] = [join(folder, '9p.pcapng'), { HOME: folder }];
  theirs('text2pcap', ['-q', '-D', '-4', '127.0.0.1,127.0.0.2', '-T', '40000,564', scratchFile(lines.join('')), path], {
    env,
  });
  return (filter, ...fields) =>
    String(
      theirs('tshark', ['-n', '-r', path, '-Y', filter, '-T', 'fields', ...fields.flatMap((field) => ['-e', field])], {
        env,
      }),
    )
      .split('\n')
      .slice(0, -1);
}

describe('9P', { concurrency: 3 }, () => {
  test('a stream arrives bit for bit, and the clunk waits until it has played', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 200 });
    const client = await attach(t, mix.socket);
    const [listener, fid] = [await client.open('audio', 0), await client.open('audio', 0x11)];
    assert.equal((await mix.streams())[0].pid, process.pid);
    const [sound, began] = [noise(0.5), performance.now()];
    const first = client.read(listener, 0, 100);
    await client.writeAll(fid, sound);
    await client.clunk(fid);
    assert.ok(performance.now() - began > 500);
    assertSameSound(mix.played(), sound);
    assertSameSound(await first, sound.subarray(0, 100));
  });

  test('writes and a clunk that are sent without waiting keep their order', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 40 });
    const client = await attach(t, mix.socket);
    const [fid, sound] = [await client.open('audio', 1), noise(0.5)];
    for (let at = 0; at < sound.length; at += 7001) client.sendWrite(fid, sound.subarray(at, at + 7001));
    await client.clunk(fid);
    assertSameSound(mix.played(), sound);
  });

  test('it is the same tree as the mount', async (t) => {
    const mix = await startMixfs(t, { devices: ['null'] });
    const client = await attach(t, mix.socket);
    const fid = await client.open('volume', 2);
    await client.writeAll(fid, Buffer.from('mix 33\n'));
    assert.equal((await client.sendWrite(fid, 'mix 1\nmix 333')).error, 'Invalid argument');
    assert.equal((await mix.volume())[1], 'mix 33 33');
    const text = Buffer.concat([await client.read(fid, 0, 10), await client.read(fid, 10)]);
    assert.equal(String(text), `${(await mix.volume()).join('\n')}\n`);
    assert.equal((await client.read(fid, text.length)).length, 0);
  });

  test('a flush ends a waiting read with no reply, and a waiting write with a short count', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 40 });
    const client = await attach(t, mix.socket);
    const fid = await client.open('audio', 2);
    const read = client.send(T.read, u32(fid), u64(0), u32(100));
    await client.call(T.flush, u16(read.tag));
    await mix.control('streams', 'pause 1');
    const sound = noise(0.04);
    const write = client.sendWrite(fid, sound);
    await client.call(T.flush, u16(write.tag));
    const answered = client.conversation.filter(({ fromServer }) => fromServer).map(({ message }) => message[4] - 1);
    assert.deepEqual(answered.slice(-4), [T.open, T.flush, T.write, T.flush]);
    const count = (await write).body.readUInt32LE();
    assert.ok(count > 0 && count < sound.length);
    await mix.control('streams', 'resume 1');
    await client.writeAll(fid, sound.subarray(count));
    await client.clunk(fid);
    assertSameSound(mix.played(), sound);
  });

  test('a hang-up or a new version frees the streams, even with a write waiting', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 40 });
    for (const leave of [
      (client) => client.socket.destroy(),
      (client) => client.call(T.version, u32(8192), str('9P2000')),
    ]) {
      const client = await attach(t, mix.socket);
      const fid = await client.open('audio', 1);
      await mix.control('streams', `pause ${(await mix.streams())[0].id}`);
      client.sendWrite(fid, noise(0.04));
      await client.call(T.stat, u32(fid));
      await leave(client);
      await until('it is freed', async () => (await mix.streams()).length === 0);
    }
  });

  test('versions are agreed on as the manual says', async (t) => {
    const client = await dial(t, (await startMixfs(t)).socket);
    const attaches = async () => !(await client.send(T.attach, u32(0), u32(NO_FID), str(''), str(''))).error;
    assert.equal(await attaches(), false);
    assert.deepEqual(
      await client.call(T.version, u32(8192), str('9P1999')),
      Buffer.concat([u32(8192), str('unknown')]),
    );
    assert.equal(await attaches(), false);
    assert.ok((await client.send(T.version, u32(20), str('9P2000'))).error);
    assert.deepEqual(
      await client.call(T.version, u32(1 << 30), str('9P2000.L')),
      Buffer.concat([u32(32792), str('9P2000')]),
    );
    assert.equal(await attaches(), true);
  });

  test('requests that break the rules are refused, and the conversation goes on', async (t) => {
    const client = await attach(t, (await startMixfs(t)).socket);
    const [reader, writer, volume] = [
      await client.open('audio', 0),
      await client.open('audio', 1),
      await client.walk('volume'),
    ];
    const refusals = [
      ['Bad file descriptor', T.stat, u32(99)],
      ['Bad file descriptor', T.attach, u32(ROOT_FID), u32(NO_FID), str(''), str('')],
      ['Bad file descriptor', T.walk, u32(ROOT_FID), u32(reader), u16(0)],
      ['Bad file descriptor', T.walk, u32(reader), u32(99), u16(0)],
      ['Bad file descriptor', T.open, u32(reader), u8(0)],
      ['Bad file descriptor', T.read, u32(writer), u64(0), u32(1)],
      ['Bad file descriptor', T.read, u32(volume), u64(0), u32(1)],
      ['Bad file descriptor', T.write, u32(reader), u64(0), u32(1), u8(0)],
      ['No such file or directory', T.walk, u32(ROOT_FID), u32(99), u16(1), str('../etc')],
      ['Not a directory', T.walk, u32(volume), u32(99), u16(1), str('..')],
      ['Is a directory', T.open, u32(ROOT_FID), u8(1)],
      ['Permission denied', T.open, u32(volume), u8(0x41)],
      ['Operation not permitted', T.create, u32(ROOT_FID), str('new'), u32(0o666), u8(1)],
      ['Operation not permitted', T.wstat, u32(volume), statChange('renamed')],
      ['Operation not permitted', T.remove, u32(volume)],
      ['Bad file descriptor', T.clunk, u32(volume)],
    ];
    for (const [error, ...message] of refusals)
      assert.equal((await client.send(...message)).error, error, String(message[0]));
    const partial = await client.call(T.walk, u32(ROOT_FID), u32(99), u16(3), ...['..', 'audio', 'x'].map(str));
    assert.equal(partial.readUInt16LE(), 2);
    assert.ok((await client.send(T.stat, u32(99))).error);

    const read = client.send(T.read, u32(reader), u64(0), u32(1));
    client.socket.write(frame(T.stat, read.tag, u32(ROOT_FID)));
    assert.equal((await read).error, 'Protocol error');
    const clones = Array.from({ length: 1100 }, (_, i) => client.send(T.walk, u32(ROOT_FID), u32(100 + i), u16(0)));
    assert.equal((await Promise.all(clones)).at(-1).error, 'Too many open files');
  });

  test("tshark's dissector reads a conversation of every kind of message without complaint", async (t) => {
    const mix = await startMixfs(t, { devices: ['null'], bufferMs: 40, args: ['-D'] });
    const client = await attach(t, mix.socket);
    await client.send(T.auth, u32(50), str('tester'), str(''));
    const root = await client.open('..', 0);
    const listing = await client.read(root);
    assert.equal((await client.read(root, listing.length)).length, 0);
    assert.deepEqual(
      await client.read(root, 0, listing.length - 1),
      listing.subarray(0, listing.lastIndexOf('status') - 43),
    );
    for (const name of ['..', 'audio', 'volume', 'streams']) await client.call(T.stat, u32(await client.walk(name)));
    const audio = await client.open('audio', 2);
    await client.call(T.flush, u16(client.send(T.read, u32(audio), u64(0), u32(100)).tag));
    await client.writeAll(audio, noise(0.05));
    await client.call(T.wstat, u32(audio), statChange(''));
    await client.clunk(audio);
    await client.send(T.create, u32(ROOT_FID), str('new'), u32(0o666), u8(1));
    await client.send(T.remove, u32(root));

    const tshark = capture(client.conversation, mix.folder);
    assert.deepEqual(
      tshark('9p', '9p.msgtype').map(Number),
      client.conversation.map(({ message }) => message[4]),
    );
    assert.deepEqual(tshark('_ws.malformed || _ws.expert.severity >= warning', 'frame.number'), []);
    const stats = ['/\t2147483968\t0x80', 'audio\t384\t0x00', 'volume\t384\t0x00', 'streams\t384\t0x00'];
    assert.deepEqual(tshark('9p.msgtype == 125', '9p.filename', '9p.statmode', '9p.qidtype'), stats);

    await until(
      'the trace has every message',
      () => mix.server.stderr().match(/^9p /gm).length === client.conversation.length,
    );
    assert.match(mix.server.stderr(), /^9p <- Twalk tag \d+ fid 0 newfid \d+ names \["audio"\]$/m);
    assert.match(mix.server.stderr(), /^fuse <- LOOKUP .* name 'streams'\nfuse -> /m);
  });
});
