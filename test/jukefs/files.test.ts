// The files of jukefs, on a real mount.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { readTags } from '../../dist/lib/index';
import { cat, ID3V1, lame, music } from '../decode/inputs';
import { SECLUDED } from '../play/setting';
import { attach, T, u32, u8 } from '../support/9p';
import { start } from '../support/background';
import { library, startJukefs, tagged } from '../support/jukefs';
import { newFolder, startMixfs, unmount } from '../support/mixfs';
import { assertFails, ENGINES, run, scratchFile, shell, theirPath, theirs } from '../support/run';
import { assertSameSound, samplesOf, trimSilence, until, withoutSilence } from '../support/sound';
import { byFfmpeg } from '../support/tags';
import { ARMY, BRIEF, FREDDIE, LONG, smallLibrary, SO_WHAT, SOUNDS } from './music';

/** Runs a script in the mount, which must succeed, and gives its lines. */
function inMount(juke, script) {
  const { status, stdout, stderr } = shell(`set -e; ${script}`, { cwd: juke.path });
  assert.equal(status, 0, stderr);
  return stdout.toString().split('\n').slice(0, -1);
}

const outcomes = async (juke) => (await juke.rows('history')).map((row) => `${row[3]} ${row[5]}`);
const untilHistory = (juke, count) => until('it has played', async () => (await juke.lines('history')).length >= count);

for (const engine of ENGINES) {
  test(`tracks play bit for bit, and a bad one is noted and skipped (${engine})`, async (t) => {
    const folder = library({ '1.flac': BRIEF[0], '2.flac': BRIEF[1], '3.flac': BRIEF[2], 'bad.mp3': 'not audio' });
    const juke = await startJukefs(t, folder, { env: { AUDIO9_ENGINE: engine } });
    assert.match(juke.server.stderr(), /^jukefs: .*bad\.mp3: this is not audio.*\n$/);
    await juke.add('1.flac', 'bad.mp3', join(folder, '2.flac'), scratchFile(BRIEF[2], '.flac'));
    await juke.ctl('play');
    await untilHistory(juke, 4);
    await juke.reaches({ state: 'stop' });
    assertSameSound(withoutSilence(juke.played()), Buffer.concat(SOUNDS));
    assert.match((await outcomes(juke)).join('\n'), /^1.flac played\nbad.mp3 failed: .*\n2.flac played\n\/.* played$/);
    assert.equal((await juke.fields('tracks/1.flac')).plays, '1');
    assert.deepEqual(readdirSync(folder), ['1.flac', '2.flac', '3.flac', 'bad.mp3']);
  });
}

test('it finds a mixer, and plays through it with no gap, at the gain of the tags and of a preference, and crossfades', async (t) => {
  const mix = await startMixfs(t);
  const quiet = tagged(BRIEF[2], ['REPLAYGAIN_TRACK_GAIN=-6.0206 dB']);
  const juke = await startJukefs(t, library({ '1.flac': BRIEF[0], '2.flac': BRIEF[1], '3.flac': quiet }), {
    device: '',
  });
  const heardOf = async (...tracks) => {
    const [from, ended] = [mix.played().length, (await juke.lines('history')).length];
    await juke.ctl('clear');
    await juke.add(...tracks);
    await juke.ctl('play');
    await untilHistory(juke, ended + tracks.length);
    await until('the stream has gone', async () => (await mix.streams()).length === 0);
    return trimSilence(mix.played().subarray(from));
  };
  assertSameSound(await heardOf('1.flac', '2.flac'), Buffer.concat(SOUNDS.slice(0, 2)));

  await juke.ctl('replaygain track');
  await juke.write('tracks/3.flac', 'gain=-6.0206\n');
  const peak = samplesOf(await heardOf('3.flac')).reduce((most, value) => Math.max(most, value), 0);
  assert.ok(Math.abs(peak - 30000 / 4) < 10, `the peak is ${peak}`);

  await juke.ctl('crossfade 1');
  const [long, fading] = [Buffer.concat(new Array(10).fill(SOUNDS[0])), join(newFolder(), 'long.wav')];
  theirs('sox', ['-t', 's16', '-r', 44100, '-c', 2, '-', fading], { input: long });
  // A busy machine may put silence in.
  assert.equal(withoutSilence(await heardOf(fading, fading)).length, 2 * long.length - 4 * 44100);
});

