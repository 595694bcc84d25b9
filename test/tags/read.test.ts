// readTags on what other people's tools write, on what old and careless ones wrote, and on damage.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { AudioError } from '../../dist/lib/base/errors';
import { id3v2Tag } from '../../dist/lib/tags/id3v2-writer';
import { readTags } from '../../dist/lib/media/read-tags';
import { ours, scratchFile, theirs } from '../support/run';
import {
  asAdf,
  digest,
  grouped,
  image,
  mutagenTags,
  python,
  seenPictures,
  theirEncoding,
  toneWav,
} from '../support/tags';
import { COMMENTS, FRAMES, OPUS_COMMENTS, without } from './picard';

const wav = toneWav(0.3);
const mp3 = readFileSync(theirEncoding(wav, 'mp3'));
const jpeg = image('jpg');
const pictures = [
  [3, 'image/jpeg', 'Vorderseite é🎵', jpeg],
  [4, 'image/png', '', image('png', '320x240')],
];

async function read(path) {
  const tags = await readTags(path);
  return {
    fields: grouped(tags.fields),
    pictures: tags.pictures.map(({ type, mimeType, description, data }) => [type, mimeType, description, digest(data)]),
  };
}
const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
const fieldsIn = async (...parts) => (await read(scratchFile(bytes(...parts)))).fields;

const tagged = Object.fromEntries(
  ['flac', 'oga', 'ogg', 'opus', 'mp3', 'wav', 'aiff'].map((format) => [format, theirEncoding(wav, format)]),
);
mutagenTags(
  Object.entries(tagged).map(([format, path]) => [
    path,
    FRAMES,
    format === 'opus' ? OPUS_COMMENTS : COMMENTS,
    pictures,
  ]),
);
tagged.adf = scratchFile(asAdf(readFileSync(tagged.mp3)));

for (const [format, path] of Object.entries(tagged)) {
  test(`all that mutagen writes in ${format} is read`, async () => {
    const fields = format === 'opus' ? without(COMMENTS, /_PEAK$/) : COMMENTS;
    assert.deepEqual(await read(path), { fields, pictures: seenPictures(pictures) });
  });
}

test('ID3v2.3 in UTF-16 keeps its slashes, and its date is put together', async () => {
  const path = scratchFile(readFileSync(tagged.mp3), '.mp3');
  python('tag = id3.ID3(data); tag.update_to_v23(); tag.save(v2_version=3, v23_sep=None)', path);
  assert.equal(readFileSync(path)[3], 3);
  const { fields, pictures: found } = await read(path);
  const lostIn23 = /^(MOOD|DISCSUBTITLE|(ALBUM|ARTIST|TITLE)SORT)$/;
  assert.deepEqual(without(fields, lostIn23), without(COMMENTS, lostIn23));
  assert.deepEqual(found, seenPictures(pictures));
});

const word = (value, bits = 8) => [3, 2, 1, 0].map((place) => (value >> (bits * place)) & (2 ** bits - 1));
const tag = (version, flags, ...parts) => bytes('ID3', [version, 0, flags], word(bytes(...parts).length, 7), ...parts);
const frame = (id, body, flags = 0, bits = 8) => bytes(id, word(bytes(body).length, bits), [0, flags], body);
const frame2 = (id, body) => bytes(id, word(bytes(body).length).slice(1), body);
const unsynchronised = (plain) => bytes(plain.toString('latin1').replaceAll('\xff', '\xff\0'));
const LONG = 'x'.repeat(300);
const next = frame('TALB', '\0next');

