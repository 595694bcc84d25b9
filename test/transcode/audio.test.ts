// What transcode does to the sound.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertFails, ENGINES, ourPath, ours, run, scratchFile, theirs } from '../support/run';
import { pcm, samplesOf } from '../support/sound';
import { asAdf, mutagenSees, mutagenTags, seenPictures, theirEncoding, toneWav } from '../support/tags';
import { filesIn, track, workspace } from './trees';

const RAW = ['-t', 'raw', '-r', 44100, '-c', 2, '-b', 16, '-e', 'signed'];
const recording = pcm(3, (frame, channel) =>
  [220, 331, 587 + 150 * channel].reduce(
    (sum, hertz) => sum + 7000 * Math.sin((2 * Math.PI * hertz * frame) / 44100),
    0,
  ),
);
/** On CD sector boundaries, which no codec's frames share. */
const CUTS = [0, 61, 118, 170, 225].map((sector) => sector * 588);
const album = Object.fromEntries(
  CUTS.slice(1).map((end, index) => [
    `${index}.flac`,
    theirs('sox', [...RAW, scratchFile(recording.subarray(4 * CUTS[index], 4 * end)), '-t', 'flac', '-']),
  ]),
);

const THEIR_DECODERS = {
  mp3: (path) => theirs('mpg123', ['-q', '-s', path]),
  ogg: (path) => theirs('oggdec', ['-Q', '-R', '-o', '-', path]),
  opus: (path) => theirs('opusdec', ['--quiet', '--no-dither', path, '-']),
};

for (const [format, decode] of Object.entries(THEIR_DECODERS)) {
  for (const engine of ENGINES) {
    test(`an album cut from one recording is gapless in ${format} (${engine})`, () => {
      const { dst, args } = workspace(album, format);
      ours('transcode', args, { engine });
      const paths = filesIn(dst).map((name) => join(dst, name));
      const original = samplesOf(recording);
      for (const played of [Buffer.concat(paths.map(decode)), ours('anydec', paths)].map(samplesOf)) {
        assert.equal(played.length, original.length);
        // A gap, or a frame lost or added, would leave an error as large as the signal, whose peak is 21,000.
        for (const cut of CUTS.slice(1, -1)) {
          const near = played.subarray(2 * (cut - 500), 2 * (cut + 500));
          const worst = Math.max(...Array.from(near, (value, i) => Math.abs(value - original[2 * (cut - 500) + i])));
          assert.ok(worst < 2100, `an error of ${worst} at frame ${cut}`);
        }
      }
    });
  }
}

for (const format of ['flac', 'wav']) {
  test(`${format} keeps the rate, width, channels and every sample`, () => {
    const shapes = {
      'a.flac': [96000, 2, 24],
      'b.aiff': [22050, 1, 8],
      'c.wav': [48000, 6, 16],
      'd.au': [8000, 1, 16],
    };
    const files = Object.entries(shapes).map(([name, [rate, channels, bits]]) => {
      const wav = toneWav(0.2, ['-r', rate, '-c', channels, '-b', bits]);
      return [name, readFileSync(theirEncoding(wav, name.slice(2)))];
    });
    const { src, dst, args } = workspace(Object.fromEntries(files), format);
    ours('transcode', args);
    for (const [name, shape] of Object.entries(shapes)) {
      const output = join(dst, `${name[0]}.${format}`);
      assert.deepEqual(
        ['-r', '-c', '-b'].map((flag) => Number(theirs('sox', ['--i', flag, output]))),
        shape,
      );
      const [before, after] = [join(src, name), output].map((path) => theirs('sox', [path, '-t', 's32', '-']));
      assert.ok(after.equals(before), name);
    }
  });
}

test('floats, which FLAC cannot keep, are refused by name', () => {
  const { dst, args } = workspace({ 'a.wav': readFileSync(toneWav(0.1, ['-e', 'float', '-b', 32])) }, 'flac');
  assertFails(run('transcode', args), 'transcode', 1, /a\.wav: FLAC holds no floats/);
  assert.deepEqual(filesIn(dst), []);
});

