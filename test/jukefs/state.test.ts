// What outlasts the daemon, and what outlasts a track's file.

import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { library, startJukefs, tagged } from '../support/jukefs';
import { newFolder } from '../support/mixfs';
import { assertFails, run, theirs } from '../support/run';
import { until } from '../support/sound';
import { ARMY, BRIEF, FREDDIE, smallLibrary, SO_WHAT } from './music';

const sqlite = (state, input) => theirs('sqlite3', [join(state, 'state.db')], { input }).toString();

test('all that was acknowledged survives kill -9, and it plays on from where it was', async (t) => {
  const music = smallLibrary();
  const first = await startJukefs(t, music, { device: 'null' });
  const client = await first.client();
  await first.add('Miles', ARMY);
  await first.ctl('play', 'next', 'seek 100');
  const noted = await until('it has played a while', async () => {
    const { position } = await first.fields();
    return position > 103 && Number(position);
  });
  await first.write('moods/m', 'plays > 0\n');
  await first.write('users', 'ann all\n');
  await first.write('schedule', '2099-01-01 07:00 ctl play\n');
  await first.ctl('mood m', 'volume 9', 'fair on');
  for (const request of ['save all', 'move 2 0', `sticker set song ${SO_WHAT} rating 3`]) await client.fields(request);
  const names = ['ctl', 'queue', 'history', 'users', 'schedule', 'moods/m', 'playlists/all', `tracks/${FREDDIE}`];
  const before = await Promise.all(names.map(first.lines));
  await client.fields(`sticker set song ${SO_WHAT} rating 4`);
  await first.server.stop('SIGKILL');

  const saved = JSON.parse(sqlite(first.state, "SELECT json FROM state WHERE name = 'player'")).seconds;
  assert.ok(saved > noted - 3, `${saved} for ${noted}`);
  const second = await startJukefs(t, music, { folder: first.folder, device: 'null' });
  const { state, track, position } = await second.fields();
  assert.deepEqual([state, track, position >= saved - 0.001], ['play', FREDDIE, true]);
  assert.deepEqual(await Promise.all(names.map(second.lines)), before);
  assert.equal((await second.fields(`tracks/${SO_WHAT}`)).rating, '4');
});

test('ratings and counts follow a track, and outlast its disk', async (t) => {
  const music = library({ 'a.flac': BRIEF[0], 'b.flac': tagged(BRIEF[1], ['TITLE=B']), 'c.flac': BRIEF[2] });
  let juke = await startJukefs(t, music, { device: 'null' });
  const at = (name) => join(music, name);
  const ratings = (...names) => Promise.all(names.map(async (name) => (await juke.fields(`tracks/${name}`)).rating));
  for (const [rating, name] of ['a', 'b', 'c'].entries()) await juke.write(`tracks/${name}.flac`, `rating=${rating}\n`);
  await juke.add('a.flac', 'b.flac');
  await juke.ctl('play');
  await until('both have played', async () => (await juke.lines('history')).length === 2);
  await juke.rescan();

  // One is moved, one is renamed and retagged, and one is retagged where it is.
  mkdirSync(at('new'));
  renameSync(at('a.flac'), at('new/x.flac'));
  rmSync(at('b.flac'));
  library({ 'y.flac': tagged(BRIEF[1], ['TITLE=Another']), 'c.flac': tagged(BRIEF[2], ['TITLE=C']) }, music);
  await juke.rescan();
  assert.deepEqual(await ratings('new/x.flac', 'y.flac', 'c.flac'), ['0', '1', '2']);
  assert.equal((await juke.fields('tracks/y.flac')).plays, '1');
  assert.deepEqual(await juke.queued(), ['new/x.flac', 'y.flac']);

  renameSync(music, `${music}.away`);
  await juke.rescan();
  await juke.server.stop();
  juke = await startJukefs(t, music, { folder: juke.folder, device: 'null' });
  await juke.reaches({ tracks: '0', entries: '2' });
  renameSync(`${music}.away`, music);
  rmSync(at('y.flac'));
  await juke.rescan();
  assert.deepEqual(await ratings('new/x.flac', 'c.flac'), ['0', '2']);
  assert.deepEqual(await juke.queued(), ['new/x.flac']);
});

test('a state of version 1 opens', async (t) => {
  const folder = newFolder();
  mkdirSync(join(folder, 'state'));
  sqlite(join(folder, 'state'), readFileSync(join(__dirname, 'state-1.sql')));
  const juke = await startJukefs(t, smallLibrary({ 'back.flac': BRIEF[0] }), { folder, device: 'null' });
  await juke.reaches({ state: 'pause', track: SO_WHAT, position: '12.500', volume: '70', mood: 'old', crossfade: '2' });
  for (const [name, lines] of Object.entries({
    queue: [`7\tpicked\tann\t${SO_WHAT}`, `3\trandom\t-\t${FREDDIE}`],
    history: ['2\tpicked\tguest\tgone.flac\t2026-09-21T14:13:20Z\tscratched by ann'],
    schedule: ['ann: 2099-01-01 07:00 ctl volume 5'],
    'playlists/mix': [FREDDIE],
    'moods/old': ['year < 1970'],
  })) {
    assert.deepEqual(await juke.lines(name), lines);
  }
  const { plays, rating } = await juke.fields('tracks/back.flac');
  assert.deepEqual([plays, rating], ['3', '4']);
  const client = await juke.client();
  await client.fields('password ann:secret');
  assert.deepEqual(await client.fields(`addid ${SO_WHAT}`), { Id: '8' });
  assert.match((await client.ask('stop'))[0], /^ACK \[4@/);
});

test('a state that is newer, or is no database, is refused and left alone', () => {
  const [music, state] = [library({}), newFolder()];
  const jukefs = () => run('jukefs', ['-m', join(newFolder(), 'mnt'), '-d', state, '-o', 'null', music]);
  sqlite(state, 'PRAGMA user_version = 1000');
  assertFails(jukefs(), 'jukefs', 1, /has version 1000, and is for a newer jukefs/);
  writeFileSync(join(state, 'state.db'), 'my notes '.repeat(100));
  assertFails(jukefs(), 'jukefs', 1, /cannot use the state in .*not a database/);
  assert.equal(readFileSync(join(state, 'state.db'), 'utf8'), 'my notes '.repeat(100));
});