// prettier-ignore
const ID3_CASES = [
  ['2.2', tag(2, 0, frame2('TT2', '\0caf\xe9'), frame2('TP2', '\0AC/DC'), frame2('TYE', '\x001999')), { TITLE: ['café'], ALBUMARTIST: ['AC/DC'], DATE: ['1999'] }],
  ['2.3, unsynchronised', tag(3, 0x80, unsynchronised(bytes(frame('TIT2', '\x01\xff\xfea\0'), next))), { TITLE: ['a'], ALBUM: ['next'] }],
  ['2.4, with a frame unsynchronised', tag(4, 0, frame('TIT2', bytes(word(5), '\x01\xff\0\xfea\0'), 3), next), { TITLE: ['a'], ALBUM: ['next'] }],
  ['2.3, with an extended header', tag(3, 0x40, word(6), Buffer.alloc(6), next), { ALBUM: ['next'] }],
  ['2.4, with an extended header', tag(4, 0x40, word(6), [1, 0], next), { ALBUM: ['next'] }],
  ['a compressed frame', tag(3, 0, frame('TIT2', bytes(word(301), deflateSync(`\0${LONG}`)), 0x80), next), { TITLE: [LONG], ALBUM: ['next'] }],
  ['an encrypted frame', tag(3, 0, frame('TIT2', '\x01secret', 0x40), next), { ALBUM: ['next'] }],
  ["2.4 with iTunes's plain sizes", tag(4, 0, frame('TIT2', `\0${LONG}`), next, Buffer.alloc(20)), { TITLE: [LONG], ALBUM: ['next'] }],
  ['big-endian UTF-16, with a BOM on each value', tag(4, 0, frame('TPE1', '\x01\xfe\xff\0a\0\0\xfe\xff\0b'), frame('TIT2', '\x02\0c')), { ARTIST: ['a', 'b'], TITLE: ['c'] }],
  ['a frame that cannot be decoded', tag(3, 0, frame('SYLT', '\0eng\x02\x01\0a\0'), next), { ALBUM: ['next'] }],
  ['a frame that runs past the end', tag(3, 0, next, 'TIT2', word(999), '\0\0\0abc'), { ALBUM: ['next'] }],
  ['genres by number', tag(4, 0, frame('TCON', '\0(17)Rock\x008\0(4)(RX)\x001980')), { GENRE: ['Rock', 'Jazz', 'Disco', 'Remix', '1980'] }],
  ['a comment with a description', tag(3, 0, frame('COMM', '\0engwhy\0text')), { COMMENT: ['text (why)'] }],
  ['a name that Vorbis cannot hold', tag(3, 0, frame('TXXX', '\0a=\xe9\0v')), { 'A%3D%C3%A9': ['v'] }],
  ['timed lyrics', tag(3, 0, frame('SYLT', bytes('\0eng\x02\x01\0la\0', word(61_500)))), { SYNCEDLYRICS: ['[01:01.500]la'] }],
  ['ReplayGain in RVA2', tag(4, 0, frame('RVA2', 'track\0\x01\xf3\0\x10\x40\0')), { REPLAYGAIN_TRACK_GAIN: ['-6.50 dB'], REPLAYGAIN_TRACK_PEAK: ['0.500000'] }],
  ['one total in two frames', tag(3, 0, frame('TRCK', '\x003/9'), frame('TXXX', '\0TRACKTOTAL\x009')), { TRACKNUMBER: ['3'], TRACKTOTAL: ['9'] }],
  ['a date in both forms', tag(4, 0, frame('TYER', '\x001999'), frame('TDRC', '\x001999-05')), { DATE: ['1999-05'] }],
  ['two tags in a row', bytes(tag(3, 0, frame('TIT2', '\0new')), tag(3, 0, frame('TIT2', '\0old'), next)), { TITLE: ['new'], ALBUM: ['next'] }],
];
for (const [what, stored, fields] of ID3_CASES) {
  test(`ID3: ${what}`, async () => assert.deepEqual(await fieldsIn(stored, mp3), fields));
}

test("a picture's type is taken from its bytes, in 2.2 and under a wrong name", async () => {
  const data = readFileSync(jpeg);
  const stored = [
    tag(2, 0, frame2('PIC', bytes('\0JPG\x03\0', data))),
    tag(3, 0, frame('APIC', bytes('\0image/png\0\x03\0', data))),
  ];
  for (const each of stored) {
    assert.deepEqual((await read(scratchFile(bytes(each, mp3)))).pictures, [[3, 'image/jpeg', '', digest(data)]]);
  }
});

const id3v1 = bytes(
  'TAG',
  ...['v1 title', 'v1 artist', 'v1 album'].map((text) => text.padEnd(30, '\0')),
  '1987',
  Buffer.alloc(29),
  [7, 17],
);

test("ffmpeg's own ways to store lyrics and a compilation are understood", async () => {
  const path = scratchFile('', '.mp3');
  const metadata = ['-metadata', 'lyrics=la la', '-metadata', 'compilation=1', '-bitexact'];
  theirs('ffmpeg', ['-v', 'error', '-y', '-i', wav, ...metadata, path]);
  assert.deepEqual(grouped((await readTags(path)).fields), { LYRICS: ['la la'], COMPILATION: ['1'] });
});

