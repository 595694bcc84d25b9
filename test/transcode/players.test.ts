// The options that suit a mirror to its player, and what is carried beside the sound.

import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { fatPaths } from '../../dist/lib/transcode/fat-names';
import { ours, scratchFile, theirs } from '../support/run';
import { image, mutagenSees, mutagenTags, python, toneWav } from '../support/tags';
import { changedBy, contentsOf, filesIn, noiseWav, said, track, workspace, writeTree } from './trees';

const probed = (path, ...options) =>
  JSON.parse(theirs('ffprobe', ['-v', 'error', '-of', 'json', ...options, path]).toString());

test('--fat changes only the names that need it, and they stay put as others come and go', () => {
  const long = 'é'.repeat(125);
  const names = {
    'AC:DC.../What? "Why".wav': 'AC_DC/What_ _Why_.wav',
    'aux/con.wav': 'aux_/con_.wav',
    'plain é/a b.wav': 'plain é/a b.wav',
    'x/a_.wav': 'x/a_.wav',
    'x/a?.wav': 'x/a_ ~MARK.wav',
    'x/b.wav': 'x/b.wav',
    'x/b.lrc': 'x/b.lrc',
    [`${long}xx.au`]: `${long}x.wav`,
  };
  const { src, dst, args } = workspace(
    Object.fromEntries(Object.keys(names).map((name, index) => [name, noiseWav(index)])),
    'wav',
  );
  const redone = () => changedBy(dst, () => ours('transcode', [...args, '--fat', '--sync', '--extras']));
  const unmarked = (paths) => paths.map((path) => path.replace(/~[0-9a-f]{4}/, '~MARK')).toSorted();
  assert.deepEqual(unmarked(redone()), Object.values(names).toSorted());
  writeTree(src, { 'x/B.wav': noiseWav(20), 'x/B.lrc': 'words', 'X/c.wav': noiseWav(21) });
  rmSync(join(src, 'x/a_.wav'));
  assert.deepEqual(unmarked(redone()), ['X ~MARK/c.wav', 'x/B ~MARK.lrc', 'x/B ~MARK.wav']);
  assert.deepEqual(Object.values(contentsOf(dst)).toSorted(), Object.values(contentsOf(src)).toSorted());
});

test('--fat never gives two paths one name, nor a name that Windows refuses', () => {
  const name = fc
    .array(fc.constantFrom('a', 'A', 'é', 'É', 'e\u0301', '?', '_', '.', ' ', 'nul', 'COM1', '\n', 'x'.repeat(90)), {
      minLength: 1,
      maxLength: 4,
    })
    .map((parts) => parts.join(''));
  const path = fc
    .tuple(fc.array(name, { maxLength: 2 }), name)
    .map(([folders, stem]) => Buffer.from([...folders, `${stem}.mp3`].join('/')).toString('latin1'));
  fc.assert(
    fc.property(fc.uniqueArray(path, { maxLength: 40, size: 'max' }), (paths) => {
      const chosen = fatPaths(paths.map((each) => ({ path: each })));
      const results = paths.map((each) => Buffer.from(chosen.get(each) ?? each, 'latin1').toString());
      assert.equal(new Set(results.map((each) => each.normalize().toUpperCase())).size, paths.length);
      for (const part of results.flatMap((each) => each.split('/'))) {
        assert.doesNotMatch(part, /^$|[?\n]|[. ]$|^(nul|com1) *(\.|$)/i);
        assert.ok(Buffer.byteLength(part) <= 255);
      }
    }),
    { seed: 14, numRuns: 200 },
  );
});

test('--recode encodes only what is well above the bitrate that is asked for', () => {
  const wav = toneWav(2);
  const files = Object.fromEntries(
    [128, 160, 320].map((kbps) => [`${kbps}.mp3`, theirs('lame', ['--silent', '-b', kbps, wav, '-'])]),
  );
  const { src, dst, args } = workspace(files, 'mp3');
  ours('transcode', [...args, 'FLAGS=-b 128']);
  assert.deepEqual(contentsOf(dst), contentsOf(src));
  ours('transcode', [...args, 'FLAGS=-b 128', '--recode', '--sync']);
  const rates = filesIn(dst).map((name) => Number(probed(join(dst, name), '-show_streams').streams[0].bit_rate));
  assert.deepEqual(rates, [128_000, 160_000, 128_000]);
  assert.equal(contentsOf(dst)['128.mp3'], contentsOf(src)['128.mp3']);
  assert.deepEqual(said({ args }, 'FORMAT=flac', '--recode'), ['--recode is for a lossy FORMAT, and not for flac', 2]);
});

