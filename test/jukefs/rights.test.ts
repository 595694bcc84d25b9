// Who may do what: on TCP by password, and on the mount and the socket by uid.

import assert from 'node:assert/strict';
import { chmodSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { mpdClient, quoted, startJukefs } from '../support/jukefs';
import { newFolder } from '../support/mixfs';
import { freePort } from '../support/network';
import { runProgram, scratch, scratchFile, theirPath, theirs } from '../support/run';
import { until } from '../support/sound';
import { ARMY, FREDDIE, LONG, smallLibrary, SO_WHAT } from './music';

const outside = scratchFile(LONG, '.flac');

/** The number of the error, or 0. */
const errorOf = async (client, request) => Number(/^ACK \[(\d+)/.exec((await client.ask(request)).at(-1))?.[1] ?? 0);
const [BAD_PASSWORD, DENIED, MISSING] = [3, 4, 50];

async function assertErrors(client, wanted, ...requests) {
  for (const request of requests) assert.equal(await errorOf(client, request), wanted, request);
}

test('on TCP', async (t) => {
  const music = smallLibrary({
    'sly.m3u': `${outside}\nhttp://127.0.0.1:1/x\n${ARMY}\n`,
    'list.mp3': `#EXTM3U\n${outside}\n`,
  });
  symlinkSync(scratch, join(music, '.away'));
  const port = await freePort();
  const juke = await startJukefs(t, music, { device: 'null', args: ['-D', '--mpd', port] });
  await juke.write('users', 'ann password=open sesame\nbob read,play,remove-any Password = hunter2\n');
  const [guest, ann, bob] = await Promise.all([0, 1, 2].map(() => mpdClient(t, port)));
  await assertErrors(ann, 0, 'password "ann:open sesame"');
  await assertErrors(bob, 0, 'command_list_begin\npassword bob:hunter2\ncommand_list_end');

  await t.test('a guest may read, pick and remove their own, and no more', async () => {
    await juke.add(SO_WHAT);
    await assertErrors(guest, 0, 'status', 'search any miles', `add ${FREDDIE}`, 'delete 1');
    await assertErrors(guest, DENIED, 'delete 0', 'clear', 'play', 'next', 'setvol 1', 'random 1', 'update', 'shuffle');
    await assertErrors(guest, DENIED, `addid ${FREDDIE} 0`, `sticker set song ${FREDDIE} weight 0`, 'disableoutput 0');
    assert.ok((await guest.ask('notcommands')).includes('command: play'));
  });

  await t.test('mpc gives a password with its host', async () => {
    theirs('mpc', ['-h', 'bob:hunter2@127.0.0.1', '-p', port, 'add', ARMY]);
    assert.deepEqual((await juke.rows('queue'))[1].slice(2), ['bob', ARMY]);
    await assertErrors(bob, 0, 'delete 1');
  });

  await t.test('mine, random and any', async () => {
    await juke.ctl('play', 'fill on');
    await assertErrors(ann, DENIED, 'next', 'seekcur 5', 'delete 0', 'play 1', 'move 0 1');
    await assertErrors(ann, 0, `add ${FREDDIE}`, 'move 1 2', 'move 2 1', 'delete 5', 'pause 1', 'setvol 50');
    await assertErrors(guest, DENIED, 'delete 5', 'delete 1');
    await juke.ctl('next');
    await assertErrors(bob, DENIED, 'next');
    await assertErrors(ann, 0, 'next', 'next');
    await assertErrors(bob, 0, 'delete 3');
    await juke.ctl('fill off', 'clear');
  });

  await t.test('under fair, picks take turns', async () => {
    await juke.ctl('fair on');
    for (const client of [ann, ann, ann, bob, bob, guest]) await client.ask(`add ${SO_WHAT}`);
    const users = (await juke.rows('queue')).map(([, , user]) => user);
    assert.deepEqual(users, ['ann', 'bob', 'guest', 'ann', 'bob', 'ann']);
    await juke.ctl('fair off', 'clear');
  });

  await t.test('only the owner names what is outside the music', async () => {
    const name = outside.split('/').at(-1);
    for (const target of [
      outside,
      `file://${outside}`,
      `../../${name}`,
      `.away/${name}`,
      '/no/such',
      'http://127.0.0.1:1/',
    ]) {
      await assertErrors(ann, DENIED, `add ${quoted(target)}`, `playlistadd mine ${quoted(target)}`);
    }
    await assertErrors(ann, MISSING, `readcomments ${outside}`, `albumart ${outside} 0`, `lsinfo ${scratch}`);
    await assertErrors(ann, 0, 'load sly.m3u');
    assert.deepEqual(await juke.queued(), [ARMY]);

    // What the owner wrote in a playlist plays for anyone.
    await juke.write('playlists/owners', `${outside}\n`);
    await assertErrors(ann, 0, 'load owners');
    assert.deepEqual(await juke.queued(), [ARMY, outside]);

    // A playlist that is named as a track is not followed.
    await juke.ctl('clear');
    await assertErrors(ann, 0, 'add list.mp3', 'play');
    await until('it is refused', async () => /list\.mp3.*failed/.test((await juke.lines('history')).at(-1)));
  });

  await t.test('playlists are private, public or shared', async () => {
    for (const [mode, reading, writing] of [
      [0o600, MISSING, MISSING],
      [0o644, 0, DENIED],
      [0o666, 0, 0],
    ]) {
      chmodSync(join(juke.path, 'playlists/owners'), mode);
      await assertErrors(ann, reading, 'listplaylist owners');
      await assertErrors(ann, writing, 'playlistdelete owners 0');
    }
    await assertErrors(ann, DENIED, 'rm owners');

    // A line that anyone could have written does not lead to a private playlist.
    await juke.write('playlists/secret', `${ARMY}\n`);
    chmodSync(join(juke.path, 'playlists/secret'), 0o600);
    for (const name of ['owners', 'outer']) await juke.write(`playlists/${name}`, 'playlists/secret\n');
    await juke.ctl('clear');
    await juke.add('playlists/owners', 'playlists/outer');
    assert.deepEqual(await juke.queued(), [ARMY]);
  });

  await t.test('a password is never shown or stored, and wrong guesses are slowed, even side by side', async () => {
    const begunAt = performance.now();
    await Promise.all([guest, bob].map((client) => assertErrors(client, BAD_PASSWORD, 'password ann:wrong')));
    assert.ok(performance.now() - begunAt > 1900);
    const files = readdirSync(juke.state).filter((name) => name.startsWith('state.db'));
    const texts = [
      juke.server.stderr(),
      await juke.lines('users'),
      ...files.map((name) => readFileSync(join(juke.state, name))),
    ];
    assert.match(juke.server.stderr(), /mpd <- .* password/);
    assert.doesNotMatch(texts.join(), /sesame|hunter2|ann:wrong/);
  });

  await t.test('a change of rights or of password holds at once', async () => {
    await juke.write('users', 'ann -volume\nbob password=other\nguest none\n');
    await assertErrors(ann, DENIED, 'setvol 1');
    await assertErrors(bob, DENIED, 'status');
  });
});

test('by uid', async (t) => {
  if (process.getuid() !== 0) return t.skip('only root can act as another user');
  const [music, folder, closed] = [smallLibrary(), newFolder(), newFolder()];
  for (const path of [scratch, folder, closed]) chmodSync(path, 0o755);
  const [juke, shut] = await Promise.all([
    startJukefs(t, music, { folder, device: 'null', args: ['--allow-other'], env: { TZ: 'UTC' } }),
    startJukefs(t, music, { folder: closed, device: 'null' }),
  ]);
  const as = (uid, script, { path, socket } = juke) =>
    runProgram(
      theirPath('setpriv'),
      [`--reuid=${uid}`, `--regid=${uid}`, '--clear-groups', 'bash', '-c', `cd ${path} 2>&-; ${script}`],
      {
        cwd: '/',
        env: { MPD_HOST: socket },
      },
    );
  const allows = (uid, script) => assert.deepEqual([script, as(uid, script).stderr], [script, '']);
  const refuses = (uid, script) => assert.match(as(uid, script).stderr, /permission|lacks the right/i, script);

  assert.match(as(5001, `cat ${shut.path}/status`).stderr, /Permission denied/);
  assert.notEqual(as(5001, 'mpc status', shut).status, 0);

  allows(
    5001,
    `cat status queue >/dev/null; echo ${SO_WHAT} >queue; mpc add ${FREDDIE}; umask 77; echo x >playlists/own`,
  );
  for (const script of ['echo remove 1 >ctl', 'mpc del 2', 'echo play >ctl', `echo ${outside} >queue`])
    refuses(5002, script);
  for (const file of ['users', 'moods/m', `tracks/${SO_WHAT}`]) refuses(5002, `echo weight=0 >${file}`);
  refuses(5002, `echo ${outside} >playlists/sly`);
  assert.equal(as(5002, 'cat playlists/own').status, 1);
  allows(5001, 'echo remove 1 >ctl; mpc del 1');
  assert.deepEqual(await juke.queued(), []);

  // A line of the schedule has the rights of its writer, and only an admin can remove another's.
  await juke.write('users', '5002 read,play,volume\n');
  await juke.write('schedule', '2099-01-01 00:00 ctl stop\n');
  await until('the lines are taken', () => {
    const time = new Date(Date.now() + 2000).toISOString().slice(0, 19);
    return (
      as(5002, `printf '${time} ctl fill on\\n${time} queue ${outside}\\n${time} ctl volume 7\\n' | cat >schedule`)
        .status === 0
    );
  });
  await juke.reaches({ volume: '7', fill: 'off', entries: '0' });
  assert.deepEqual(await juke.lines('schedule'), ['2099-01-01 00:00 ctl stop']);
  await until('the refusals are told', () =>
    /lacks the right global-prefs[^]*only the owner/.test(juke.server.stderr()),
  );
});
