// A library of 200 tracks, in mixed formats and with awkward names, goes to each format with its tags and covers whole.

import assert from 'node:assert/strict';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { ours, scratch, theirs } from '../support/run';
import { asAdf, ffprobeSees, image, mutagenSees, mutagenTags, python, seenPictures } from '../support/tags';
import { changedBy, filesIn, stateOf, track, TRACK_FRAMES, writeTree } from './trees';

// prettier-ignore
const NAMES = [
  'two  spaces ', 'it\'s "quoted"', 'Ke$ha $(shell touch ran) $$', '#1', '100% %.o', 'a: b', 'a; touch ran', 'SRC=x', '*?', '[a] (b) {c}',
  'back\\slash\\', '`touch ran`', '-n', 'Ünï 日本語 🎵', 'e\u0301', 'tab\tnew\nline', '...And More', '@20 + , ~ | & < >', ' leading',
];
const EXTENSIONS = ['flac', 'MP3', 'ogg', 'Opus', 'WAV', 'aiff', 'oga', 'adf'];
const ALL = `-${NAMES.join('').replaceAll(' ', '')} `;
const [src, cover] = [join(scratch, `src ${ALL}`), image('jpg')];
const art = [image('jpg', '32x32'), image('png', '48x48')];

const tracks = Array.from({ length: 200 }, (_, index) => {
  const [name, extension] = [NAMES[index % NAMES.length], EXTENSIONS[index % EXTENSIONS.length]];
  const folder = `${NAMES[Math.floor(index / 10) % NAMES.length]}/${NAMES[Math.floor(index / 40)]}`;
  const stem = `${folder}/${name}${index}`;
  const title = `${name} ${index}`;
  const lyrics = `${title}\nand so on`;
  return {
    stem,
    extension: extension.toLowerCase(),
    path: join(src, `${stem}.${extension}`),
    comments: {
      TITLE: [title],
      ARTIST: [name, 'guest'],
      TRACKNUMBER: [`${index}`],
      TRACKTOTAL: ['200'],
      LYRICS: [lyrics],
    },
    frames: { TIT2: [title], TPE1: [name, 'guest'], TRCK: [`${index}/200`], 'USLT::XXX': [lyrics] },
    pictures: [[3, index % 3 ? 'image/jpeg' : 'image/png', name, art[index % 3 ? 0 : 1]]],
  };
});
const covers = [...new Set(tracks.map(({ stem }) => `${dirname(stem)}/Cover.JPG`))];

// mutagen tags an ADF while it is still an MP3.
const plainPath = ({ path, extension }) => (extension === 'adf' ? `${path}.mp3` : path);
writeTree(src, Object.fromEntries(covers.map((path) => [path, readFileSync(cover)])));
for (const each of tracks) writeFileSync(plainPath(each), track(each.extension.replace('adf', 'mp3')));
mutagenTags(tracks.map((each) => [plainPath(each), each.frames, each.comments, each.pictures]));
for (const each of tracks.filter(({ extension }) => extension === 'adf')) {
  renameSync(plainPath(each), each.path);
  writeFileSync(each.path, asAdf(readFileSync(each.path)));
}

for (const format of ['mp3', 'ogg', 'opus', 'flac', 'wav']) {
  test(`200 tracks go to ${format}, and a second run does nothing`, () => {
    const dst = join(scratch, `${format} ${ALL}`);
    const transcode = () =>
      assert.equal(
        ours('transcode', ['-j2', `SRC=${src}`, `DST=${dst}`, `FORMAT=${format}`], { cwd: scratch }).length,
        0,
      );
    const before = stateOf(src);
    transcode();
    assert.deepEqual(filesIn(dst), [...tracks.map(({ stem }) => `${stem}.${format}`), ...covers].toSorted());
    for (const path of covers) assert.ok(readFileSync(join(dst, path)).equals(readFileSync(cover)));

    const outputs = tracks.map(({ stem }) => join(dst, `${stem}.${format}`));
    mutagenSees(outputs).forEach((seen, index) => {
      const { frames, comments, pictures, extension, path } = tracks[index];
      const fields = format === 'mp3' || format === 'wav' ? frames : comments;
      assert.deepEqual(seen, { fields, pictures: seenPictures(pictures) }, path);
      const [source, output] = [readFileSync(path), readFileSync(outputs[index])];
      if (extension === format && !['flac', 'wav'].includes(format)) assert.ok(output.equals(source), path);
      if (extension === 'adf' && format === 'mp3') assert.ok(output.equals(asAdf(source)), path);
    });
    for (const index of [0, 1, 2, 3]) {
      const { tags, pictures } = ffprobeSees(outputs[index]);
      assert.deepEqual([tags.title, pictures.length], [tracks[index].comments.TITLE[0], 1]);
    }
    const lengths = python('result = [mutagen.File(path).info.length for path in data]', outputs);
    // mutagen counts an MP3's length in whole frames.
    for (const seconds of lengths)
      assert.ok(Math.abs(seconds - 0.2) < (format === 'mp3' ? 0.06 : 0.001), `${seconds} s`);
    assert.equal(ours('anydec', outputs.slice(0, 8)).length, 8 * 4 * TRACK_FRAMES);
    if (format === 'flac') theirs('flac', ['-st', ...outputs]);

    assert.deepEqual(changedBy(dst, transcode), []);
    assert.deepEqual(stateOf(src), before);
    assert.ok(!existsSync(join(scratch, 'ran')));
  });
}
