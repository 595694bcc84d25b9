// -T and --tags on every encoder, as mutagen, ffprobe and metaflac see the result.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { carriedOver, decode, encode, readTags } from '../../dist/lib/index';
import { assertFails, ENGINES, ours, run, scratchFile, shell, theirs } from '../support/run';
import { ffprobeSees, grouped, image, mutagenSees, mutagenTags, python, seenPictures } from '../support/tags';
import { theirEncoding, toneWav } from '../support/tags';
import { COMMENTS, FRAMES, OPUS_COMMENTS } from './picard';

const wav = toneWav(0.5);
const input = readFileSync(wav);
const FRAME_COUNT = 22050;
// The back cover takes several Ogg pages.
const pictures = [
  [3, 'image/jpeg', 'Vorderseite é🎵', image('jpg')],
  [4, 'image/png', '', image('png', '320x240')],
];
const source = theirEncoding(wav, 'flac');
mutagenTags([[source, {}, COMMENTS, pictures]]);

const EXPECTED = { mp3: FRAMES, wav: FRAMES, flac: COMMENTS, ogg: COMMENTS, opus: OPUS_COMMENTS };

const encoded = (format, args, options = {}) =>
  scratchFile(ours(`${format}enc`, args, { input, to: 'file', ...options }), `.${format}`);
const seen = (format, args) => mutagenSees([encoded(format, args)])[0];

for (const [format, fields] of Object.entries(EXPECTED)) {
  test(`${format}enc --tags carries every field and picture, in both engines and into a pipe`, () => {
    const paths = ENGINES.map((engine) => encoded(format, ['--tags', source], { engine }));
    const piped = encoded(format, ['--tags', source], { to: 'pipe' });
    for (const tags of mutagenSees([...paths, piped]))
      assert.deepEqual(tags, { fields, pictures: seenPictures(pictures) });

    const { tags, pictures: codecs } = ffprobeSees(paths[0]);
    assert.deepEqual(codecs, ['mjpeg', 'png']);
    assert.deepEqual([tags.title, tags.album_artist, tags.date], [COMMENTS.TITLE[0], 'AC/DC', '1999-12-31']);
    for (const path of paths) assert.equal(ours('anydec', [path]).length, 4 * FRAME_COUNT);
  });

  test(`${format}enc -T replaces a field, may repeat it, and with no value drops it`, () => {
    const args = [
      '-Tartist=x',
      '-T',
      'Artist=y=z',
      '-T',
      'TITLE=',
      '-T',
      'ALBUM=lost',
      '-T',
      'ALBUM=',
      '--tags',
      source,
    ];
    const isId3 = fields === FRAMES;
    const expected = { ...fields, [isId3 ? 'TPE1' : 'ARTIST']: ['x', 'y=z'] };
    for (const key of ['TITLE', 'TIT2', 'ALBUM', 'TALB']) delete expected[key];
    assert.deepEqual(seen(format, args).fields, expected);
  });
}

test('a tag before the Xing frame leaves the audio and its exact length as they were', () => {
  const [plain, tagged] = [[], ['--tags', source]].map((args) => readFileSync(encoded('mp3', args)));
  assert.equal(plain[0], 0xff);
  assert.ok(tagged.subarray(-plain.length).equals(plain));
  assert.equal(theirs('mpg123', ['-q', '-s', scratchFile(tagged)]).length, 4 * FRAME_COUNT);
});

test('metaflac sees the fields, and the shape of each picture', () => {
  const path = encoded('flac', ['--tags', source]);
  const shown = (...args) => theirs('metaflac', ['--no-utf8-convert', ...args, path]).toString();
  assert.equal(shown('--show-tag=ARTIST'), 'ARTIST=AC/DC\nARTIST=Crosby, Stills; Nash\n');
  const shapes = shown('--list', '--block-type=PICTURE').match(/^ {2}(width|height|depth): \d+/gm);
  assert.equal(shapes.join('').replace(/\D+/g, ' '), ' 64 48 24 320 240 24');
  theirs('flac', ['-st', path]);
});

test('opusinfo finds nothing to warn of', () => {
  assert.doesNotMatch(theirs('opusinfo', [encoded('opus', ['--tags', source])]).toString(), /warning/i);
});