test("--cover-size gives baseline JPEGs, and the folder's cover to tracks that have none, even copied ones", () => {
  const gradient = (extension, size) => {
    const path = scratchFile('', `.${extension}`);
    theirs('ffmpeg', ['-v', 'error', '-y', '-f', 'lavfi', '-i', `testsrc=s=${size}`, '-frames', 1, path]);
    return path;
  };
  const [own, folder] = [gradient('png', '200x400'), gradient('jpg', '400x300')];
  const files = { 'a/own.flac': track('flac'), 'a/CD 1/none.flac': track('flac'), 'a/copy.mp3': track('mp3') };
  const space = workspace(
    { ...files, 'a/Folder.jpg': readFileSync(folder), 'a/back.png': readFileSync(image('png')) },
    'mp3',
  );
  const { src, dst } = space;
  mutagenTags([[join(src, 'a/own.flac'), {}, {}, [[3, 'image/png', '', own]]]]);
  assert.deepEqual(said(space, '--cover-size', '100'), [0]);
  const expected = {
    'own.mp3': [own, 50, 100],
    'CD 1/none.mp3': [folder, 100, 75],
    'copy.mp3': [folder, 100, 75],
    'Folder.jpg': [folder, 100, 75],
  };
  for (const [name, [original, ...size]] of Object.entries(expected)) {
    const path = join(dst, 'a', name);
    const { profile, width, height } = probed(path, '-show_streams', '-select_streams', 'v').streams[0];
    assert.deepEqual([profile, width, height], ['Baseline', ...size], name);
    const [seen, wanted] = [path, original].map((file) =>
      theirs('ffmpeg', [
        '-v',
        'error',
        '-i',
        file,
        '-s',
        '8x8',
        '-sws_flags',
        'area',
        '-pix_fmt',
        'rgb24',
        '-f',
        'rawvideo',
        '-',
      ]),
    );
    assert.ok(seen.reduce((sum, value, at) => sum + Math.abs(value - wanted[at]), 0) < 8 * seen.length, name);
  }
  assert.ok(readFileSync(join(dst, 'a/copy.mp3')).includes(track('mp3')));
  writeTree(src, { 'a/Folder.jpg': readFileSync(folder).subarray(0, 900) });
  const lines = said(space, '--cover-size', '100');
  assert.deepEqual(
    lines.map((line) => String(line).replace(/: a cover is kept at its size: it is damaged.*/, '')).toSorted(),
    ['0', 'src/a/CD 1/none.flac', 'src/a/Folder.jpg', 'src/a/copy.mp3'],
  );
});

test('--extras copies lyrics, and has playlists name the outputs', () => {
  const sheet = 'FILE "disc.wav" WAVE\nTRACK 1 AUDIO\nINDEX 01 00:00:00\nTRACK 2 AUDIO\nINDEX 01 00:00:03\n';
  const space = workspace({
    'a/é?.flac': track('flac'),
    'a/é?.lrc': '[00:01]la',
    'disc.wav': noiseWav(1),
    'disc.cue': sheet,
  });
  const m3u = (...lines) =>
    ['#EXTM3U', '#EXTINF:1,é', ...lines, 'http://radio.example/a.mp3', 'lost.flac', ''].join('\r\n');
  writeTree(space.src, {
    'lists/x.m3u': `\ufeff${m3u('..\\A\\é?.FLAC', `${space.src}/a/é?.flac`, `file://${space.src}/a/%C3%A9%3F.flac`)}`,
    'x.pls': '[playlist]\nFile1=disc.wav\nTitle1=Disc\nFile2=a/é?.flac\nTitle2=é\nNumberOfEntries=2\n',
  });
  const options = ['--extras', '--fat', '--cue'];
  assert.deepEqual(said(space, ...options), [
    'src/lists/x.m3u: left as written, since no output stands for it: line 7 (lost.flac)',
    0,
  ]);
  const textOf = (name) => readFileSync(join(space.dst, name), 'utf8');
  assert.equal(textOf('a/é_.lrc'), '[00:01]la');
  assert.equal(textOf('lists/x.m3u'), m3u('../a/é_.ogg', '../a/é_.ogg', '../a/é_.ogg'));
  assert.equal(
    textOf('x.pls'),
    '[playlist]\nFile1=disc/01.ogg\nFile2=disc/02.ogg\nFile3=a/é_.ogg\nTitle3=é\nNumberOfEntries=3\n',
  );
  assert.deepEqual(said(space, ...options, '-q'), [0]);
  writeTree(space.src, { 'lists/lost.flac': track('flac') });
  assert.deepEqual(
    changedBy(space.dst, () => ours('transcode', [...space.args, ...options])),
    ['lists/lost.ogg', 'lists/x.m3u'],
  );
});

