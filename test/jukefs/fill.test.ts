// What the fill picks.

import assert from 'node:assert/strict';
import { renameSync } from 'node:fs';
import { test } from 'node:test';
import { library, startJukefs, tagged } from '../support/jukefs';
import { until } from '../support/sound';
import { BRIEF, LONG } from './music';

const nameOf = (number) => `${Math.floor(number / 4)}/${number}.flac`;

/** Albums of four, one a year from 1960. */
function albums(from, to, flac = LONG) {
  const numbers = Array.from({ length: to - from }, (_, index) => from + index);
  const tagsOf = (number) => [`ALBUM=${number >> 2}`, `TRACKNUMBER=${number}`, `DATE=${1960 + (number >> 2)}`];
  return Object.fromEntries(numbers.map((number) => [nameOf(number), tagged(flac, tagsOf(number))]));
}

/** Has the fill pick its ten afresh, many times over, and gives all the paths. */
async function sample(juke, rounds) {
  const paths = [];
  for (let round = 0; round < rounds; round++) {
    await juke.ctl('clear');
    paths.push(...(await juke.queued()));
  }
  return paths;
}

test('the fill', async (t) => {
  const music = library(albums(0, 40));
  const juke = await startJukefs(t, music, { device: 'null' });

  await t.test('starts off, keeps ten ahead, and lets picks go first', async () => {
    assert.deepEqual(await juke.queued(), []);
    await juke.ctl('fill on', 'play');
    await juke.add('0/0.flac', '0/1.flac');
    const origins = async () => (await juke.rows('queue')).map(([, origin]) => origin);
    assert.deepEqual(await origins(), ['random', 'picked', 'picked', ...new Array(10).fill('random')]);
    await juke.ctl('next', 'next', 'next');
    assert.deepEqual(await origins(), new Array(11).fill('random'));
    await juke.ctl(`adopt ${(await juke.rows('queue'))[1][0]}`);
    assert.equal((await origins())[1], 'adopted');
    await juke.ctl('stop');
  });

  await t.test('keeps to the mood, and never picks a weight of 0', async () => {
    await juke.write('tracks/1/5.flac', 'weight=0\n');
    await juke.write('tracks/9/39.flac', 'rating=5\ntags=party, calm\n');
    for (const [mood, numbers] of [
      ['(year >= 1961) AND (year < 1962)', [4, 6, 7]],
      ["# two ways in\r\n((rating > 4) OR (path =~ '^8/3[23]'))\r\n", [32, 33, 39]],
      ['year == 1961 or !(weight > 0) or rating > 4', [4, 6, 7, 39]],
      ["tags == 'CALM'\nalbum != '1'", [39]],
    ]) {
      await juke.write('moods/now', `${mood}\n`);
      await juke.ctl('mood now');
      assert.deepEqual([...new Set(await sample(juke, 1))].sort(), numbers.map(nameOf).sort());
    }
    await juke.write('moods/now', 'year > 3000\n');
    await until('it says that nothing fits', () => /the fill finds no track/.test(juke.server.stderr()));
    await juke.ctl('mood none');
  });

  await t.test('picks whole albums, in order', async () => {
    await juke.write('tracks/1/5.flac', 'weight=\n');
    await juke.ctl('fill albums');
    const numbers = (await sample(juke, 1)).map((path) => parseInt(path.split('/')[1]));
    assert.deepEqual(
      numbers,
      [0, 4, 8].flatMap((at) => [0, 1, 2, 3].map((step) => (numbers[at] & ~3) + step)),
    );
  });
});

test('it goes by weight, favours new tracks, and rests what has played', async (t) => {
  const music = library(albums(0, 100, BRIEF[0]));
  const juke = await startJukefs(t, music, { device: 'null' });
  const share = (paths, test) => paths.filter(test).length / paths.length;

  // Of 400 picks, some 82% are expected to be new. With no favour it would be 50%: each is 7 deviations from the bound.
  library(albums(100, 200, BRIEF[1]), music);
  await juke.rescan();
  await juke.ctl('fill on');
  assert.ok(share(await sample(juke, 40), (path) => parseInt(path) >= 25) > 0.68);

  await juke.write('tracks/0/0.flac', 'weight=1000000000\n');
  assert.ok(share(await sample(juke, 10), (path) => path === '0/0.flac') === 0.1);
  await juke.add('0/0.flac');
  await juke.ctl('play');
  await until('it has played', async () => (await juke.lines('history')).length > 0);
  await juke.ctl('stop');
  assert.ok(!(await sample(juke, 5)).includes('0/0.flac'));

  // With no other left, it is picked again rather than fall silent.
  await juke.write('moods/one', "file == '0/0.flac'\n");
  await juke.ctl('mood one', 'clear', 'play');
  await until('it has played again', async () => Number((await juke.fields('tracks/0/0.flac')).plays) >= 3);

  // A disk that goes is noticed, and the music goes on when a scan finds it again.
  renameSync(music, `${music}.away`);
  await juke.ctl('mood none');
  await juke.reaches({ tracks: '0', state: 'stop', scanning: 'no' });
  renameSync(`${music}.away`, music);
  await juke.rescan();
  await juke.reaches({ tracks: '200', state: 'play' });
});
