// audiogain against ffmpeg's meter, and as mutagen sees its tags.

import assert from 'node:assert/strict';
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { readTags, writeGains } from '../../dist/lib/index';
import { assertFails, ENGINES, ours, run, runProgram, scratch, scratchFile, theirPath, theirs } from '../support/run';
import { byFfmpeg, copyOf, grouped, mutagenSees, theirEncoding } from '../support/tags';

/** It swells and fades, so that the gate matters. With silence at its ends, no block spans two tracks of an album. */
function sound(gainDb, rate = 44100, channels = 2) {
  const path = scratchFile('', '.wav');
  const effects = `synth 4 pinknoise synth 4 sine mix 700 tremolo 0.5 90 gain ${gainDb} pad 0.4 0.4`.split(' ');
  theirs('sox', ['-R', '-n', '-r', rate, '-c', channels, '-b', 16, path, ...effects]);
  return path;
}

/** The gain and the true peak, in dB, that ffmpeg finds for files played one after another. */
function byMeter(...paths) {
  const filter = `concat=n=${paths.length}:v=0:a=1,ebur128=peak=true:metadata=1,ametadata=print:file=-`;
  const args = ['-v', 'error', ...paths.flatMap((path) => ['-i', path]), '-filter_complex', filter, '-f', 'null', '-'];
  const text = runProgram(theirPath('ffmpeg'), args).stdout.toString();
  const last = (key) => Number([...text.matchAll(new RegExp(`r128\\.${key}=(.*)`, 'g'))].at(-1)[1]);
  return { gainDb: -18 - last('I'), peakDb: 20 * Math.log10(Math.max(last('true_peaks_ch0'))) };
}

function assertNear(actual, expected, what, within = 0.1) {
  assert.ok(Math.abs(actual - expected) <= within, `${what}: ${actual}, not ${expected}`);
}

function folderOf(files) {
  const folder = mkdtempSync(join(scratch, 'gain-'));
  for (const [name, path] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    copyFileSync(path, join(folder, name));
  }
  return folder;
}

const gainsOf = async (path) =>
  grouped((await readTags(path)).fields.filter(([name]) => name.startsWith('REPLAYGAIN')));
const [loud, quiet] = [sound(-3), sound(-12)];
const [loudFlac, quietFlac] = [loud, quiet].map((wav) => theirEncoding(wav, 'flac'));

const FREEFORM = '----:com.apple.iTunes:';
const CASES = [
  [loudFlac, ''],
  [theirEncoding(sound(-9, 22050, 1), 'ogg'), ''],
  [byFfmpeg(sound(-20, 48000, 6), 'flac'), ''],
  [theirEncoding(loud, 'mp3'), 'TXXX:'],
  [quiet, 'TXXX:'],
  [theirEncoding(quiet, 'aiff'), 'TXXX:'],
  [theirEncoding(loud, 'm4a'), FREEFORM],
  [theirEncoding(loud, 'opus')],
  [byFfmpeg(quiet, 'opus', '-b:a 24k -ac 1 -application voip')],
].map(([path, prefix]) => ({ path, prefix, ...byMeter(path) }));

for (const engine of ENGINES) {
  test(`every format gets the gain that ffmpeg measures, in its own form (${engine})`, () => {
    const paths = CASES.map(({ path }) => copyOf(path));
    ours('audiogain', ['-j', engine === 'native' ? 2 : 1, ...paths], { engine });
    mutagenSees(paths).forEach(({ fields }, at) => {
      const { path, prefix, gainDb, peakDb } = CASES[at];
      if (prefix === undefined) {
        assert.deepEqual(
          Object.keys(fields).filter((name) => /GAIN/.test(name)),
          ['R128_TRACK_GAIN'],
        );
        return assertNear(fields.R128_TRACK_GAIN[0] / 256, gainDb - 5, path);
      }
      const [gain] = fields[`${prefix}REPLAYGAIN_TRACK_GAIN`];
      assert.match(gain, /^-?\d+\.\d\d dB$/);
      assertNear(parseFloat(gain), gainDb, path);
      assertNear(20 * Math.log10(fields[`${prefix}REPLAYGAIN_TRACK_PEAK`][0]), peakDb, `the peak of ${path}`, 0.2);
    });
  });
}

