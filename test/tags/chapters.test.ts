// Chapters from every format into every other, and FLAC's cue sheet and seek table.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { editTags, readTags } from '../../dist/lib/index';
import { assertFails, ours, run, scratchFile, theirs } from '../support/run';
import { byFfmpeg, chapterOptions, copyOf, ffprobeChapters, ffprobeSees, packetHash, python } from '../support/tags';
import { theirEncoding, toneWav } from '../support/tags';

const wav = toneWav(2);
const input = readFileSync(wav);
const CHAPTERS = [
  [0, 0.25, 'One'],
  [0.25, 2, 'Zwei é🎵'],
];
const STARTS = CHAPTERS.map(([start, , title]) => [start, title]);
const startsIn = async (path) =>
  (await readTags(path)).chapters?.map(({ startSeconds, title }) => [startSeconds, title]);

const SOURCES = {
  ID3: byFfmpeg(wav, 'mp3', chapterOptions(CHAPTERS)),
  'Vorbis comments': byFfmpeg(wav, 'opus', chapterOptions(CHAPTERS)),
  "QuickTime's track": byFfmpeg(wav, 'm4a', chapterOptions(CHAPTERS), '-movflags disable_chpl'),
  "Nero's list": byFfmpeg(wav, 'm4a', chapterOptions(CHAPTERS)),
  Matroska: byFfmpeg(wav, 'mka', chapterOptions(CHAPTERS), '-c:a flac'),
};
// With no reference to it, the track no longer counts.
SOURCES["Nero's list"] = scratchFile(
  Buffer.from(readFileSync(SOURCES["Nero's list"], 'latin1').replace('tref', 'free'), 'latin1'),
);

for (const [form, path] of Object.entries(SOURCES)) {
  test(`audiotags shows the chapters in ${form}`, () => {
    const lines = ours('audiotags', [path]).toString();
    assert.match(lines, /^chapter=0 0\.25 One\nchapter=0\.25 2(\.0\d*)? Zwei é🎵\n/mu);
    assert.doesNotMatch(lines, /CHAPTER/);
  });
}

const ENCODERS = {
  mp3enc: 'mp3',
  oggenc: 'ogg',
  opusenc: 'opus',
  flacenc: 'flac',
  wavenc: 'wav',
  aacenc: 'm4a',
  alacenc: 'm4a',
};
for (const [index, [name, extension]] of Object.entries(ENCODERS).entries()) {
  test(`${name} --tags carries chapters, to a file and to a pipe`, async () => {
    for (const [step, to] of ['file', 'pipe'].entries()) {
      const source = Object.values(SOURCES)[(index + step + 1) % 5];
      const path = scratchFile(ours(name, ['--tags', source], { input, to }), `.${extension}`);
      assert.deepEqual(await startsIn(path), STARTS);
      assert.deepEqual(ffprobeChapters(path), STARTS);
    }
  });
}

test('an M4A with chapters has its exact length, and mutagen finds them in their places', () => {
  const odd = input.subarray(44, 44 + 4 * 50_001);
  const paths = ['aacenc', 'alacenc'].flatMap((name) =>
    ['file', 'pipe'].map((to) => scratchFile(ours(name, ['--tags', SOURCES.ID3], { input: odd, to }), '.m4a')),
  );
  assert.equal(ours('anydec', paths).length, paths.length * odd.length);
  const seen = python('result = [[[c.start, c.title] for c in mp4.MP4(path).chapters] for path in data]', paths);
  assert.deepEqual(seen, new Array(paths.length).fill(STARTS));
});

test('-T moves, renames and drops one chapter, and refuses a start that is no time', async () => {
  const path = copyOf(SOURCES.ID3);
  ours('audiotags', ['-T', 'CHAPTER001=', '-T', 'CHAPTER002=0.5', '-T', 'CHAPTER002NAME=Two', path]);
  assert.deepEqual(await startsIn(path), [[0.5, 'Two']]);
  assert.doesNotMatch(ours('audiotags', [path]).toString(), /CHAPTER/);
  assertFails(
    run('audiotags', ['-T', 'CHAPTER001=soon', path]),
    'audiotags',
    2,
    /CHAPTER001 is 'soon'; it must be a time/,
  );
});

