// --cue: disc images split by their cue sheets.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parseCueSheet } from '../../dist/lib/library/cue-sheet';
import { ENGINES, ours, scratchFile, theirs } from '../support/run';
import { mutagenSees } from '../support/tags';
import { changedBy, filesIn, noiseWav, said, workspace, writeTree } from './trees';

const SECTOR = 588;
const wav = noiseWav(1, 150 * SECTOR);
const flacOf = (bytes, ...options) => theirs('flac', ['-sc', ...options, scratchFile(bytes, '.wav')]);
const flac = flacOf(wav, '-T', 'DATE=1999', '-T', 'TITLE=The whole disc', '-T', 'REPLAYGAIN_TRACK_GAIN=-1 dB');
const samplesOf = (path) => theirs('sox', [path, '-t', 's16', '-']);

const SHEET = `REM GENRE "Art Rock"
PERFORMER "Les Élèves"
TITLE "A "quoted" album"
FILE "disc.wav" WAVE
  TRACK 01 AUDIO
    TITLE "AC/DC?"
    INDEX 00 00:00:00
    INDEX 01 00:00:10
  TRACK 02 AUDIO
    TITLE "Été"
    PERFORMER "Guest"
    ISRC ABCDE1234567
    INDEX 00 00:00:50
    INDEX 01 00:01:01
  TRACK 03 AUDIO
    INDEX 01 00:01:49
`;
const NAMES = ['01 AC_DC?', '02 Été', '03'];
const SECTORS = [76, 48, 26];

function assertJoins(dst, names, sectors, whole) {
  const pieces = names.map((name) => samplesOf(join(dst, name)));
  assert.deepEqual(
    pieces.map(({ length }) => length / 4 / SECTOR),
    sectors,
  );
  assert.ok(Buffer.concat(pieces).equals(samplesOf(scratchFile(whole, '.wav'))));
}

for (const engine of ENGINES) {
  test(`an image becomes tagged tracks that join into it, with each gap on the track before (${engine})`, () => {
    const { dst, args } = workspace(
      { 'x/disc.flac': flac, 'x/rip.cue': `\ufeff${SHEET.replaceAll('\n', '\r\n')}` },
      'flac',
    );
    ours('transcode', [...args, '--cue'], { engine });
    const names = NAMES.map((name) => `x/disc/${name}.flac`);
    assert.deepEqual(filesIn(dst), names);
    assertJoins(dst, names, SECTORS, wav);
    assert.deepEqual(mutagenSees([join(dst, names[1])])[0].fields, {
      TITLE: ['Été'],
      ARTIST: ['Guest'],
      ISRC: ['ABCDE1234567'],
      TRACKNUMBER: ['2'],
      TRACKTOTAL: ['3'],
      GENRE: ['Art Rock'],
      ALBUMARTIST: ['Les Élèves'],
      ALBUM: ['A "quoted" album'],
      DATE: ['1999'],
    });
  });
}

test('a sheet reads the same however it was saved', () => {
  const utf16 = Buffer.from(`\ufeff${SHEET}`, 'utf16le');
  const forms = [
    SHEET.replaceAll('\n', '\r'),
    SHEET.replaceAll('\n', ' \t\r\n\r\n') + '\x1a',
    SHEET.replace(/^ *[A-Z]+|AUDIO|WAVE/gm, (word) => word.toLowerCase()),
    SHEET.replace(/^ *(\w+) /gm, '\t$1\t').trimEnd(),
    SHEET.replace(/"(Guest|disc.wav|Art Rock)"/g, '$1'),
    SHEET.replace(/(TRACK|INDEX) 0/g, '$1 '),
    Buffer.from(SHEET, 'latin1'),
    utf16,
    utf16.subarray(2),
    Buffer.from(utf16).swap16(),
  ];
  for (const form of forms)
    assert.deepEqual(parseCueSheet(Buffer.from(form)), parseCueSheet(Buffer.from(SHEET)), `${form}`);
});