test('search, queue, ctl and status', async (t) => {
  const names = Array.from({ length: 300 }, (_, number) => `many/${'long name '.repeat(5)}${1000 + number}.flac`);
  const folder = smallLibrary({
    ...Object.fromEntries(names.map((name) => [name, BRIEF[0]])),
    'x.mp3': lame(music(9000)),
  });
  writeFileSync(Buffer.from(`${folder}/caf\xe9\n.flac`, 'latin1'), BRIEF[0]);
  const service = join(newFolder(), '9p');
  const juke = await startJukefs(t, folder, { device: 'null', args: ['-s', service] });

  await t.test('a search needs all its words, and is blind to case and accents', async () => {
    assert.deepEqual(await juke.lines('search/BLUE miles'), [SO_WHAT, FREDDIE]);
    for (const words of ['bjork army', 'BJÖRK', 'bjo\u0308rk pop'])
      assert.deepEqual(await juke.lines(`search/${words}`), [ARMY]);
    assert.deepEqual(await juke.lines('search/miles pop'), []);
    assert.deepEqual(await juke.lines('search/cafe'), ['café\\n.flac']);
  });

  await t.test('a write appends, however it is cut and whatever its line ends', async () => {
    inMount(
      juke,
      "cat 'search/miles blue' >queue; cat search/many | dd bs=1000 status=none >queue; cat search/cafe >queue",
    );
    await juke.write('queue', `\ufeff#EXTM3U\r\n\r\nBjörk/\r\nMILES\\blue\\B.flac\r\nx.mp3`);
    assert.deepEqual(await juke.queued(), [SO_WHAT, FREDDIE, ...names, 'café\\n.flac', ARMY, SO_WHAT, 'x.mp3']);
    await juke.ctl('clear');
    await assert.rejects(juke.add(ARMY, 'nothing.flac'), { code: 'ENOENT' });
    assert.deepEqual(await juke.queued(), []);
    assert.match((await juke.fields()).refused, /^queue: .*nothing\.flac/);
  });

  await t.test('the commands', async () => {
    await juke.add('Miles', ARMY);
    const [first, second, third] = (await juke.rows('queue')).map(([id]) => id);
    await juke.ctl('play', 'pause', 'seek 1:00');
    const fields = await juke.reaches({ state: 'pause', position: '60.000' });
    assert.deepEqual(
      [fields.track, fields.TITLE, fields.length, fields.origin],
      [SO_WHAT, 'So What', '300.000', 'picked'],
    );
    for (const [line, wanted] of [
      ['seek +5.5', { position: '65.500' }],
      ['seek -10', { position: '55.500' }],
      ['seek 50%', { position: '150.000' }],
      ['VOLUME 40\r', { volume: '40' }],
      ['volume -5', { volume: '35' }],
      ['next', { track: FREDDIE, state: 'play' }],
      ['previous', { track: SO_WHAT }],
      [`move ${third} 1\nnomore\nseek 299.9`, { state: 'stop' }],
      ['play', { track: ARMY }],
      [`remove ${second}\nremove ${first}`, { entries: '1' }],
      ['stop', { state: 'stop', track: undefined }],
    ]) {
      await juke.ctl(line);
      await juke.reaches(wanted);
    }
    for (const line of ['dance', 'volume 101', 'fill maybe', 'seek x', 'move 1', 'next', 'volume 7\nnonsense']) {
      await assert.rejects(juke.ctl(line), { code: 'EINVAL' }, line);
    }
    assert.equal((await juke.fields()).volume, '35');
  });

  await t.test('the settings can be written back', async () => {
    const before = await juke.lines('ctl');
    await juke.ctl('repeat on', 'single oneshot', 'crossfade 3', 'fair on', 'volume 1');
    assert.notDeepEqual(await juke.lines('ctl'), before);
    await juke.ctl(...before);
    assert.deepEqual(await juke.lines('ctl'), before);
  });

  await t.test('tracks takes preferences, and refuses a bad one whole', async () => {
    const file = `tracks/${ARMY}`;
    assert.deepEqual(readdirSync(join(juke.path, 'tracks/Miles/Blue')).sort(), ['a.flac', 'b.flac']);
    await juke.write(file, 'Rating = 5\r\ntags=party,calm\ncolour=red\n');
    await juke.write(file, [...(await juke.lines(file)), 'colour=\n'].join('\n'));
    for (const bad of ['weight=-1', 'plays=9', 'no equals sign']) {
      await assert.rejects(juke.write(file, `rating=1\n${bad}\n`), { code: 'EINVAL' });
    }
    const { rating, tags, colour, ARTIST } = await juke.fields(file);
    assert.deepEqual([rating, tags, colour, ARTIST], ['5', 'party,calm', undefined, 'Björk']);
    inMount(juke, 'echo clear >ctl; grep -rl rating=5 tracks/[BM]* >queue');
    assert.deepEqual(await juke.queued(), [ARMY]);
  });

  await t.test('playlists are made, edited and removed as files are', async () => {
    const path = join(juke.path, 'playlists/mix');
    inMount(juke, `cat search/miles >playlists/a; mv playlists/a playlists/mix; echo nothing.flac >>playlists/mix`);
    inMount(juke, `sed -i 1d playlists/mix; echo '${ARMY}' >>playlists/mix; cat search/many >playlists/long`);
    assert.equal(readFileSync(path, 'utf8'), `${FREDDIE}\nnothing.flac\n${ARMY}\n`);
    assert.deepEqual(await juke.lines('playlists/long'), names);
    await juke.ctl('clear');
    await juke.add('playlists/mix');
    assert.deepEqual(await juke.queued(), [FREDDIE, ARMY]);
    await until('the loss is told', () => /nothing\.flac was left out/.test(juke.server.stderr()));
    chmodSync(path, 0o600);
    assert.equal(statSync(path).mode & 0o777, 0o600);
    assert.deepEqual(inMount(juke, ': >playlists/mix; rm playlists/long; ls playlists'), ['mix']);
    await until('it is empty', () => statSync(path).size === 0);
  });

  await t.test('9P serves the same files', async (t) => {
    const client = await attach(t, service);
    await juke.ctl('clear');
    const found = await client.walk('search', 'army');
    await client.call(T.open, u32(found), u8(0));
    await client.writeAll(await client.open('queue', 1), await client.read(found));
    assert.deepEqual(await juke.queued(), [ARMY]);
  });

  await t.test('a bad mood fails its write, and the old one stays', async () => {
    inMount(juke, `echo "year < 1970" >moods/old`);
    for (const bad of ['(year < 1970', "colour == 'red'", "year < 'soon'"]) {
      const result = shell(`echo "${bad}" >moods/old || echo "${bad}" >moods/new`, { cwd: juke.path });
      assert.match(result.stderr, /^(.*write error: Invalid argument\n){2}$/);
    }
    await until('the new one has gone', () => !existsSync(join(juke.path, 'moods/new')));
    assert.deepEqual(await juke.lines('moods/old'), ['year < 1970']);
    await assert.rejects(juke.ctl('mood new'), { code: 'ENOENT' });
  });
});

