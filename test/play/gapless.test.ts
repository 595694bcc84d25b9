import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { ENGINES, ours, scratchFile } from '../support/run';
import { FRAME_BYTES, noise, RATE, samplesOf } from '../support/sound';
import { assertPlayed, blip, blips, encoded, failuresOf, folderOf, play, wav } from './setting';

const cut = (data, ...frames) =>
  [0, ...frames].map((from, i) => data.subarray(from * FRAME_BYTES, (frames[i] ?? Infinity) * FRAME_BYTES));

function assertWithinOneBit(actual, expected) {
  assert.equal(actual.length, expected.length);
  const [got, wanted] = [samplesOf(actual), samplesOf(expected)];
  assert.equal(
    got.findIndex((value, i) => Math.abs(value - wanted[i]) > 1),
    -1,
  );
}

const whole = noise(0.5);
const lossless = cut(whole, 1, 4097, 9000, 15001).map((part, i) =>
  scratchFile(encoded(wav(part), ['wav', 'flac', 'aiff', 'au', 'oga'][i])),
);
const lossy = ['mp3', 'ogg', 'opus'].map((format) => scratchFile(encoded(wav(noise(0.2, { peak: 9000 })), format)));

for (const engine of ENGINES) {
  const env = { AUDIO9_ENGINE: engine };

  test(`${engine}: a sound cut into five formats plays as it was`, async () => {
    const result = await play(lossless, { env });
    assertPlayed(result, whole);
    assert.deepEqual(
      result.lines,
      lossless.map((path) => `playing: ${path}`),
    );
  });

  test(`${engine}: lossy tracks join with no delay or padding`, async () => {
    const adf = scratchFile(ours('adftool', [lossy[0]]));
    const paths = [...lossy, adf];
    const result = await play(paths, { env });
    assertPlayed(result, Buffer.concat(paths.map((path) => ours('anydec', [path], { engine }))));
    assert.equal(result.sound.length, 4 * 0.2 * RATE * FRAME_BYTES);
  });

  test(`${engine}: tracks at one other rate go through one resampler, whatever their sample types`, async () => {
    const source = noise(0.5, { peak: 12000 });
    const [a, b, c, d] = cut(source, 5001, 11003, 17005).map((part) => wav(part, { rate: 48000 }));
    const files = [
      a,
      encoded(b, 'flac', '-sample_fmt', 's32'),
      'not audio',
      encoded(c, 'wav', '-c:a', 'pcm_f32le'),
      encoded(d, 'aiff'),
    ].map((bytes) => scratchFile(bytes));
    const expected = ours('pcmconv', ['-i', 'r48000'], { input: source, engine });
    assertPlayed(await play(files, { env }), expected, [
      `${files[2]}: this is not audio in any format that audio9 knows`,
    ]);
  });

  test(`${engine}: -s gives the tail, in whichever track it falls`, async () => {
    const result = await play(['-s', 0.3, ...lossless], { env });
    assertPlayed(result, whole.subarray(0.3 * RATE * FRAME_BYTES));
    assert.deepEqual(result.lines, [`playing: ${lossless[3]}`, `playing: ${lossless[4]}`]);
  });
}

test('a mono track and a stereo one share a resampler', async () => {
  const mono = noise(0.1, { peak: 12000 });
  const stereo = ours('pcmconv', ['-i', 'c1', '-o', 'c2'], { input: mono });
  const files = [wav(mono, { rate: 32000, channels: 1 }), wav(stereo, { rate: 32000 })].map((file) =>
    scratchFile(file),
  );
  assertPlayed(await play(files), ours('pcmconv', ['-i', 'r32000'], { input: Buffer.concat([stereo, stereo]) }));
});

test('changes of rate lose no frame', async () => {
  const files = [48000, 44100, 8000, 96000].map((rate) => scratchFile(wav(noise(0.03), { rate })));
  assertPlayed(await play(files), Buffer.concat(files.map((path) => ours('anydec', [path]))));
});