test('a sheet inside the image serves, as a block or as a tag', () => {
  const sheet = scratchFile(SHEET, '.cue');
  const files = {
    'block.flac': flacOf(wav, `--cuesheet=${sheet}`),
    'tag.flac': flacOf(wav, `--tag-from-file=CUESHEET=${sheet}`, '--no-utf8-convert'),
  };
  const { dst, args } = workspace({ ...files, 'plain.flac': flac }, 'flac');
  ours('transcode', [...args, '--cue']);
  const [fromBlock, fromTag] = [
    ['01', '02', '03'].map((name) => `block/${name}.flac`),
    NAMES.map((name) => `tag/${name}.flac`),
  ];
  assert.deepEqual(filesIn(dst), [...fromBlock, 'plain.flac', ...fromTag]);
  for (const names of [fromBlock, fromTag]) assertJoins(dst, names, SECTORS, wav);
  assert.equal(mutagenSees([join(dst, fromTag[0])])[0].fields.CUESHEET, undefined);
  assert.deepEqual(
    changedBy(dst, () => ours('transcode', [...args, '--cue'])),
    [],
  );
});

test('each of several FILEs is split, and tracks that have a file each are only tagged', () => {
  const track = (number, time) => `TRACK ${number} AUDIO\nTITLE "Песня ${number}"\nINDEX 01 ${time}\n`;
  const sides = `FILE "C:\\rips\\A.ape" WAVE\n${track(1, '00:00:00')}${track(2, '00:01:00')}FILE "b.wav" WAVE\n${track(3, '00:00:00')}`;
  const singles = `FILE "1.wav" WAVE\n${track(1, '00:00:00')}FILE "2.wav" WAVE\n${track(2, '00:00:00')}`;
  const cp1251 = (text) => theirs('iconv', ['-f', 'utf-8', '-t', 'cp1251'], { input: text });
  const files = {
    'a.flac': flac,
    'b.wav': wav,
    'sides.CUE': cp1251(sides),
    '1.wav': wav,
    '2.flac': flac,
    'x.cue': cp1251(singles),
  };
  const { dst, args } = workspace(files, 'flac');
  ours('transcode', [...args, '--cue', '--tag-encoding', 'windows-1251']);
  const names = ['1.flac', '2.flac', 'a/01 Песня 1.flac', 'a/02 Песня 2.flac', 'b/03 Песня 3.flac'];
  assert.deepEqual(filesIn(dst), names);
  assertJoins(dst, names.slice(2, 4), [75, 75], wav);
  assertJoins(dst, names.slice(4), [150], wav);
  const titles = mutagenSees(names.slice(0, 2).map((name) => join(dst, name))).map(({ fields }) => fields.TITLE);
  assert.deepEqual(titles, [['Песня 1'], ['The whole disc']]);
});

test('a sheet that cannot be used is named with its fault, and its image is mirrored whole', () => {
  const faults = {
    a: [
      SHEET.replace('00:01:01', '00:01:75'),
      "line 14: 'INDEX 01 00:01:75' is not like INDEX 01 mm:ss:ff, with ff under 75",
    ],
    b: [SHEET.replace('00:01:49', '00:01:00'), 'line 16: track 3 begins no later than the track before it'],
    c: [SHEET.replace('INDEX 01 00:01:49', ''), 'track 3 has no INDEX 01'],
    d: [SHEET.replace('disc.wav', 'other.wav'), "there is no track 'other.wav' beside it"],
    e: ['', 'it has no TRACK'],
  };
  const files = Object.entries(faults).flatMap(([name, [text]]) => [
    [`${name}/x.cue`, text],
    [`${name}/disc.wav`, wav],
  ]);
  const space = workspace(Object.fromEntries(files), 'wav');
  const lines = Object.entries(faults).map(
    ([name, [, fault]]) => `src/${name}/x.cue: cannot split by the cue sheet: ${fault}`,
  );
  assert.deepEqual(said(space, '--cue'), [...lines, 1]);
  assert.deepEqual(
    filesIn(space.dst),
    Object.keys(faults).map((name) => `${name}/disc.wav`),
  );
  const late = workspace({ 'disc.flac': flac, 'disc.cue': SHEET.replace('00:01:49', '09:00:00') });
  assert.deepEqual(said(late, '--cue'), ['src/disc.flac: the cue sheet begins track 3 after the audio has ended', 1]);
});