test('events, scratch, cover and lyrics', async (t) => {
  const picture = theirs(
    'ffmpeg',
    '-v error -f lavfi -i color=red:16x16 -frames:v 1 -c:v mjpeg -f image2pipe -'.split(' '),
  );
  const folder = smallLibrary({
    'Miles/Blue/Cover.JPG': 'beside it',
    'Miles/Blue/b.lrc': '[00:01]so\r\n[00:02]what\r\n',
    'sung.flac': tagged(LONG, ['LYRICS=one\ntwo']),
  });
  theirs('metaflac', [`--import-picture-from=${scratchFile(picture, '.jpg')}`, join(folder, 'sung.flac')]);
  const juke = await startJukefs(t, folder);
  library({ 'scratches/zip.flac': BRIEF[0] }, juke.state);
  const reader = start(theirPath('bash'), ['-c', 'exec <events; echo open; exec cat'], { cwd: juke.path });
  await until('events is open', () => reader.stdout().length > 0);

  await juke.add(SO_WHAT, 'sung.flac');
  await juke.ctl('play');
  assert.deepEqual(await juke.lines('lyrics'), ['[00:01]so', '[00:02]what']);
  assert.equal(readFileSync(join(juke.path, 'cover'), 'utf8'), 'beside it');
  await juke.ctl('scratch');
  await juke.reaches({ track: 'sung.flac', entries: '2' });
  assert.deepEqual(await juke.lines('lyrics'), ['one', 'two']);
  assert.deepEqual(readFileSync(join(juke.path, 'cover')), picture);
  await until('the scratch is heard', () => withoutSilence(juke.played()).equals(SOUNDS[0]));

  const [[, , user]] = await juke.rows('queue');
  assert.deepEqual(await outcomes(juke), [`${SO_WHAT} scratched by ${user}`]);
  await until('the events have come', () => reader.stdout().includes('playing\t2'));
  const entry = `1\tpicked\t${user}\t${SO_WHAT}`;
  const wanted = [`added\t${entry}`, `playing\t${entry}`, `ended\t${entry}\tscratched by ${user}`];
  const lines = reader.stdout().toString().split('\n');
  assert.deepEqual(
    lines.filter((line) => line.includes(SO_WHAT)),
    wanted,
  );
  assert.equal((await reader.stop()).signal, 'SIGTERM');
});