test('-s far into a long track is exact, when resampled and folded down too', async () => {
  const source = noise(11.2, { peak: 12000 });
  const sixFold = Buffer.concat([source, source, source]);
  for (const file of [wav(source), wav(source, { rate: 48000 }), wav(sixFold, { rate: 48000, channels: 6 })]) {
    const path = scratchFile(file);
    const all = ours('anydec', [path]);
    const seconds = Math.floor(all.length / FRAME_BYTES / 4410 - 2) / 10;
    const { sound } = await play(['-s', seconds, path]);
    assertWithinOneBit(sound, all.subarray(Math.round(seconds * RATE) * FRAME_BYTES));
  }
});

test('-s past the end plays nothing, and is no failure', async () => {
  const result = await play(['-s', '1:00', ...lossless]);
  assertPlayed(result, Buffer.alloc(0));
  assert.equal(result.stderr, '');
});

test('a bad track is skipped with one line, in its place, and the status is 1', async () => {
  const cwd = folderOf({
    'a.wav': 1,
    'empty.mp3': '',
    'junk.flac': noise(0.1),
    'aac.m4a': '\0\0\0\x20ftypM4A \0\0\0\0',
    'slow.wav': wav(blip(9), { rate: 2 }),
    'cut.wav': wav(blips(2, 3)).subarray(0, -blip(3).length),
    'b.wav': 4,
  });
  const names = ['a.wav', 'missing', 'empty.mp3', 'junk.flac', 'aac.m4a', 'slow.wav', '/dev/zero', 'cut.wav', 'b.wav'];
  const result = await play(names, { cwd });
  assertPlayed(result, blips(1, 2, 4), failuresOf(result));
  const expected = [
    /^playing: a.wav$/,
    /^audioplay: missing: cannot open: no such file/,
    /^audioplay: empty.mp3: the input is empty$/,
    /^audioplay: junk.flac: this is not audio/,
    /^audioplay: aac.m4a: this MP4 file has no whole index/,
    /^audioplay: slow.wav: .*\b2 /,
    /^audioplay: \/dev\/zero: this is a device/,
    /^playing: cut.wav$/,
    /^audioplay: cut.wav: cut short/,
    /^playing: b.wav$/,
  ];
  assert.equal(result.lines.length, expected.length, result.stderr);
  expected.forEach((pattern, i) => assert.match(result.lines[i], pattern));
});

test('stdin plays with no operand, or as -', async () => {
  const result = await play([], { input: encoded(wav(blip(1)), 'flac') });
  assertPlayed(result, blip(1));
  assert.equal(result.stderr, 'playing: stdin\n');
  const other = scratchFile(wav(blip(2)));
  assertPlayed(await play([other, '-', other], { input: wav(blip(1)) }), blips(2, 1, 2));
});

test('--tag-encoding names the code page of old titles', async () => {
  const mp3 = encoded(wav(blip(1)), 'mp3', '-id3v2_version', '0');
  const cwd = folderOf({ 'a.mp3': Buffer.concat([mp3, Buffer.from('TAG\xc4\xe0', 'latin1')], mp3.length + 128) });
  assert.equal((await play(['--tag-encoding', 'windows-1251', 'a.mp3'], { cwd })).lines[1], 'title: Да');
});

test('titles come from tags, and they and names are shown with control characters escaped', async () => {
  const tagged = encoded(wav(blip(1)), 'flac', '-metadata', 'artist=Björk', '-metadata', 'title=a\x1b]0;b\x07\nc');
  const cwd = folderOf({ 'x\x1b[2J\ny.flac': tagged });
  const { lines } = await play([join('.', 'x\x1b[2J\ny.flac'), 'no\x9bsuch'], { cwd });
  assert.deepEqual(lines, [
    'playing: x\\x1b[2J\\ny.flac',
    'title: Björk - a\\x1b]0;b\\x07\\nc',
    'audioplay: no\\x9bsuch: cannot open: no such file or directory',
  ]);
});