test('--sync follows an edit of the sheet, and keeps the tracks while the sheet is broken', () => {
  const space = workspace({ 'disc.flac': flac, 'disc.cue': SHEET }, 'flac');
  ours('transcode', space.args);
  assert.deepEqual(said(space, '--sync', '--cue'), [0]);
  assert.deepEqual(
    filesIn(space.dst),
    NAMES.map((name) => `disc/${name}.flac`),
  );
  writeTree(space.src, { 'disc.cue': SHEET.replace('AC/DC?', 'First').replace('00:01:49', '00:01:50') });
  assert.deepEqual(said(space, '--sync', '--cue', '-n'), [
    'move dst/disc/01 AC_DC?.flac -> dst/disc/01 First.flac',
    'src/disc.flac -> dst/disc/02 Été.flac',
    'src/disc.flac -> dst/disc/03.flac',
    'retag src/disc.flac -> dst/disc/01 First.flac',
    0,
  ]);
  ours('transcode', [...space.args, '--sync', '--cue']);
  assertJoins(space.dst, filesIn(space.dst), [76, 49, 25], wav);
  assert.match(readFileSync(join(space.dst, 'disc/01 First.flac'), 'latin1'), /TITLE=First/);
  writeTree(space.src, { 'disc.cue': 'TRACK' });
  assert.equal(
    said(space, '--sync', '--cue').filter((line) => /kept: its cue sheet cannot be used/.test(line)).length,
    3,
  );
});

test('the code page that a sheet was taken to be in is named, and so is a sheet that an output cannot hold', () => {
  const space = workspace({ 'disc.flac': flac, 'disc.cue': Buffer.from(SHEET, 'latin1') }, 'wav');
  const doubt = 'its cue sheet is not Unicode, and was read as Windows-1252; --tag-encoding names another code page';
  assert.deepEqual(said(space, '--cue'), [`src/disc.flac: ${doubt}`, 0]);
  assert.deepEqual(said(space, '--cue'), [0]);
  const inside = workspace({ 'a.flac': flacOf(wav, `--cuesheet=${scratchFile(SHEET, '.cue')}`) }, 'wav');
  assert.deepEqual(said(inside), ['src/a.flac: not copied: the cue sheet, which --cue would split it by', 0]);
});

test('a FILE line finds its image however it names it, and may be repeated or begin another disc', () => {
  const [one, two] = ['TRACK 01 AUDIO\nINDEX 01 00:00:00\n', 'TRACK 02 AUDIO\nINDEX 01 00:01:00\n'];
  const sheets = {
    'a.cue': `FILE "raw.bin" BINARY\n${one}${two}`,
    'b.cue': `FILE 'quoted.wav' WAVE\n${one}${two}`,
    'cue/c.cue': `FILE "..\\above.wav" WAVE\n${one}${two}`,
    'd.cue': `FILE "twice.wav" WAVE\n${one}FILE "twice.wav" WAVE\n${two}`,
    'e.cue': `FILE "cd1.wav" WAVE\n${one}${two}FILE "cd2.wav" WAVE\n${one}${two}`,
  };
  const stems = ['above', 'cd1', 'cd2', 'quoted', 'raw', 'twice'];
  const images = Object.fromEntries(stems.map((stem) => [`${stem}.flac`, flac]));
  const { dst, args } = workspace({ ...sheets, ...images }, 'wav');
  ours('transcode', [...args, '--cue']);
  assert.deepEqual(
    filesIn(dst),
    stems.flatMap((stem) => [`${stem}/01.wav`, `${stem}/02.wav`]),
  );
});