test("a chapter's picture and link outlast a new title", () => {
  const path = copyOf(SOURCES.ID3);
  python("t = id3.ID3(data); t.getall('CHAP')[1].sub_frames.add(id3.WXXX(desc='d', url='http://a/')); t.save()", path);
  // A track of video becomes the chapters' pictures when the audio's `chap` names it.
  const video = '-f lavfi -i color=d=2:s=16x16:r=1 -map 0 -map 2 -c:v mjpeg'.split(' ');
  const options = chapterOptions(CHAPTERS);
  const bytes = readFileSync(byFfmpeg(wav, 'mp4', options.toSpliced(4, 0, ...video)), 'latin1');
  const book = scratchFile(Buffer.from(bytes.replace('chap\0\0\0\x03', 'chap\0\0\0\x02'), 'latin1'), '.mp4');
  ours('audiotags', ['-T', 'CHAPTER002NAME=new', path, book]);
  const seen = python("result = [[str(f) for f in c.sub_frames.values()] for c in id3.ID3(data).getall('CHAP')]", path);
  assert.deepEqual(seen, [['One'], ['new', 'http://a/']]);
  assert.deepEqual([ffprobeChapters(book).at(-1), ffprobeSees(book).pictures], [[0.25, 'new'], ['mjpeg']]);
});

test("ID3's chapters have ends and a table of contents", () => {
  const given = ['-T', 'CHAPTER001=0', '-T', 'CHAPTER002=0:00.75', '-T', 'CHAPTER002NAME=Two'];
  const encoded = scratchFile(ours('mp3enc', given, { input, to: 'file' }), '.mp3');
  const edited = theirEncoding(wav, 'mp3');
  ours('audiotags', [...given, edited]);
  const seen = python(
    `result = [[[t['CHAP:' + id].start_time, t['CHAP:' + id].end_time] for id in t.getall('CTOC')[0].child_element_ids] for t in map(id3.ID3, data)]`,
    [encoded, edited],
  );
  // prettier-ignore
  assert.deepEqual(seen, new Array(2).fill([[0, 750], [750, 2000]]));
});

for (const form of ['ID3', 'Vorbis comments', "QuickTime's track"]) {
  test(`an edit keeps, replaces and drops the chapters in ${form}`, async () => {
    const path = copyOf(SOURCES[form]);
    // More than Nero's list holds. ffmpeg misreads the size of a long title in ID3v2.4, even of one that it wrote.
    const long = '語'.repeat(form === 'ID3' ? 40 : 200);
    const many = Array.from({ length: 300 }, (_, at) => [(100 + 5 * at) / 1000, at === 7 ? long : `n${at}`]);
    const hash = packetHash(path);
    await editTags(path, { fields: [['TITLE', 'a longer header']] });
    assert.deepEqual([await startsIn(path), ffprobeChapters(path)], [STARTS, STARTS]);
    await editTags(path, { chapters: many.map(([startSeconds, title]) => ({ startSeconds, title })) });
    assert.deepEqual([await startsIn(path), ffprobeChapters(path)], [many, many]);
    assert.equal(packetHash(path), hash);
    ours('audiotags', ['-T', 'CHAPTERS=', path]);
    assert.deepEqual([await startsIn(path), ffprobeChapters(path)], [undefined, []]);
    assert.equal(packetHash(path), hash);
  });
}

test('FLAC to FLAC keeps the cue sheet, and has a seek table only if the source had one', async () => {
  const tracks = ['00:00:00', '00:01:15'].map((time, at) => `TRACK 0${at + 1} AUDIO\nINDEX 01 ${time}\n`);
  const sheet = scratchFile(`CATALOG 1234567890123\nFILE "a.wav" WAVE\n${tracks.join('')}`);
  const [source, bare] = [scratchFile('', '.flac'), scratchFile('', '.flac')];
  theirs('flac', ['-sf', `--cuesheet=${sheet}`, wav, '-o', source]);
  theirs('flac', ['-sf', '--no-seektable', wav, '-o', bare]);
  const listed = (path, type) =>
    theirs('metaflac', ['--list', `--block-type=${type}`, path])
      .toString()
      .replace(/^.*\n.*\n.*\n/, '');
  const copy = (from, ...args) =>
    scratchFile(ours('flacenc', ['--tags', from, ...args], { input, to: 'file' }), '.flac');
  const path = copy(source);
  await editTags(path, { fields: [['TITLE', 't']] });
  assert.match(listed(path, 'CUESHEET'), /offset: 52920/);
  assert.equal(listed(path, 'CUESHEET'), listed(source, 'CUESHEET'));
  assert.match(listed(path, 'SEEKTABLE'), /point 0: sample_number=0, stream_offset=0/);
  assert.equal(listed(copy(bare), 'SEEKTABLE'), '');
  assert.match(listed(copy(source, '-o', 'r22050'), 'CUESHEET'), /offset: 26460/);
  theirs('flac', ['-st', path]);
});