test('content decides what is copied: Opus in .ogg is, FLAC in .mp3 and layer 2 are not', () => {
  const files = { 'opus.ogg': track('opus'), 'flac.mp3': track('flac'), 'two.mp2': track('mp2') };
  const { dst, args } = workspace(files, 'opus');
  ours('transcode', args);
  ours('transcode', [...args, 'FORMAT=mp3']);
  assert.ok(readFileSync(join(dst, 'opus.opus')).equals(track('opus')));
  for (const name of ['flac.mp3', 'two.mp3']) {
    const codec = theirs('ffprobe', [
      '-v',
      'error',
      '-show_entries',
      'stream=codec_name',
      '-of',
      'csv=p=0',
      join(dst, name),
    ]);
    assert.match(codec.toString(), /^mp3/);
  }
});

test('a copied MP3 keeps the tags at its end, even an APE tag that has no header', () => {
  const item = Buffer.from('\x01\0\0\0\0\0\0\0Title\0t', 'latin1');
  const footer = Buffer.alloc(32);
  footer.write('APETAGEX');
  [1000, item.length + footer.length, 1].forEach((value, index) => footer.writeUInt32LE(value, 8 + 4 * index));
  const mp3 = Buffer.concat([track('mp3'), item, footer, Buffer.from('TAGtitle'.padEnd(128, '\0'))]);
  const { dst, args } = workspace({ 'a.mp3': mp3, 'b.adf': asAdf(mp3) }, 'mp3');
  ours('transcode', args);
  for (const name of ['a.mp3', 'b.mp3']) assert.ok(readFileSync(join(dst, name)).equals(mp3), name);
});

test('an MP3 with a WAV header in front is copied, and layer 2 is not', () => {
  const wrapped = (codec) => theirs('ffmpeg', ['-v', 'error', '-i', toneWav(0.2), '-c:a', codec, '-f', 'wav', '-']);
  const files = { 'three.mp3': wrapped('libmp3lame'), 'two.wav': wrapped('mp2') };
  const { dst, args } = workspace(files, 'mp3');
  ours('transcode', args);
  assert.ok(readFileSync(join(dst, 'three.mp3')).equals(files['three.mp3']));
  assert.ok(!readFileSync(join(dst, 'two.mp3')).includes('WAVE'));
});

// prettier-ignore
const FLAGS = { mp3: ['-V2', '-m', 's'], ogg: ['-q', '-1'], opus: ['-b', '96'], flac: ['-l8', '-P', '100'], wav: ['-o', 's24r48000'] };
for (const [format, flags] of Object.entries(FLAGS)) {
  test(`FLAGS mean what they do to ${format}enc`, () => {
    const { dst, args } = workspace({ 'a.wav': track('wav') }, format);
    ours('transcode', [...args, `FLAGS=${flags.join(' ')}`]);
    const expected = ours(`${format}enc`, flags, { input: track('wav'), to: 'file' });
    assert.ok(readFileSync(join(dst, `a.${format}`)).equals(expected));
  });
}

test('FLAGS may quote, and -T in them changes every track', () => {
  const flac = ours('flacenc', ['-T', 'TITLE=t', '-T', 'GENRE=g'], { input: track('wav') });
  const { dst, args } = workspace({ 'a.flac': flac });
  ours('transcode', [...args, `FLAGS=-T 'COMMENT=é  $HOME "x"' -T "ALBUM=it's \\"y\\"" -TMOOD=a\\ b -T GENRE=`]);
  assert.deepEqual(mutagenSees([join(dst, 'a.ogg')])[0].fields, {
    TITLE: ['t'],
    COMMENT: ['é  $HOME "x"'],
    ALBUM: ['it\'s "y"'],
    MOOD: ['a b'],
  });
});

test('a cover of 15 MB comes through whole, well within 250 MB of memory', () => {
  const cover = [3, 'image/jpeg', '', scratchFile(Buffer.alloc(15_000_000, 'no two slices alike'))];
  for (const [from, format] of [
    ['flac', 'ogg'],
    ['mp3', 'opus'],
  ]) {
    const { src, dst, args } = workspace({ [`a.${from}`]: track(from) }, format);
    mutagenTags([[join(src, `a.${from}`), {}, {}, [cover]]]);
    const report = scratchFile('');
    theirs('time', ['-o', report, '-f', '%M', ourPath('transcode'), ...args]);
    const peakKilobytes = Number(readFileSync(report, 'utf8'));
    assert.ok(peakKilobytes < 215_000, `${from} to ${format}: ${peakKilobytes} kB`);
    assert.deepEqual(mutagenSees([join(dst, `a.${format}`)])[0].pictures, seenPictures([cover]));
  }
});
