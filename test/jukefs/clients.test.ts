// The real clients of MPD, and clients that misbehave.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { garbage } from '../decode/inputs';
import { mpdClient, scanned, startJukefs, tagged } from '../support/jukefs';
import { newFolder } from '../support/mixfs';
import { freePort } from '../support/network';
import { runProgram, scratchFile, theirPath, theirs } from '../support/run';
import { until } from '../support/sound';
import { ARMY, FREDDIE, LONG, smallLibrary, SO_WHAT } from './music';

const COVER = garbage(20_000);

const PYTHON = `
import mpd, sys
client = mpd.MPDClient()
client.connect(sys.argv[1])
client.clear()
client.command_list_ok_begin()
client.findadd('(artist == "Miles Davis")')
client.addid('${ARMY}', 0)
client.status()
print(client.command_list_end()[2]['playlistlength'])
print([song['title'] for song in client.playlistinfo()])
print(client.idle('playlist'))
print(client.list('date', 'artist', 'Björk'), client.count('album', 'Kind of Blue'))
client.sticker_set('song', '${ARMY}', 'rating', '8')
print(len(client.albumart('${SO_WHAT}')['binary']), client.readpicture('${FREDDIE}')['type'])
print(client.lsinfo('forged.flac')[0]['title'])
try:
    client.play(99)
except mpd.CommandError as error:
    print(error)
`;

