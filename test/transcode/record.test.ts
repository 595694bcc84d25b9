// The record in DST, by which transcode knows what each output was made from.

import assert from 'node:assert/strict';
import {
  appendFileSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ours, shell, theirs } from '../support/run';
import { changedBy, contentsOf, filesIn, noiseWav, RECORD, said, workspace, writeTree } from './trees';

const DATE = 1e9;

/** Sources of one date, mirrored as WAV, so that a right output has its source's bytes. */
function mirrored(files) {
  const space = workspace(files, 'wav');
  for (const path of Object.keys(files)) utimesSync(join(space.src, path), DATE, DATE);
  ours('transcode', space.args);
  return { ...space, redone: (...more) => changedBy(space.dst, () => ours('transcode', [...space.args, ...more])) };
}

function swap(folder, a, b) {
  for (const [from, to] of [
    [a, 'aside'],
    [b, a],
    ['aside', b],
  ])
    renameSync(join(folder, from), join(folder, to));
}

/** Differs from `wav` in one sample, a quarter of the way in. */
const nearCopy = (wav) => wav.map((byte, at) => (at === wav.length >> 2 ? ~byte : byte));
const long = noiseWav(1, 50_000);

test('two tracks of one size and date that swap names are redone, whether made or adopted', () => {
  for (const isAdopted of [false, true]) {
    const { src, dst, redone } = mirrored({ 'a.wav': long, 'b.wav': nearCopy(long), 'c.wav': long });
    if (isAdopted) rmSync(join(dst, RECORD), { recursive: true });
    assert.deepEqual(redone(), []);
    swap(src, 'a.wav', 'b.wav');
    assert.deepEqual(redone(), ['a.wav', 'b.wav']);
    assert.deepEqual(contentsOf(dst), contentsOf(src));
  }
});

test('a folder that comes back from a backup is redone where it differs, and only there', () => {
  const { root, src, dst, redone } = mirrored({ 'x/a.wav': long, 'x/b.wav': long, 'x/c.wav': noiseWav(3) });
  theirs('cp', ['-a', join(src, 'x'), join(root, 'backup')]);
  writeTree(src, { 'x/a.wav': nearCopy(long), 'x/c.wav': noiseWav(4) });
  utimesSync(join(src, 'x/a.wav'), DATE, DATE);
  assert.deepEqual(redone(), ['x/a.wav', 'x/c.wav']);
  rmSync(join(src, 'x'), { recursive: true });
  renameSync(join(root, 'backup'), join(src, 'x'));
  assert.deepEqual(redone(), ['x/a.wav', 'x/c.wav']);
  assert.deepEqual(contentsOf(dst), contentsOf(src));
});

test('an empty output is redone, and an edited one outlives links to its source and a move of SRC', () => {
  const { root, src, dst, redone } = mirrored({ 'a.wav': noiseWav(1), 'b.wav': noiseWav(2) });
  writeTree(dst, { 'a.wav': '', 'b.wav': 'edited' });
  utimesSync(join(dst, 'a.wav'), DATE, DATE);
  theirs('cp', ['-al', src, join(root, 'links')]);
  assert.deepEqual(redone(), ['a.wav']);
  theirs('cp', ['-a', src, join(root, 'moved')]);
  assert.deepEqual(redone(`SRC=${root}/moved`), []);
});

test("a mirror with no record is adopted, as if made with the adopting run's FLAGS", () => {
  const { dst, redone } = mirrored({
    'a.wav': noiseWav(1),
    'b.wav': noiseWav(2),
    'c.wav': noiseWav(3),
    'cover.png': 'x',
  });
  rmSync(join(dst, RECORD), { recursive: true });
  writeTree(dst, { 'b.wav': 'edited', 'c.wav': '' });
  assert.deepEqual(redone('FLAGS=-o s24'), ['c.wav']);
  rmSync(join(dst, 'b.wav'));
  assert.deepEqual(redone('--sync', 'FLAGS=-o s24'), ['b.wav']);
  assert.deepEqual(redone('--sync'), ['a.wav', 'b.wav', 'c.wav']);
});

/** As version 1 wrote it. Never change this text: users' disks hold its like. */
const VERSION_1 = `audio9 transcode record 1
{"run":2,"output":{"path":"gone.wav","size":17720,"mtime":1000000000000,"crc":963593128},"source":{"root":"/music","path":"gone.wav","size":17720,"mtime":1000000000000,"ctime":1798217049846.5857,"inode":2425366,"sample":1440402041,"crc":963593128,"audio":"4168749976"},"recipe":{"format":"wav","flags":"-o s16"},"pending":true}
{"run":2,"output":{"path":"gone.wav","size":17720,"mtime":1000000000000,"crc":963593128},"source":{"root":"/music","path":"gone.wav","size":17720,"mtime":1000000000000,"ctime":1798217049846.5857,"inode":2425366,"sample":1440402041,"crc":963593128,"audio":"4168749976"},"recipe":{"format":"wav","flags":"-o s16"}}
{"run":2,"output":{"path":"old name.wav","size":17720,"mtime":1000000000000,"crc":3759695794},"source":{"root":"/music","path":"old name.wav","size":17720,"mtime":1000000000000,"ctime":1798217049846.5857,"inode":2425365,"sample":3869589625,"crc":3759695794,"audio":"4175702072"},"recipe":{"format":"wav","flags":"-o s16"}}
{"run":2,"output":{"path":"é.wav","size":17720,"mtime":1000000000000,"crc":372327709},"source":{"root":"/music","path":"é.wav","size":17720,"mtime":1000000000000,"ctime":1798217049846.5857,"inode":2425363,"sample":3912523774,"crc":372327709,"audio":"1112432891"},"recipe":{"format":"wav","flags":"-o s16"}}
`;

