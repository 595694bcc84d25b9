import assert from 'node:assert/strict';
import { connect, createServer } from 'node:net';
import { test } from 'node:test';
import { start } from '../support/background';
import { ours, scratchFile, theirPath } from '../support/run';
import { assertSameSound, noise, until } from '../support/sound';
import { encoded, failuresOf, folderOf, listen, redirect, serve, startPlayer, wav } from './setting';

const AUTHORIZATION = `Basic ${btoa('source:secret')}`;

async function startIcecast(t) {
  const holder = createServer();
  const port = await listen(t, holder);
  await new Promise((resolve) => holder.close(resolve));
  const folder = folderOf({});
  const owner = process.getuid() === 0 ? '<changeowner><user>nobody</user><group>nogroup</group></changeowner>' : '';
  const config = `<icecast>
    <hostname>127.0.0.1</hostname>
    <limits><sources>4</sources><source-timeout>120</source-timeout><burst-size>400000</burst-size></limits>
    <authentication><source-password>secret</source-password></authentication>
    <listen-socket><port>${port}</port><bind-address>127.0.0.1</bind-address></listen-socket>
    <paths><logdir>${folder}</logdir><webroot>${folder}</webroot><adminroot>${folder}</adminroot></paths>
    <logging><accesslog>-</accesslog><errorlog>-</errorlog><loglevel>4</loglevel></logging>
    <security>${owner}</security>
  </icecast>`;
  const server = start(theirPath('icecast2'), ['-c', scratchFile(config)]);
  t.after(() => server.stop('SIGKILL'));
  const logged = (what, pattern) =>
    until(what, () => {
      assert.ok(server.running(), server.stderr());
      return pattern.test(server.stderr());
    });
  await logged('Icecast listens', /server started/);
  const url = `http://127.0.0.1:${port}`;
  const admin = async (command, query) => {
    const headers = { authorization: AUTHORIZATION };
    const response = await fetch(`${url}/admin/${command}?${new URLSearchParams(query)}`, { headers });
    await response.arrayBuffer();
    return response.status;
  };
  return {
    url,
    server,

    /** Returns the socket that takes the broadcast. */
    async broadcast(mount, type) {
      const socket = connect(port, '127.0.0.1').on('error', () => undefined);
      t.after(() => socket.destroy());
      const headers = [
        `Authorization: ${AUTHORIZATION}`,
        `Content-Type: ${type}`,
        'Ice-Name: Radio 9',
        'Ice-Public: 0',
      ];
      socket.resume().write(`PUT ${mount} HTTP/1.0\r\n${headers.join('\r\n')}\r\n\r\n`);
      await logged('the source is taken', /Source creation complete/);
      await until('it is on the air', async () => (await admin('listclients', { mount })) === 200);
      return socket;
    },

    async setTitle(mount, song) {
      assert.equal(await admin('metadata', { mount, mode: 'updinfo', charset: 'UTF-8', song }), 200);
    },
  };
}

const shows = (player, line) => until(`it shows ${line}`, () => player.stderr().includes(`${line}\n`));

test('MP3, by a redirect: the titles are shown, the sound is whole, and a server that dies is reported', async (t) => {
  const icecast = await startIcecast(t);
  const mp3 = encoded(wav(noise(3)), 'mp3', '-b:a', '320k', '-id3v2_version', 0, '-write_xing', 0);
  const source = await icecast.broadcast('/live', 'audio/mpeg');
  await icecast.setTitle('/live', "Björk - It's Oh So Quiet");
  const url = `${await serve(t, { '/listen': redirect(`${icecast.url}/live`) })}/listen`;
  const player = startPlayer([url]);
  t.after(() => player.stop());
  source.write(mp3.subarray(0, mp3.length / 2));
  await shows(player, "title: Björk - It's Oh So Quiet");
  await icecast.setTitle('/live', 'Next\x1b[2J');
  source.write(mp3.subarray(mp3.length / 2));
  await shows(player, 'title: Next\\x1b[2J');
  await icecast.server.stop('SIGKILL');
  const { lines, status, sound } = await player.ended;
  assert.deepEqual(lines, [
    `playing: ${url}`,
    'station: Radio 9',
    "title: Björk - It's Oh So Quiet",
    'title: Next\\x1b[2J',
    `audioplay: ${url}: the broadcast has ended`,
  ]);
  assert.equal(status, 1);
  assert.ok(sound.length > noise(1.5).length);
  assertSameSound(sound, ours('mp3dec', [], { input: mp3 }).subarray(0, sound.length));
});

for (const format of ['ogg', 'opus', 'oga']) {
  test(`chained ${format}, from Icecast's own M3U: each link's title is shown, and the end is reported`, async (t) => {
    const icecast = await startIcecast(t);
    const links = [1, 2].map((seed) => {
      const tags = ['-metadata', 'artist=Ünï', '-metadata', `title=Song ${seed}`];
      return encoded(wav(noise(0.6, { seed, peak: 9000 })), format, ...tags, '-page_duration', 100000);
    });
    const source = await icecast.broadcast('/live.ogg', 'application/ogg');
    const player = startPlayer([`${icecast.url}/live.ogg.m3u`]);
    t.after(() => player.stop());
    source.write(links[0]);
    await shows(player, 'title: Ünï - Song 1');
    source.write(links[1]);
    await shows(player, 'title: Ünï - Song 2');
    source.end();
    const result = await player.ended;
    const url = `${icecast.url}/live.ogg`;
    const titles = ['title: Ünï - Song 1', 'title: Ünï - Song 2'];
    assert.deepEqual(result.lines.slice(0, -1), [`playing: ${url}`, 'station: Radio 9', ...titles]);
    assert.deepEqual(failuresOf(result), [`${url}.m3u:1: ${url}: the broadcast has ended`]);
    assert.equal(result.status, 1);
    assertSameSound(result.sound, ours('anydec', [], { input: Buffer.concat(links) }));
  });
}

test('a mount that is off the air is reported', async (t) => {
  const { url } = await startIcecast(t);
  const { stderr, status } = await startPlayer([`${url}/none`]).ended;
  assert.match(stderr, /^audioplay: \S+\/none: the server answered 404 .*\n$/);
  assert.equal(status, 1);
});
