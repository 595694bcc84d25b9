import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { assertFails, ENGINES, ours, ourPath, run, scratchFile, shell } from '../support/run';
import { asAdf, image, mutagenTags, theirEncoding, toneWav } from '../support/tags';

const wav = toneWav(1.5);
const [front, back] = [image('jpg'), image('png', '320x240')];
const pictures = [
  [4, 'image/png', '', back],
  [3, 'image/jpeg', 'the front', front],
];
const NASTY = 'a\nb\\n \x1b[2J\x9b\u202e é🎵';
const files = Object.fromEntries(
  ['flac', 'oga', 'mp3', 'ogg', 'opus', 'wav', 'aiff'].map((format) => [format, theirEncoding(wav, format)]),
);
mutagenTags(
  Object.values(files).map((path) => [
    path,
    { TIT2: [NASTY], TPE1: ['x', 'y'] },
    { TITLE: [NASTY], ARTIST: ['x', 'y'] },
    pictures,
  ]),
);
files.adf = scratchFile(asAdf(readFileSync(files.mp3)));

const sizeOf = (path) => readFileSync(path).length;
const described = (args, options = {}) =>
  ours('audiotags', ['-j', ...args], options)
    .toString()
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

test('prints a line for each value, with control characters escaped, and then the properties', () => {
  assert.deepEqual(
    ours('audiotags', [files.wav]).toString().split('\n').toSorted(),
    [
      'TITLE=a\\nb\\\\n \\x1b[2J\\x9b\\u202e é🎵',
      'ARTIST=x',
      'ARTIST=y',
      `picture=back image/png ${sizeOf(back)}`,
      `picture=front image/jpeg ${sizeOf(front)} the front`,
      'codec=WAV',
      'format=s16c2r44100',
      'duration=1.5',
      'bitrate=1411',
      '',
    ].toSorted(),
  );
});

test('names each of several files', () => {
  const blocks = ours('audiotags', [wav, wav]).toString();
  const block = `file=${wav}\ncodec=WAV\nformat=s16c2r44100\nduration=1.5\nbitrate=1411\n`;
  assert.equal(blocks, `${block}\n${block}`);
});

for (const engine of ENGINES) {
  test(`-j gives the exact duration of every format (${engine})`, () => {
    const all = described(Object.values(files), { engine });
    const codecs = ['FLAC', 'Ogg FLAC', 'MPEG audio', 'Ogg Vorbis', 'Ogg Opus', 'WAV', 'AIFF', 'ADF'];
    assert.deepEqual(
      all.map(({ codec }) => codec),
      codecs,
    );
    for (const { file, tags, duration, pictures: found } of all) {
      assert.deepEqual([tags, duration], [{ TITLE: [NASTY], ARTIST: ['x', 'y'] }, 1.5], file);
      assert.deepEqual(
        found.find(({ type }) => type === 'front'),
        { type: 'front', mimeType: 'image/jpeg', description: 'the front', bytes: sizeOf(front) },
      );
    }
  });
}

test('JSON holds nothing that a terminal would obey', () => {
  assert.doesNotMatch(ours('audiotags', ['-j', files.flac]).toString().trimEnd(), /[\p{Cc}\u202e]/u);
});

test('tags and pictures do not count in the bitrate', () => {
  for (const format of ['flac', 'oga', 'mp3', 'ogg', 'opus', 'wav', 'aiff']) {
    const [tagged, plain] = described([files[format], theirEncoding(wav, format)]);
    assert.ok(Math.abs(tagged.bitrate - plain.bitrate) <= 1, `${format}: ${tagged.bitrate}, not ${plain.bitrate}`);
  }
});

test('stdin, as a pipe or a file, gives what the name does', () => {
  for (const path of [files.wav, files.mp3, files.opus]) {
    const expected = [{ ...described([path])[0], file: '-' }];
    for (const from of ['pipe', 'file']) assert.deepEqual(described([], { input: readFileSync(path), from }), expected);
  }
});

test('-i writes the front cover', () => {
  for (const path of Object.values(files)) assert.ok(ours('audiotags', ['-i', path]).equals(readFileSync(front)), path);
  assertFails(run('audiotags', ['-i', wav]), 'audiotags', 1, /\.wav: there is no front cover/);
});

test('a bad file is named, and costs no other', () => {
  const result = run('audiotags', ['-j', '/no/such', wav]);
  assertFails(result, 'audiotags', 1, /\/no\/such: cannot open/);
  assert.equal(JSON.parse(result.stdout.toString()).file, wav);
  assertFails(run('audiotags'), 'audiotags', 1, /the input is empty/);
  assertFails(shell('yes 2>/dev/null | audiotags; exit ${PIPESTATUS[1]}'), 'audiotags', 1, /this is not audio/);
});

test('a file that is cut short still shows its tags', () => {
  const whole = ours('wavenc', ['-T', 'TITLE=t'], { input: readFileSync(wav), to: 'file' });
  const result = run('audiotags', [scratchFile(whole.subarray(0, 9000))]);
  assertFails(result, 'audiotags', 1, /cut short/);
  assert.equal(result.stdout.toString(), 'TITLE=t\n');
});

test('a full disk is one line', () => {
  assertFails(shell(`${ourPath('audiotags')} ${wav} ${wav} >/dev/full`), 'audiotags', 1, /cannot write: no space left/);
});