function withFrozenRecord(text) {
  const space = workspace({ 'é.wav': noiseWav(1), 'new name.wav': noiseWav(2) }, 'wav');
  writeTree(space.dst, { 'é.wav': noiseWav(1), 'old name.wav': noiseWav(2), 'gone.wav': noiseWav(3) });
  for (const path of filesIn(space.root)) utimesSync(join(space.root, path), DATE, DATE);
  writeTree(space.dst, { [`${RECORD}/frozen.log`]: text.replaceAll('/music', space.src) });
  return space;
}

test('a record of version 1 is read', () => {
  const space = withFrozenRecord(VERSION_1);
  assert.deepEqual(said(space, '-n', '--sync', 'FLAGS=-o s16'), [
    'remove dst/gone.wav',
    'move dst/old name.wav -> dst/new name.wav',
    0,
  ]);
  assert.ok(said(space, '-n', '--sync').includes('src/é.wav -> dst/é.wav'));
});

test('a record of a later version is refused, and one that names a file outside DST removes nothing', () => {
  const later = withFrozenRecord(VERSION_1.replace('record 1', 'record 2'));
  assert.deepEqual(said(later), [`dst/${RECORD} is a record of version 2; use the later audio9 that wrote it`, 1]);
  const astray = withFrozenRecord(VERSION_1.replace('"path":"gone.wav"', '"path":"../gone.wav"'));
  renameSync(join(astray.dst, 'gone.wav'), join(astray.root, 'gone.wav'));
  ours('transcode', [...astray.args, '--sync']);
  assert.ok(filesIn(astray.root).includes('gone.wav'));
});

test('a log that is torn, empty or zeroed costs no other entry', () => {
  const { dst, redone } = mirrored({ 'a.wav': noiseWav(1) });
  const folder = join(dst, RECORD);
  for (const name of readdirSync(folder)) appendFileSync(join(folder, name), 'null\n{"run":9,"output":{"pa');
  writeTree(folder, { 'empty.log': '', 'zeros.log': Buffer.alloc(4096) });
  assert.deepEqual(redone('--sync'), []);
  assert.deepEqual(redone('--sync', 'FLAGS=-o s24'), ['a.wav']);
});

test('an output whose job died between its renaming and its entry is redone', () => {
  const { dst, redone } = mirrored({ 'a.wav': noiseWav(1) });
  const log = join(dst, RECORD, readdirSync(join(dst, RECORD))[0]);
  writeFileSync(log, readFileSync(log, 'utf8').replace(/.*\n$/, ''));
  assert.deepEqual(redone(), ['a.wav']);
  assert.deepEqual(redone(), []);
});

test('two runs at once, with other FLAGS, leave a record that is true of every output', () => {
  const files = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`${index}.wav`, noiseWav(index)]));
  const { src, dst, args } = workspace(files, 'wav');
  const command = `transcode -B -j2 ${args.join(' ')}`;
  const { status, stderr } = shell(`${command} FLAGS='-o s24' & ${command} && wait $!`);
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  ours('transcode', [...args, '--sync']);
  assert.deepEqual(contentsOf(dst), contentsOf(src));
});

test('folders that all link to one another are each read once, and a second way to one is mirrored too', () => {
  const names = Array.from({ length: 11 }, (_, index) => `f${index}`);
  const { src, dst, args } = workspace(
    Object.fromEntries([...names, 'album'].map((name) => [`${name}/a.wav`, noiseWav(1)])),
    'wav',
  );
  for (const from of names) for (const to of names) symlinkSync(`../${to}`, join(src, from, `to ${to}`));
  symlinkSync('album', join(src, 'best'));
  ours('transcode', args);
  assert.deepEqual(filesIn(dst), [...names, 'album', 'best'].map((name) => `${name}/a.wav`).toSorted());
});

test('a mirror with no record is adopted under its old names, when --fat or --cue asks for new ones', () => {
  const sheet = 'FILE "disc.wav" WAVE\nTRACK 1 AUDIO\nINDEX 01 00:00:00\n';
  const space = mirrored({ 'x?/a.wav': noiseWav(1), 'x?/cover.png': 'x', 'disc.wav': noiseWav(2), 'disc.cue': sheet });
  rmSync(join(space.dst, RECORD), { recursive: true });
  const options = ['--sync', '--fat', '--cue'];
  assert.deepEqual(said(space, '-n', ...options), [
    'remove dst/disc.wav',
    'move dst/x?/a.wav -> dst/x_/a.wav',
    'move dst/x?/cover.png -> dst/x_/cover.png',
    'src/disc.wav -> dst/disc/01.wav',
    0,
  ]);
  space.redone(...options);
  assert.deepEqual(filesIn(space.dst), ['disc/01.wav', 'x_/a.wav', 'x_/cover.png']);
  assert.deepEqual(said(space, '-q', ...options), [0]);
});