test('--tag-encoding names the code page of old tags, and --id3v2.3 reaches copies too', () => {
  const id3v1 = Buffer.from('TAG\xd2\xe8\xf5\xe8\xe9'.padEnd(127, '\0') + '\xff', 'latin1');
  const { dst, args } = workspace({ 'a.mp3': Buffer.concat([track('mp3'), id3v1]) });
  ours('transcode', [...args, '--tag-encoding=windows-1251']);
  ours('transcode', [...args, '--tag-encoding=windows-1251', 'FORMAT=mp3', 'FLAGS=--id3v2.3']);
  const seen = mutagenSees(filesIn(dst).map((name) => join(dst, name))).map(({ fields }) => fields);
  assert.deepEqual(seen, [{ TIT2: ['Тихий'] }, { TITLE: ['Тихий'] }]);
  assert.equal(readFileSync(join(dst, 'a.mp3'), 'latin1').slice(0, 4), 'ID3\x03');
});

test('chapters reach every format, and FLAC keeps its cue sheet and has a seek table', () => {
  const sheet = scratchFile('FILE "x" WAVE\nTRACK 01 AUDIO\nINDEX 01 00:00:00\nTRACK 02 AUDIO\nINDEX 01 00:00:30\n');
  const chapters = ['CHAPTER001=00:00:00.000', 'CHAPTER001NAME=One', 'CHAPTER002=00:00:00.750', 'CHAPTER002NAME=Two'];
  const { root, src, args } = workspace({});
  theirs('flac', [
    '-s',
    `--cuesheet=${sheet}`,
    ...chapters.map((field) => `-T${field}`),
    toneWav(2),
    '-o',
    join(src, 'a.flac'),
  ]);
  for (const format of ['mp3', 'ogg', 'opus', 'flac']) {
    const lost = format === 'flac' ? [] : ['src/a.flac: not copied: the cue sheet, which --cue would split it by'];
    assert.deepEqual(said({ root, args }, `DST=${root}/${format}`, `FORMAT=${format}`), [...lost, 0]);
    // ffprobe takes a FLAC file's cue sheet for its chapters.
    if (format === 'flac') continue;
    const seen = probed(join(root, format, filesIn(join(root, format))[0]), '-show_chapters').chapters;
    assert.deepEqual(
      seen.map((each) => [Number(each.start_time), each.tags.title]),
      [
        [0, 'One'],
        [0.75, 'Two'],
      ],
      format,
    );
    if (format === 'mp3') assert.equal(Number(seen[1].end_time), 2);
  }
  const [before, after] = [src, join(root, 'flac')].map((folder) => join(folder, 'a.flac'));
  const exported = (path) =>
    theirs('metaflac', ['--export-cuesheet-to=-', path])
      .toString()
      .replace(/^FILE.*/m, '');
  assert.equal(exported(after), exported(before));
  assert.deepEqual(mutagenSees([after]), mutagenSees([before]));
  assert.ok(python('result = len(flac.FLAC(data).seektable.seekpoints)', after) > 0);
});

test('--format converts, even what would have been copied, so floats can go to FLAC', () => {
  const floats = toneWav(0.1, ['-e', 'float', '-b', 32]);
  const { src, dst, args } = workspace({ 'a.wav': readFileSync(floats) }, 'flac');
  ours('transcode', [...args, 'FLAGS=-o s24']);
  assert.equal(theirs('sox', ['--i', '-b', join(dst, 'a.flac')]).toString(), '24\n');
  writeTree(src, { 'b.mp3': track('mp3') });
  ours('transcode', [...args, 'FORMAT=mp3', 'FLAGS=--format c1r16000']);
  for (const name of ['a.mp3', 'b.mp3']) {
    const { channels, sample_rate } = probed(join(dst, name), '-show_streams').streams[0];
    assert.deepEqual([channels, sample_rate], [1, '16000']);
  }
});

test("--extras reads a list in its code page, and one that leads from the library's top", () => {
  const list = Buffer.from('\xd2\xe8\xf5\xe8\xe9.flac\n', 'latin1');
  const space = workspace({ 'Тихий.flac': track('flac'), 'lists/x.m3u': list });
  assert.match(said(space, '--extras')[0], /line 1 .* read as Windows-1252; --tag-encoding/);
  assert.deepEqual(said(space, '--extras', '--tag-encoding=windows-1251'), [0]);
  assert.equal(readFileSync(join(space.dst, 'lists/x.m3u'), 'utf8'), '../Тихий.ogg\n');
});