test('a WAV with only common fields has them in LIST INFO too, and sox still reads it', () => {
  const path = encoded('wav', ['-T', 'TITLE=odd é', '-T', 'ARTIST=a', '-T', 'ARTIST=b']);
  assert.ok(readFileSync(path).includes('INFOINAM'));
  assert.deepEqual(ffprobeSees(path).tags, { title: 'odd é', artist: 'a; b' });
  assert.deepEqual(mutagenSees([path])[0].fields, { TIT2: ['odd é'], TPE1: ['a', 'b'] });
  assert.ok(theirs('sox', [path, '-t', 'raw', '-']).equals(input.subarray(44)));
});

test('what describes the old encoding is not carried over', () => {
  const stale = {
    ITUNSMPB: [' 00000000 00000210 00000A00 0000000000001000'],
    ENCODER: ['old'],
    ENCODERSETTINGS: ['-V9'],
    ENCODER_OPTIONS: ['--bitrate 6'],
    MP3GAIN_UNDO: ['+002,+002,N'],
    WAVEFORMATEXTENSIBLE_CHANNEL_MASK: ['0x0003'],
  };
  const frames = { 'COMM:iTunSMPB:XXX': stale.ITUNSMPB, 'COMM:iTunNORM:XXX': ['0'], TSSE: ['old'], TLEN: ['1'] };
  for (const old of [theirEncoding(wav, 'flac'), theirEncoding(wav, 'mp3')]) {
    mutagenTags([[old, { ...frames, TIT2: ['kept'] }, { ...stale, TITLE: ['kept'] }, []]]);
    assert.deepEqual(seen('ogg', ['--tags', old]).fields, { TITLE: ['kept'] });
  }
});

const ID3_CASES = [
  ['a total under its other name', ['TRACKNUMBER=1', 'TOTALTRACKS=9', 'TRACKTOTAL=9'], { TRCK: ['1/9'] }],
  ['a total with no number', ['DISCTOTAL=2'], { 'TXXX:DISCTOTAL': ['2'] }],
  ['a number that has its total', ['TRACKNUMBER=1/9'], { TRCK: ['1/9'] }],
  ['a date that is no timestamp', ['DATE=spring 1999'], { 'TXXX:DATE': ['spring 1999'] }],
  ['a licence that is no URL', ['LICENSE=CC BY'], { 'TXXX:LICENSE': ['CC BY'] }],
  ["foobar2000's names", ['UNSYNCEDLYRICS=la', 'ALBUM ARTIST=x'], { 'USLT::XXX': ['la'], TPE2: ['x'] }],
  ['two sets of lyrics', ['LYRICS=a', 'LYRICS=b'], { 'USLT::XXX': ['a'], 'USLT:1:XXX': ['b'] }],
];
for (const [what, given, fields] of ID3_CASES) {
  test(`ID3 holds ${what}`, () => {
    assert.deepEqual(
      seen(
        'mp3',
        given.flatMap((field) => ['-T', field]),
      ).fields,
      fields,
    );
  });
}

test("Opus's gains are whole numbers of 16 bits, once each, and its own form stands", () => {
  const gains = (...given) =>
    seen(
      'opus',
      given.flatMap((field) => ['-T', field]),
    ).fields;
  assert.deepEqual(gains('REPLAYGAIN_TRACK_GAIN=+5,00 dB', 'REPLAYGAIN_ALBUM_GAIN=-500 dB'), {
    R128_TRACK_GAIN: ['0'],
    R128_ALBUM_GAIN: ['-32768'],
  });
  assert.deepEqual(gains('REPLAYGAIN_TRACK_GAIN=1 dB', 'R128_TRACK_GAIN=7'), { R128_TRACK_GAIN: ['7'] });
});

test('-T drops the pictures, a field in either spelling, and a gain by the name that Opus gives it', () => {
  const drops = ['METADATA_BLOCK_PICTURE=', 'TOTALTRACKS=', 'R128_ALBUM_GAIN='].flatMap((field) => ['-T', field]);
  const { fields, pictures: left } = seen('opus', ['--tags', source, ...drops]);
  assert.deepEqual([left, fields.TRACKTOTAL, fields.R128_ALBUM_GAIN], [[], undefined, undefined]);
  assert.deepEqual(fields.R128_TRACK_GAIN, ['-2944']);
});