test('a scan reads any format as describe does, and old tags in the code page that is named', async (t) => {
  const sound = music(22050);
  const extensions = ['flac', 'mp3', 'ogg', 'opus', 'm4a', 'wav', 'aiff', 'mka', 'wv'];
  const files = extensions.map((each) => [
    `a.${each}`,
    readFileSync(byFfmpeg(scratchFile(sound.wav, '.wav'), each, '-metadata title=Tune')),
  ]);
  const old = tagged(BRIEF[0], ['TITLE=????']);
  old.write('\xca\xe8\xed\xee', old.indexOf('????'), 'latin1');
  const folder = library({ ...Object.fromEntries(files), 'old.flac': old, 'v1.flac': cat(BRIEF[0], ID3V1) });
  const first = await startJukefs(t, folder, { device: 'null' });
  for (const [name] of files) {
    const { TITLE, length } = await first.fields(`tracks/${name}`);
    assert.deepEqual([name, TITLE, Number(length).toFixed(1)], [name, 'Tune', '0.5']);
  }
  assert.equal((await first.fields('tracks/v1.flac')).TITLE, (await readTags(join(folder, 'v1.flac'))).fields[0][1]);
  assert.equal((await first.fields('tracks/old.flac')).TITLE, 'Êèíî');
  await first.server.stop();
  const args = ['--tag-encoding', 'windows-1251'];
  const second = await startJukefs(t, folder, { folder: first.folder, device: 'null', args });
  assert.deepEqual(await second.lines('search/кино'), ['old.flac']);
});

test('the owner may queue a broadcast, whose title is shown and whose password is not', async (t) => {
  const title = cat("\x02StreamTitle='On air';".padEnd(33, '\0'));
  const mp3 = lame(music(441_000), '-t');
  const server = createServer((_, response) => {
    response.writeHead(200, { 'icy-metaint': 1000 });
    for (let at = 0; at + 1000 < mp3.length; at += 1000) response.write(cat(mp3.subarray(at, at + 1000), title));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  const juke = await startJukefs(t, library({}), { device: 'null' });
  await juke.add(`http://me:secret@127.0.0.1:${server.address().port}/live`);
  await juke.ctl('play');
  const { track } = await juke.reaches({ state: 'play', streamtitle: 'On air' });
  assert.doesNotMatch(track, /secret/);
  assert.equal((await (await juke.client()).fields('currentsong')).Title, 'On air');
});

test('the schedule obeys its lines in their time', async (t) => {
  const juke = await startJukefs(t, smallLibrary(), { device: 'null', env: { TZ: 'UTC' } });
  for (const bad of ['25:00 ctl play', '07:00 ctl dance', '2001-01-01 07:00 ctl play', '2099-02-30 07:00 ctl play']) {
    await assert.rejects(juke.write('schedule', `${bad}\n`), { code: 'EINVAL' }, bad);
  }
  // A machine so slow that the time has passed gets another try.
  const clock = await until('the lines are taken', () => {
    const [date, time] = new Date(Date.now() + 2000).toISOString().split(/[T.]/);
    const text = `# alarm\r\n${date} ${time} queue ${ARMY}\r\n\r\ndaily ${time} ctl play\r\n`;
    return juke.write('schedule', text).then(
      () => time,
      () => false,
    );
  });
  await juke.reaches({ state: 'play', track: ARMY, origin: 'scheduled' });
  assert.deepEqual(await juke.lines('schedule'), [`daily ${clock} ctl play`]);
});

test('it needs only a directory, goes into the background, and refuses what cannot work', async (t) => {
  const [cwd, first, second] = [
    newFolder(),
    smallLibrary(),
    library({ 'x.flac': BRIEF[0] }, join(newFolder(), 'more')),
  ];
  const env = { ...SECLUDED, HOME: cwd, XDG_STATE_HOME: undefined };
  const jukefs = (...args) => run('jukefs', args, { cwd, env });
  assertFails(jukefs(), 'jukefs', 2, /name a directory of music/);
  assertFails(jukefs('--mpd', 'host:0', first), 'jukefs', 2, /host:0.* the form is PATH or /);
  assertFails(jukefs('-m', 'mnt', 'nothing'), 'jukefs', 1, /cannot read nothing: no such file/);
  assertFails(jukefs('-m', join(first, 'mnt'), first), 'jukefs', 2, /is inside the music/);

  const mount = join(cwd, 'mnt');
  t.after(() => unmount(mount, '-z'));
  assert.equal(jukefs('-m', 'mnt', first, second).status, 0);
  await until('it has scanned', () => readFileSync(join(mount, 'status')).includes('scanning=no'));
  assert.deepEqual(readdirSync(join(mount, 'tracks')), ['more', 'music']);
  assert.ok(existsSync(join(cwd, '.local/state/jukefs/state.db')));
  assertFails(jukefs('-m', 'other', '-o', 'null', first), 'jukefs', 1, /another jukefs is using/);

  // With no card, the failure is shown and the entry waits.
  writeFileSync(join(mount, 'queue'), 'more/x.flac\n');
  writeFileSync(join(mount, 'ctl'), 'play\n');
  await until('it fails', () =>
    /^state=stop\n[^]*^entries=1\n[^]*^error=/m.test(readFileSync(join(mount, 'status'), 'utf8')),
  );
  unmount(mount);
  await until('it has ended', () => !existsSync(mount));
});