test('ID3v1 stands alone, in MP3 and in ADF', async () => {
  const fields = {
    TITLE: ['v1 title'],
    ARTIST: ['v1 artist'],
    ALBUM: ['v1 album'],
    DATE: ['1987'],
    TRACKNUMBER: ['7'],
    GENRE: ['Rock'],
  };
  assert.deepEqual(await fieldsIn(mp3, id3v1), fields);
  assert.deepEqual(await fieldsIn(asAdf(bytes(mp3, id3v1))), fields);
});

test('each field comes from the first of ID3v2, APE and ID3v1 that has it', async () => {
  const path = scratchFile(bytes(tag(3, 0, frame('TIT2', '\0v2 title')), mp3));
  python(
    `tag = apev2.APEv2()
tag.update({'Title': 'ape title', 'Artist': ['é', 'b'], 'Track': '2/5', 'Year': '2001', 'replaygain_track_gain': '1 dB'})
tag['Cover Art (Front)'] = apev2.APEValue(b'c.jpg\\0' + open(data[1], 'rb').read(), apev2.BINARY)
tag.save(data[0])`,
    [path, jpeg],
  );
  assert.deepEqual(await read(scratchFile(bytes(readFileSync(path), id3v1))), {
    fields: {
      TITLE: ['v2 title'],
      ARTIST: ['é', 'b'],
      TRACKNUMBER: ['2'],
      TRACKTOTAL: ['5'],
      DATE: ['2001'],
      REPLAYGAIN_TRACK_GAIN: ['1 dB'],
      ALBUM: ['v1 album'],
      GENRE: ['Rock'],
    },
    pictures: [[3, 'image/jpeg', '', digest(readFileSync(jpeg))]],
  });
});

test("an ID3v2 tag before FLAC fills in what FLAC's own lacks", async () => {
  const flac = theirs('flac', ['-sc', '-T', 'TITLE=own', wav]);
  assert.deepEqual(await fieldsIn(tag(3, 0, frame('TIT2', '\0id3'), next), flac), { TITLE: ['own'], ALBUM: ['next'] });
});

test("Vorbis comments: names in any case, Latin-1, an empty value, and Ogg's old COVERART", async () => {
  const flac = theirs('flac', ['-sc', '-T', 'Title=cafX', '-T', 'ALBUM=', wav]);
  assert.deepEqual(await fieldsIn(flac.toString('latin1').replace('cafX', 'caf\xe9')), { TITLE: ['café'] });
  const ogg = theirEncoding(wav, 'ogg');
  mutagenTags([[ogg, {}, { COVERART: [readFileSync(jpeg, 'base64')], COVERARTMIME: ['image/jpeg'] }, []]]);
  assert.deepEqual(await read(ogg), { fields: {}, pictures: seenPictures([[3, 'image/jpeg', '', jpeg]]) });
});

// prettier-ignore
const FFMPEG_CASES = [
  ['WAV', ['-f', 'wav'], { TITLE: ['é odd'], ARTIST: ['b'], TRACKNUMBER: ['3'] }],
  ['RF64', ['-f', 'wav', '-rf64', 'always'], { TITLE: ['é odd'], ARTIST: ['b'], TRACKNUMBER: ['3'] }],
  ['Sun audio', ['-f', 'au'], { TITLE: ['é odd'], ARTIST: ['b'], TRACKNUMBER: ['3'] }],
  ['AIFF', ['-f', 'aiff', '-metadata', 'author=b'], { TITLE: ['é odd'], ARTIST: ['b'] }],
];
for (const [what, args, fields] of FFMPEG_CASES) {
  test(`the container's own texts in ${what}, to a file and to a pipe`, async () => {
    const metadata = ['title=é odd', 'artist=b', 'track=3'].flatMap((field) => ['-metadata', field]);
    const made = (output) =>
      theirs('ffmpeg', ['-v', 'error', '-y', '-i', wav, '-bitexact', ...metadata, ...args, output]);
    const path = scratchFile('');
    made(path);
    for (const each of [path, scratchFile(made('-'))]) assert.deepEqual((await read(each)).fields, fields);
  });
}