test('mp3enc --mp3input carries the ID3v2 tag over, from a file or a pipe, and -T and --tags still rule', () => {
  const mp3 = theirEncoding(wav, 'mp3');
  mutagenTags([[mp3, { ...FRAMES, TSSE: ['the old encoder'] }, {}, pictures]]);
  const again = (args, from = 'pipe') => encoded('mp3', ['--mp3input', ...args], { input: readFileSync(mp3), from });
  const paths = [again([]), again([], 'file'), again(['-T', 'TITLE=new']), again(['--tags', wav])];
  const whole = { fields: FRAMES, pictures: seenPictures(pictures) };
  const retitled = { ...whole, fields: { ...FRAMES, TIT2: ['new'] } };
  assert.deepEqual(mutagenSees(paths), [whole, whole, retitled, { fields: {}, pictures: [] }]);
  assert.equal(ours('mp3dec', [paths[0]]).length, 4 * FRAME_COUNT);
});

test('--tags reads a pipe', () => {
  const { stdout, stderr } = shell(`oggenc --tags <(cat ${source}) <${wav}`);
  assert.equal(stderr, '');
  assert.deepEqual(mutagenSees([scratchFile(stdout, '.ogg')])[0].fields, COMMENTS);
});

test('a bad --tags or -T is one line, and no output', () => {
  const cases = [
    [['--tags', '/no/such'], 1, /--tags \/no\/such: cannot open: no such file/],
    [['--tags', scratchFile('plain text')], 1, /--tags .*: this is not audio/],
    [['--tags', '-'], 2, /stdin carries the audio/],
    [['-T', 'TITLE'], 2, /is not field=value/],
    [['-T', 'TÍTULO=x'], 2, /plain ASCII/],
  ];
  for (const [args, status, pattern] of cases) {
    const result = run('mp3enc', args, { input });
    assertFails(result, 'mp3enc', status, pattern);
    assert.equal(result.stdout.length, 0);
  }
});

test('a program carries tags over through the public API', async () => {
  const tags = carriedOver(await readTags(source));
  const chunks = [];
  for await (const chunk of encode(decode(source), { codec: 'vorbis', tags })) chunks.push(chunk);
  assert.deepEqual(mutagenSees([scratchFile(Buffer.concat(chunks), '.ogg')])[0].fields, COMMENTS);
});

const pictureField = (path) =>
  python(
    "p = flac.Picture(); p.type, p.mime, p.data = 3, 'image/jpeg', open(data, 'rb').read(); result = base64.b64encode(p.write()).decode()",
    path,
  );

test('--cover and -T METADATA_BLOCK_PICTURE give every encoder a front cover', () => {
  const cover = image('jpg', '32x32');
  const ways = [
    ['--cover', cover],
    ['-T', `METADATA_BLOCK_PICTURE=${pictureField(cover)}`],
  ];
  const paths = Object.keys(EXPECTED).flatMap((format) => ways.map((args) => encoded(format, args)));
  for (const tags of mutagenSees(paths))
    assert.deepEqual(tags, { fields: {}, pictures: seenPictures([[3, 'image/jpeg', '', cover]]) });
  const replaced = seen('flac', ['--tags', source, '--cover', cover]).pictures;
  assert.deepEqual(replaced, seenPictures([[3, 'image/jpeg', '', cover], pictures[1]]));
});

test('ID3 gives each picture its own description, and each comment its own frame', async () => {
  const twins = theirEncoding(wav, 'flac');
  mutagenTags([[twins, {}, { COMMENT: ['a', 'b'] }, pictures.map(([type, mime, , path]) => [type, mime, '', path])]]);
  const path = encoded('mp3', ['--tags', twins, '-T', 'DATE=1999-12-31 23:59']);
  const [{ fields, pictures: found }] = mutagenSees([path]);
  assert.deepEqual([found.length, fields['COMM::XXX'], fields['COMM:1:XXX']], [2, ['a'], ['b']]);
  assert.ok(readFileSync(path).includes('1999-12-31T23:59'));
  assert.deepEqual(grouped((await readTags(path)).fields).COMMENT, ['a', 'b']);
});

test('an R128 gain is checked, and written once', () => {
  for (const value of ['-6.5 dB', '32768', 'x'])
    assertFails(run('opusenc', ['-T', `R128_TRACK_GAIN=${value}`], { input }), 'opusenc', 2, /must be a whole number/);
  assert.deepEqual(seen('opus', ['-T', 'R128_TRACK_GAIN=1', '-T', 'R128_TRACK_GAIN=2']).fields, {
    R128_TRACK_GAIN: ['2'],
  });
});