test('clients', async (t) => {
  const music = smallLibrary({
    'Miles/Blue/cover.png': COVER,
    'forged.flac': tagged(LONG, ['TITLE=x\nOK\nfile: y\rz', 'OK=1', 'BINARY=9']),
    'new\nOK\n.flac': LONG,
  });
  const picture = `3|image/png||1x1x24|${scratchFile(COVER)}`;
  theirs('metaflac', [`--import-picture-from=${picture}`, join(music, FREDDIE)]);
  const port = await freePort();
  const juke = await startJukefs(t, music, { device: 'null', args: ['-D', '--mpd', port] });
  const env = { MPD_HOST: juke.socket, LC_ALL: 'C.UTF-8' };

  await t.test('mpc', async () => {
    const mpc = (...words) => theirs('mpc', words, { env }).toString();
    mpc('update', '--wait');
    assert.equal(mpc('search', 'any', 'miles'), `${SO_WHAT}\n${FREDDIE}\n`);
    assert.equal(mpc('ls'), 'forged.flac\nnew\\nOK\\n.flac\nBjörk\nMiles\n');
    assert.deepEqual(theirs('mpc', ['readpicture', FREDDIE], { env }), COVER);
    mpc('add', 'Miles');
    assert.match(mpc('play'), /^Miles Davis - So What\n\[playing\] #1\/2 +0:0\d\/5:00/);
    // The fill's entries do not shift what is put in by position.
    await juke.ctl('fill on');
    mpc('insert', ARMY);
    assert.deepEqual((await juke.queued()).slice(0, 3), [SO_WHAT, ARMY, FREDDIE]);
    await juke.ctl('fill off');
    for (const line of ['crop', 'pause', 'seek 50%', 'volume 30', 'crossfade 2', 'replaygain album', 'save one']) {
      mpc(...line.split(' '));
    }
    await juke.reaches({ entries: '1', state: 'pause', position: '150.000', volume: '30', replaygain: 'album' });
    assert.deepEqual(await juke.lines('playlists/one'), [SO_WHAT]);
    assert.match(mpc('stats'), /^Artists: +2\nAlbums: +1\nSongs: +5\n/);
    assert.match(mpc('outputs'), /^Output 1 \(null\) is enabled/);
  });

  await t.test('python3-mpd', async () => {
    assert.deepEqual(theirs('python3', ['-c', PYTHON, juke.socket], { env }).toString().split('\n'), [
      '3',
      "['Army of Me', 'So What', 'Freddie']",
      "['playlist']",
      "[{'date': '1995-04-21'}] {'songs': '2', 'playtime': '600'}",
      '20000 image/png',
      'x OK file: y z',
      '[2@0] {play} Bad song index',
      '',
    ]);
    assert.equal((await juke.fields(`tracks/${ARMY}`)).rating, '8');
  });

  await t.test('ncmpcpp', async (t) => {
    const [home, tracedBefore] = [newFolder(), juke.server.stderr().length];
    const options = { env: { ...env, HOME: home, XDG_CONFIG_HOME: home, TERM: 'xterm', TMUX: undefined } };
    const tmux = (...words) => runProgram(theirPath('tmux'), ['-u', '-S', join(home, 'tmux'), ...words], options);
    const shows = (pattern) => until(`it shows ${pattern}`, () => pattern.test(tmux('capture-pane', '-p').stdout));
    t.after(() => tmux('kill-server'));
    tmux('new-session', '-d', '-x', 120, '-y', 30, theirPath('ncmpcpp'));
    await shows(/Army of Me[^]*So What[^]*Freddie/);
    tmux('send-keys', 'Down', 'Enter');
    await juke.reaches({ state: 'play', track: SO_WHAT });
    await juke.ctl('next');
    await shows(/Playing: .*Freddie/);
    for (const [key, pattern] of [
      ['2', /\[Miles\]/],
      ['4', /Björk[^]*Miles Davis/],
      ['5', /one .*So What/],
      ['7', /null/],
    ]) {
      tmux('send-keys', key);
      await shows(pattern);
    }
    assert.doesNotMatch(juke.server.stderr().slice(tracedBefore), /mpd -> .* ACK/);
  });

  await t.test('random mode plays each entry once, and a priority first', async () => {
    const client = await juke.client();
    for (const request of ['clear', 'add ""', 'add ""', 'random 1', 'play 3', 'prio 9 7']) await client.fields(request);
    const order = [];
    for (let status; (status = await client.fields('status')).state === 'play'; await client.fields('next')) {
      order.push(Number(status.song));
    }
    assert.deepEqual(
      [order.slice(0, 2), order.toSorted()],
      [
        [3, 7],
        [0, 1, 2, 3, 4, 5, 6, 7, 8, 9],
      ],
    );
  });

  await t.test('no tag or name forges a reply', async () => {
    const client = await juke.client();
    for (const request of ['listallinfo', 'list title', 'readcomments forged.flac', 'count group title']) {
      const lines = await client.ask(request);
      assert.deepEqual(
        lines.filter((line) => /^(OK|file: y|binary)|\r/.test(line)),
        ['OK'],
        request,
      );
    }
  });

  await t.test('one that never reads holds up no one, and gets all its replies when it does', async () => {
    const ROUNDS = 1500;
    const deaf = connect(juke.socket).pause();
    deaf.end('listallinfo\n'.repeat(ROUNDS));
    const client = await juke.client();
    await client.fields('rescan');
    await scanned(client);
    await juke.ctl('stop');
    assert.equal(
      Buffer.concat(await deaf.toArray())
        .toString()
        .match(/^OK$/gm).length,
      ROUNDS,
    );
  });

  await t.test('lines, lists and clients have limits', async () => {
    for (const request of [
      `ping ${'x'.repeat(20_000)}`,
      `command_list_begin\n${`add "${'x'.repeat(1000)}"\n`.repeat(2200)}command_list_end`,
      'POST / HTTP/1.1\nclear',
      'idle message\nclear',
    ]) {
      assert.deepEqual(await (await juke.client()).ask(request), []);
    }
    assert.notDeepEqual(await juke.queued(), []);
    const [refusal] = await (await juke.client()).ask(`find "${'(!'.repeat(5000)}"`);
    assert.match(refusal, /^ACK \[2@0\] {find} The expression is nested/);

    const crowd = await Promise.all(Array.from({ length: 70 }, () => mpdClient(t, port)));
    assert.equal(crowd.filter(({ greeting }) => greeting).length, 64);
    await (await juke.client()).fields('ping');
    await once(crowd.find(({ greeting }) => greeting).socket.end(), 'close');
    await until('there is room again', async () => (await mpdClient(t, port)).greeting);
  });
});
