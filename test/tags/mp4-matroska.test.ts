// The tags of MP4, read, written and edited in each of its layouts, and those of Matroska.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { editTags, readTags } from '../../dist/lib/index';
import { cat, patched, word } from '../decode/inputs';
import { ours, scratchFile, theirs } from '../support/run';
import { byFfmpeg, copyOf, digest, ffprobeSees, grouped, image, mutagenSees, mutagenTags } from '../support/tags';
import { packetHash, python, theirEncoding, toneWav } from '../support/tags';
import { COMMENTS, ITEMS, without } from './picard';

const wav = toneWav(1);
const [jpeg, png] = [image('jpg'), image('png')];
const digests = (...paths) => paths.map((path) => digest(readFileSync(path)));
const fieldsOf = async (path) => grouped((await readTags(path)).fields);
const box = (type, ...parts) => cat(word(8 + cat(...parts).length, 4, true), type, ...parts);
const m4a = theirEncoding(wav, 'm4a');

test('all that mutagen writes in MP4 is read', async () => {
  const path = copyOf(m4a);
  python(
    `path, items, images = data
file = mp4.MP4(path)
for key, values in items.items(): file[key] = [v.encode() for v in values] if key.startswith('----') else values
file['covr'] = [mp4.MP4Cover(open(image, 'rb').read()) for image in images]
file.save()`,
    [path, ITEMS, [jpeg, png]],
  );
  const { fields, pictures } = await readTags(path);
  assert.deepEqual(grouped(fields), { ...COMMENTS, TRACKNUMBER: ['3'] });
  assert.deepEqual(
    pictures.map(({ type, mimeType }) => `${type} ${mimeType}`),
    ['3 image/jpeg', '0 image/png'],
  );
  assert.deepEqual(
    pictures.map(({ data }) => digest(data)),
    digests(jpeg, png),
  );
});

test("MP4 is written under Picard's names, with the front cover first", () => {
  const source = theirEncoding(wav, 'flac');
  // prettier-ignore
  mutagenTags([[source, {}, COMMENTS, [[4, 'image/png', '', png], [3, 'image/jpeg', '', jpeg]]]]);
  const edited = copyOf(m4a);
  ours('audiotags', ['--tags', source, edited]);
  const encoded = (name, to) => scratchFile(ours(name, ['--tags', source], { input: readFileSync(wav), to }), '.m4a');
  for (const { fields, pictures } of mutagenSees([edited, encoded('aacenc', 'file'), encoded('alacenc', 'pipe')])) {
    assert.deepEqual(without(fields, /iTunSMPB/), ITEMS);
    assert.deepEqual(
      pictures.map((picture) => picture[3]),
      digests(jpeg, png),
    );
  }
});

test('a value that its own item cannot hold is kept as text', async () => {
  const path = copyOf(m4a);
  const fields = Object.entries({ TRACKNUMBER: 'A1', TRACKTOTAL: '9', BPM: '120.5', DISCNUMBER: '70000' });
  await editTags(path, { fields });
  assert.deepEqual(await fieldsOf(path), grouped(fields));
  await editTags(path, { fields: [['TRACKNUMBER', '2']] });
  assert.deepEqual(without(mutagenSees([path])[0].fields, /BPM|DISC/), { trkn: [[2, 9]] });
});

const OLD = ['-metadata', 'title=old é', '-metadata', 'artist=kept'];
const LAYOUTS = {
  'moov first': ['m4a', '-movflags faststart'],
  'moov last': ['m4a'],
  'fragments with absolute offsets': ['m4a', '-frag_duration 200000'],
  'fragments with relative offsets': [
    'm4a',
    '-frag_duration 200000 -movflags empty_moov+default_base_moof+global_sidx',
  ],
  'a video beside the audio': ['mp4', '-f lavfi -i testsrc=d=1:s=32x32:r=5 -c:v mpeg4 -movflags faststart'],
  "QuickTime's texts": ['mov', '-movflags faststart'],
  "QuickTime's keys": ['mov', '-movflags faststart+use_metadata_tags'],
  "3GPP's texts": ['3gp', '-c:a aac -movflags faststart'],
};
for (const [what, [extension, ...words]] of Object.entries(LAYOUTS)) {
  test(`MP4 with ${what} is read and edited`, async () => {
    const path = byFfmpeg(wav, extension, ...words, OLD);
    const packets = () =>
      digest(theirs('ffmpeg', ['-v', 'error', '-i', path, ...'-map 0 -c copy -f framemd5 -'.split(' ')]));
    const [hash, allPackets] = [packetHash(path), packets()];
    assert.deepEqual(without(await fieldsOf(path), /^ENCODE/), { TITLE: ['old é'], ARTIST: ['kept'] });
    await editTags(path, { fields: [['TITLE', 'new']], cover: png });
    const { tags, pictures } = ffprobeSees(path);
    assert.deepEqual([tags.title, tags.artist, pictures, packetHash(path)], ['new', 'kept', ['png'], hash]);
    assert.deepEqual(mutagenSees([path])[0].fields['©nam'], ['new']);
    await editTags(path, { fields: [['TITLE', '']], pictures: [] });
    assert.deepEqual(without(await fieldsOf(path), /^ENCODE/), { ARTIST: ['kept'] });
    assert.equal(packets(), allPackets);
  });
}

