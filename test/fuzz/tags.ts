// The fuzzer's rows for tags: each damaged file is read, and then edited.

import { readFileSync } from 'node:fs';
import { tagsOfSource } from '../../dist/lib/media/read-tags';
import { retag } from '../../dist/lib/media/retag';
import { applyChanges } from '../../dist/lib/tags/changes';
import { apeTag, cat, ID3V1 } from '../decode/inputs';
import { byFfmpeg, chapterOptions, image, toneWav } from '../support/tags';

const FIELDS = '-metadata title=é -metadata track=1/2 -metadata date=1999 -metadata comment=c -metadata OWN=x';

/** Little but tags, so that most damage falls on them. */
function tagged(extension, words, { hasCover = true } = {}) {
  const chapters = chapterOptions([
    [0, 0.01, 'one'],
    [0.01, 0.02, 'two'],
  ]);
  const cover = hasCover
    ? ['-i', image('png', '2x2'), ...'-map 0 -map 2 -c:v copy -disposition:v attached_pic'.split(' ')]
    : [];
  const wav = toneWav(0.02, ['-r', 8000, '-c', 1, '-b', 16]);
  return readFileSync(byFfmpeg(wav, extension, chapters.slice(0, 4), cover, chapters.slice(4), FIELDS, words));
}

const CHANGES = {
  fields: Object.entries({ TITLE: 'new', TRACKNUMBER: '', CHAPTER003: '0.015' }),
  cover: { type: 3, mimeType: 'image/png', description: '', data: cat('image') },
};

const readAndEdit = (file) => retag(file, { write() {} }, (old) => applyChanges(old, CHANGES), { id3Version: 3 });

const BARE = { hasCover: false };

/** Each is `[makeSample, read]`, where `read` takes a ByteSource that is a file. */
export const TAG_PARSERS = {
  'ID3v2.4, APE and ID3v1': [() => cat(tagged('mp3', '-id3v2_version 4'), apeTag(cat('art')), ID3V1), readAndEdit],
  'ID3v2.3': [() => tagged('mp3', '-id3v2_version 3'), readAndEdit],
  "FLAC's tags": [() => tagged('flac', '-metadata_header_padding 8'), readAndEdit],
  "Opus's tags": [() => tagged('opus', '-metadata R128_TRACK_GAIN=7', BARE), readAndEdit],
  "WAV's tags": [() => tagged('wav', '-rf64 always', BARE), readAndEdit],
  "AIFF's tags": [() => tagged('aiff', '-write_id3v2 1'), readAndEdit],
  "MP4's tags": [() => tagged('m4a', '-movflags faststart'), readAndEdit],
  "fragmented MP4's tags": [() => tagged('m4a', '-movflags empty_moov+use_metadata_tags', BARE), readAndEdit],
  "QuickTime's tags": [() => tagged('mov', '-c:a aac', BARE), readAndEdit],
  "Matroska's tags": [() => tagged('mka', '-c:a pcm_s16le'), tagsOfSource],
};