test("samples that spell ID3v1's mark are no tag", async () => {
  assert.deepEqual(await fieldsIn(readFileSync(wav).subarray(0, -128), id3v1), {});
});

test('a tag too large to hold is refused by its size', async () => {
  const path = scratchFile(bytes('ID3\x04\0\0', word(65 << 20, 7), Buffer.alloc(65 << 20), mp3));
  await assert.rejects(readTags(path), /an ID3v2 tag of \d+ bytes is over the limit of 64 MiB/);
});

test('any text survives ID3', async () => {
  const value = fc.string({ unit: 'binary', minLength: 1 }).filter((text) => !/\0|^\ufeff/.test(text));
  const name = fc.constantFrom(
    'TITLE',
    'ARTIST',
    'COMMENT',
    'LYRICS',
    'DATE',
    'PRODUCER',
    'PERFORMER',
    'WEBSITE',
    'X Y',
  );
  const property = fc.asyncProperty(fc.uniqueArray(fc.tuple(name, value), { selector: String }), async (fields) => {
    assert.deepEqual(await fieldsIn(id3v2Tag({ fields, pictures: [] }), mp3), grouped(fields));
  });
  await fc.assert(property, { seed: 5, numRuns: 100 });
});

test('damage to a tag gives what is left, or a plain refusal', async () => {
  const small = Object.keys(tagged)
    .slice(0, -1)
    .map((format) => theirEncoding(toneWav(0.01), format));
  mutagenTags(
    small.map((path) => [
      path,
      without(FRAMES, /^T[A-H]/),
      without(COMMENTS, /^[A-L]/),
      [[3, 'image/jpeg', '', image('jpg', '2x2')]],
    ]),
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 0x7f, 0x80, 0xff)), { minLength: 1, maxLength: 20 });
  const property = fc.asyncProperty(
    fc.constantFrom(...small),
    edits,
    fc.option(fc.nat()),
    async (path, changes, cut) => {
      const damaged = readFileSync(path);
      for (const [at, byte] of changes) damaged[at % damaged.length] = byte;
      await readTags(scratchFile(damaged.subarray(0, (cut ?? -1) % damaged.length))).then(
        ({ fields }) => fields.forEach(([name]) => assert.match(name, /^[ -<>-`{-}]+$/)),
        (error) => assert.ok(error instanceof AudioError, error.stack),
      );
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 300 });
});

test("Windows' quotes and dashes, where Latin-1 is claimed or guessed", async () => {
  const written = 'It\x92s \x96 caf\xe9';
  const title = { TITLE: ['It’s – café'] };
  const frame = bytes('TIT2\0\0\0', [written.length + 1], '\0\0\0', written);
  assert.deepEqual(await fieldsIn('ID3\x03\0\0\0\0\0', [frame.length], frame, mp3), title);
  assert.deepEqual(await fieldsIn(mp3, 'TAG', written.padEnd(124, '\0'), '\xff'), title);
  const flac = theirs('flac', ['-sc', '-T', `TITLE=${'X'.repeat(written.length)}`, wav]);
  assert.deepEqual(await fieldsIn(flac.toString('latin1').replace('X'.repeat(written.length), written)), title);
});

test('a compressed frame that grows past the limit is named and left out', async () => {
  const bomb = frame('TIT2', bytes(word(2 ** 25), deflateSync(Buffer.alloc(2 ** 25))), 0x80);
  const warnings = [];
  const { fields } = await readTags(scratchFile(bytes(tag(3, 0, bomb, next), mp3)), {
    warn: (line) => warnings.push(line),
  });
  assert.deepEqual(fields, [['ALBUM', 'next']]);
  assert.match(warnings.join('\n'), /^the compressed ID3 frame TIT2 grows by more than the limit of 4 MiB.*$/);
});

test('a tag of 20,000 frames is read, copied and edited', async () => {
  const frames = Buffer.concat(Array.from({ length: 20_000 }, (_, at) => frame('TXXX', `\0n${at}\0v`)));
  const path = scratchFile(bytes(tag(3, 0, frames), mp3));
  ours('audiotags', ['-T', 'N5=', path]);
  const copy = ours('mp3enc', ['--tags', path], { input: readFileSync(wav) });
  assert.equal((await readTags(scratchFile(copy))).fields.length, 19_999);
});