test('the index of fragments still points at them', async () => {
  const path = byFfmpeg(wav, 'm4a', '-frag_duration 200000 -movflags empty_moov');
  await editTags(path, { cover: png });
  const bytes = readFileSync(path);
  const at = bytes.lastIndexOf('tfra') + 4;
  const targets = Array.from({ length: bytes.readUInt32BE(at + 12) }, (_, entry) =>
    bytes.readUInt32BE(at + 28 + 19 * entry),
  );
  assert.deepEqual(
    targets.map((offset) => bytes.toString('latin1', offset + 4, offset + 8)),
    new Array(5).fill('moof'),
  );
});

test('an offset that outgrows 32 bits is widened', async () => {
  const bytes = readFileSync(m4a);
  const path = scratchFile(patched(bytes, bytes.indexOf('stco') + 12, word(2 ** 32 - 10, 4, true)));
  await editTags(path, { cover: png });
  const after = readFileSync(path);
  const offset = Number(after.readBigUInt64BE(after.indexOf('co64') + 12));
  assert.equal(offset, 2 ** 32 - 10 + after.length - bytes.length);
});

test('boxes and items that we do not know are kept, and a genre by its number is read', async () => {
  const bytes = readFileSync(byFfmpeg(wav, 'm4a'));
  const data = (kind, value) => box('data', word(kind, 4, true), word(0), value);
  const unknown = [box('stik', data(21, '\x02')), box('Xtra', 'in udta'), box('uuid', 'in moov'.padEnd(20))];
  const ilst = box('ilst', unknown[0], box('gnre', data(0, '\0\x09')), box('\xa9nam', data(2, '\0u\x00\xe9')));
  const udta = box(
    'udta',
    box('meta', word(0), box('hdlr', word(0), word(0), 'mdir', Buffer.alloc(13)), ilst),
    unknown[1],
    word(0),
  );
  const moovAt = bytes.lastIndexOf('moov') - 4;
  const moov = box('moov', bytes.subarray(moovAt + 8, bytes.lastIndexOf('udta') - 4), udta, unknown[2]);
  const path = scratchFile(cat(bytes.subarray(0, moovAt), moov), '.m4a');
  assert.deepEqual(await fieldsOf(path), { GENRE: ['Jazz'], TITLE: ['ué'] });
  await editTags(path, { fields: [['GENRE', 'Bebop']] });
  assert.deepEqual(await fieldsOf(path), { GENRE: ['Bebop'], TITLE: ['ué'] });
  for (const kept of unknown) assert.ok(readFileSync(path).includes(kept));
});

test("ffmpeg's Matroska and WebM, to a file and to a pipe, have our names", async () => {
  const given = { title: 'é🎵', artist: 'a', album: 'b', album_artist: 'c', track: '3/12', disc: '1', date: '1999' };
  const words = Object.entries(given).flatMap((field) => ['-metadata', field.join('=')]);
  const attach = ['-attach', jpeg, '-metadata:s:t', 'mimetype=image/jpeg', '-metadata:s:t', 'filename=cover.jpg'];
  const mka = byFfmpeg(wav, 'mka', '-c:a flac', words, attach);
  const live = theirs('ffmpeg', ['-v', 'error', '-i', wav, ...words, '-f', 'webm', '-live', 1, '-']);
  // prettier-ignore
  const expected = { TITLE: ['é🎵'], ARTIST: ['a'], ALBUM: ['b'], ALBUMARTIST: ['c'], TRACKNUMBER: ['3'], TRACKTOTAL: ['12'], DISCNUMBER: ['1'], DATE: ['1999'] };
  for (const input of [mka, live]) assert.deepEqual(without(await fieldsOf(input), /^ENCODER$/), expected);
  assert.ok(ours('audiotags', ['-i', mka]).equals(readFileSync(jpeg)));
});

test("Matroska's levels tell the album from the track, even after the clusters", async () => {
  const element = (id, ...parts) => cat(Buffer.from(id, 'hex'), '\x10', word(cat(...parts).length, 3, true), ...parts);
  const tag = (targets, fields) =>
    element(
      '7373',
      element('63c0', targets),
      ...Object.entries(fields).map(([name, value]) => element('67c8', element('45a3', name), element('4487', value))),
    );
  const tags = element(
    '1254c367',
    tag(element('68ca', Buffer.of(50)), { TITLE: 'album', ARTIST: 'band', TOTAL_PARTS: '9', DATE_RELEASED: '1999' }),
    tag(element('68ca', Buffer.of(30)), { TITLE: 'song', PART_NUMBER: '2' }),
    tag(element('63c4', '\x01'), { COMPOSER: 'of one chapter' }),
  );
  const cluster = element('1f43b675', 'audio');
  const index = (offset) =>
    element('114d9b74', element('4dbb', element('53ab', tags.subarray(0, 4)), element('53ac', word(offset, 4, true))));
  // prettier-ignore
  const expected = { TITLE: ['song'], TRACKNUMBER: ['2'], ALBUM: ['album'], ALBUMARTIST: ['band'], TRACKTOTAL: ['9'], DATE: ['1999'], ARTIST: ['band'] };
  for (const head of ['', index(index(0).length + cluster.length)]) {
    const file = cat(element('1a45dfa3', element('4282', 'matroska')), element('18538067', head, cluster, tags));
    assert.deepEqual(await fieldsOf(file), expected);
  }
});