test('an album is a folder, and the number of jobs changes no byte', async () => {
  const files = { 'a/1.flac': loudFlac, 'a/2.flac': quietFlac, 'a/b/1.flac': quietFlac };
  const folders = [1, 3].map((jobs) => {
    const folder = folderOf(files);
    ours('audiogain', ['--album', '-j', jobs, folder]);
    return folder;
  });
  const names = Object.keys(files);
  for (const name of names) assert.deepEqual(...folders.map((folder) => readFileSync(join(folder, name))));
  const [first, second, alone] = await Promise.all(names.map((name) => gainsOf(join(folders[0], name))));
  assertNear(parseFloat(first.REPLAYGAIN_ALBUM_GAIN), byMeter(loud, quiet).gainDb, 'the album');
  assert.deepEqual(second.REPLAYGAIN_ALBUM_GAIN, first.REPLAYGAIN_ALBUM_GAIN);
  assert.deepEqual(second.REPLAYGAIN_ALBUM_PEAK, first.REPLAYGAIN_TRACK_PEAK);
  assert.deepEqual(alone.REPLAYGAIN_ALBUM_GAIN, second.REPLAYGAIN_TRACK_GAIN);
});

test('what has gains is passed over unless -f, and an album with a new track is done again', async () => {
  const folder = folderOf({ '1.flac': loudFlac });
  const path = join(folder, '1.flac');
  theirs('metaflac', ['--set-tag=replaygain_track_gain=+1.00 dB', '--set-tag=REPLAYGAIN_ALBUM_GAIN=1 dB', path]);
  const { ino } = statSync(path);
  ours('audiogain', ['--album', folder]);
  assert.equal(statSync(path).ino, ino);
  ours('audiogain', ['-f', path]);
  const forced = await gainsOf(path);
  assert.equal(forced.REPLAYGAIN_TRACK_GAIN.length, 1);
  assertNear(parseFloat(forced.REPLAYGAIN_TRACK_GAIN), CASES[0].gainDb, 'under -f');
  copyFileSync(quietFlac, join(folder, '2.flac'));
  const written = await writeGains([folder], { album: true, jobs: 1 });
  assert.deepEqual(
    written.map((file) => file.path),
    [path, join(folder, '2.flac')],
  );
  assert.deepEqual(await gainsOf(path), grouped(written[0].fields));
});

test('a damaged track is named and untouched, and its album gets only track gains', async () => {
  const cut = readFileSync(quietFlac).subarray(0, 50_000);
  const folder = folderOf({ '1.flac': loudFlac, '2.flac': scratchFile(cut) });
  writeFileSync(join(folder, 'notes.txt'), 'not audio');
  const { status, stderr } = run('audiogain', ['--album', '-j', 2, folder]);
  assert.match(stderr, /^audiogain: \S+2\.flac: .*cut short.*\naudiogain: \S+: it gets no album gain.*\n$/);
  assert.equal(status, 1);
  assert.ok(readFileSync(join(folder, '2.flac')).equals(cut));
  assert.deepEqual(Object.keys(await gainsOf(join(folder, '1.flac'))), [
    'REPLAYGAIN_TRACK_GAIN',
    'REPLAYGAIN_TRACK_PEAK',
  ]);
  assert.equal(readdirSync(folder).length, 3);
});

test('silence gets no gain, and what cannot take one is named', async () => {
  const au = theirEncoding(quiet, 'au');
  const folder = folderOf({ 'a.au': au, 'silent.flac': byFfmpeg(quiet, 'flac', '-af volume=0') });
  assertFails(run('audiogain', [folder]), 'audiogain', 0, /a\.au: left out: the tags of Sun audio cannot be edited/);
  assert.deepEqual((await gainsOf(join(folder, 'silent.flac'))).REPLAYGAIN_TRACK_GAIN, ['0.00 dB']);
  assertFails(run('audiogain', [au]), 'audiogain', 1, /cannot be edited/);
  assertFails(run('audiogain', ['/no/such']), 'audiogain', 1, /\/no\/such: cannot open/);
  assertFails(run('audiogain'), 'audiogain', 2, /name the files/);
});
