// --sync: what it redoes, moves, retags and removes, and all that it must keep.

import assert from 'node:assert/strict';
import { existsSync, mkdirSync, renameSync, rmSync, statSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ours, ROOT, theirs } from '../support/run';
import { image, mutagenSees, mutagenTags, seenPictures } from '../support/tags';
import { changedBy, contentsOf, filesIn, noiseWav, said, stateOf, track, workspace, writeTree } from './trees';

const noises = (...paths) => Object.fromEntries(paths.map((path, index) => [path, noiseWav(index)]));

function mirrored(files, format = 'wav') {
  const space = workspace(files, format);
  ours('transcode', space.args);
  return space;
}

test('-n shows all that will happen, and then it does', () => {
  const space = mirrored({ ...noises('old/a.wav', 'x/gone.wav', 'x/changed.wav', 'x/same.wav'), 'old/cover.png': 'x' });
  const { src, dst } = space;
  renameSync(join(src, 'old'), join(src, 'new'));
  rmSync(join(src, 'x/gone.wav'));
  writeTree(src, { 'x/changed.wav': noiseWav(9) });
  const { ino } = statSync(join(dst, 'old/a.wav'));
  const before = stateOf(dst);
  assert.deepEqual(said(space, '--sync', '-n'), [
    'remove dst/x/gone.wav',
    'move dst/old/a.wav -> dst/new/a.wav',
    'move dst/old/cover.png -> dst/new/cover.png',
    'src/x/changed.wav -> dst/x/changed.wav',
    0,
  ]);
  assert.deepEqual([said(space, '--sync', '-q'), stateOf(dst)], [[1], before]);
  assert.deepEqual(said(space, '--sync'), [0]);
  assert.deepEqual(contentsOf(dst), contentsOf(src));
  assert.deepEqual([statSync(join(dst, 'new/a.wav')).ino, existsSync(join(dst, 'old'))], [ino, false]);
  assert.deepEqual(said(space, '--sync', '-q'), [0]);
});

test('outputs swap names with their sources, and follow one that was copied and then removed', () => {
  const space = mirrored(noises('a.wav', 'b.wav', 'c.wav'));
  const { src, dst } = space;
  const inodes = (...names) => names.map((name) => statSync(join(dst, name)).ino);
  const before = inodes('a.wav', 'b.wav', 'c.wav');
  theirs('sh', ['-c', 'mv a.wav t; mv b.wav a.wav; mv t b.wav; cp -p c.wav d.wav; rm c.wav'], { cwd: src });
  assert.deepEqual(said(space, '--sync'), [0]);
  assert.deepEqual([inodes('b.wav', 'a.wav', 'd.wav'), contentsOf(dst)], [before, contentsOf(src)]);
});

test('other FLAGS are redone only under --sync, which the makefile takes only on its command line', () => {
  const { src, dst, args } = mirrored(noises('a.wav', 'b.wav'));
  rmSync(join(src, 'b.wav'));
  const make = (words, env) => () =>
    theirs('make', ['-f', join(ROOT, 'cmd/transcode.mk'), ...args, 'FLAGS=-o s24', ...words], { env });
  assert.deepEqual(changedBy(dst, make([], { OPTIONS: '--sync' })), []);
  assert.deepEqual(changedBy(dst, make(['-e'], { OPTIONS: '--sync' })), []);
  assert.deepEqual(
    changedBy(dst, () => ours('transcode', args, { env: { OPTIONS: '--sync' } })),
    [],
  );
  assert.deepEqual(filesIn(dst), ['a.wav', 'b.wav']);
  assert.deepEqual(changedBy(dst, make(['OPTIONS=--sync --fat'], {})), ['a.wav']);
  assert.deepEqual(filesIn(dst), ['a.wav']);
});

for (const format of ['mp3', 'opus', 'flac']) {
  test(`a source that changed only in tags has its ${format} retagged, to match a new encoding`, () => {
    const extensions = ['flac', 'ogg', 'wav', ...(format === 'mp3' ? [] : ['mp3'])];
    const space = workspace(Object.fromEntries(extensions.map((each) => [`${each}.${each}`, track(each)])), format);
    const { root, src, dst, args } = space;
    const tag = (title, pictures, more) =>
      mutagenTags(
        filesIn(src).map((name) => [
          join(src, name),
          { TIT2: [title], ...more[0] },
          { TITLE: [title], ...more[1] },
          pictures,
        ]),
      );
    tag('old', [], [{ TCON: ['dropped'] }, { GENRE: ['dropped'] }]);
    ours('transcode', args);
    const pictures = [[3, 'image/png', '', image('png')]];
    tag('new', pictures, []);
    const lines = extensions.toSorted().map((each) => `retag src/${each}.${each} -> dst/${each}.${format}`);
    assert.deepEqual(said(space, '--sync', '-n'), [...lines, 0]);
    assert.deepEqual(said(space, '--sync'), [0]);
    const fields = format === 'mp3' ? { TIT2: ['new'] } : { TITLE: ['new'] };
    for (const seen of mutagenSees(filesIn(dst).map((name) => join(dst, name)))) {
      assert.deepEqual(seen, { fields, pictures: seenPictures(pictures) });
    }
    ours('transcode', [...args, `DST=${root}/fresh`]);
    // An Ogg stream's serial number comes from its first tags.
    const resultIn = (folder) =>
      format === 'opus' ? ours('anydec', filesIn(folder), { cwd: folder }) : contentsOf(folder);
    assert.deepEqual(resultIn(dst), resultIn(join(root, 'fresh')));
  });
}

test('a tagger that keeps the size and time of a file hides nothing', () => {
  const space = mirrored({ 'a.flac': track('flac') }, 'flac');
  utimesSync(join(space.src, 'a.flac'), 1e9, 1e9);
  ours('transcode', space.args);
  theirs('metaflac', ['--preserve-modtime', '--set-tag=TITLE=t', join(space.src, 'a.flac')]);
  assert.deepEqual(said(space, '--sync', '-n'), ['retag src/a.flac -> dst/a.flac', 0]);
});

test('what another SRC, another FORMAT or a person put in DST is kept', () => {
  const space = mirrored(noises('ours.wav', 'x/gone.wav'));
  const { root, src, dst, args } = space;
  writeTree(join(root, 'other'), noises('theirs.wav'));
  ours('transcode', [...args, `SRC=${root}/other`]);
  writeTree(dst, noises('x/put here.wav'));
  rmSync(join(src, 'x'), { recursive: true });
  assert.deepEqual(said(space, '--sync', 'FORMAT=flac'), ['dst/ours.wav: kept: it was made with FORMAT=wav', 0]);
  assert.deepEqual(filesIn(dst), ['ours.flac', 'ours.wav', 'theirs.wav', 'x/put here.wav']);
});

test('an edited output is named and kept, even if its size and time are as they were', () => {
  const space = mirrored(noises('changed.wav', 'gone.wav', 'renamed.wav', 'same.wav'));
  const { src, dst } = space;
  for (const name of ['changed.wav', 'gone.wav', 'renamed.wav']) {
    const { mtimeMs } = statSync(join(dst, name));
    writeFileSync(join(dst, name), noiseWav(7));
    utimesSync(join(dst, name), mtimeMs / 1000, mtimeMs / 1000);
  }
  writeTree(dst, { 'same.wav': 'edited' });
  writeTree(src, { 'changed.wav': noiseWav(8) });
  rmSync(join(src, 'gone.wav'));
  renameSync(join(src, 'renamed.wav'), join(src, 'z.wav'));
  const before = contentsOf(dst);
  const lines = Object.keys(before).map((name) => `dst/${name}: kept: it was edited`);
  assert.deepEqual(said(space, '--sync').toSorted(), [0, ...lines]);
  assert.deepEqual(contentsOf(dst), { ...before, 'z.wav': contentsOf(src)['z.wav'] });
});

test('nothing is removed for a folder that is empty or a dangling link, as when a disk is not mounted', () => {
  const space = workspace({ ...noises('a.wav', 'disk/album/b.wav'), 'disk/cover.png': 'x' }, 'wav');
  const { root, src, dst } = space;
  writeTree(join(root, 'drive'), noises('c.wav'));
  symlinkSync('../drive', join(src, 'link'));
  ours('transcode', space.args);
  const before = stateOf(dst);
  for (const folder of [join(src, 'disk'), join(root, 'drive')]) rmSync(folder, { recursive: true });
  mkdirSync(join(src, 'disk'));
  const empty = 'kept: src/disk is empty; remove that folder if its music has gone';
  assert.deepEqual(said(space, '--sync').toSorted(), [
    0,
    `dst/disk/album/b.wav: ${empty}`,
    `dst/disk/cover.png: ${empty}`,
    'dst/link/c.wav: kept: src/link cannot be followed or read',
    'src/link: left out: cannot follow the link: no such file or directory',
  ]);
  rmSync(src, { recursive: true });
  mkdirSync(src);
  assert.equal(said(space, '--sync').filter((line) => /kept: src is empty/.test(line)).length, 4);
  assert.deepEqual(stateOf(dst), before);
});

test('FLAGS that say the same in other words redo nothing', () => {
  const space = workspace({ 'a.wav': noiseWav(1) }, 'opus');
  ours('transcode', [...space.args, 'FLAGS=-b96 --format r48000 -T A=1 -T A=2']);
  const isCurrent = (flags) => said(space, '-q', '--sync', `FLAGS=${flags}`)[0] === 0;
  assert.ok(isCurrent('-b 32 -TA=1 -o r48000 -T "A=2" -b 96'));
  assert.ok(!isCurrent('-b96 --format r48000 -T A=2 -T A=1'));
});

test("a file of the user's that has an output's name is kept by --sync, and otherwise named as it is replaced", () => {
  const space = workspace({ 'a.wav': noiseWav(1) }, 'wav');
  ours('transcode', space.args);
  writeTree(space.dst, { 'b.wav': 'mine', 'list.m3u': 'mine.wav\n' });
  utimesSync(join(space.dst, 'b.wav'), 1e9, 1e9);
  writeTree(space.src, { 'b.wav': noiseWav(2), 'list.m3u': 'a.wav\n' });
  const before = contentsOf(space.dst);
  const kept = 'kept: the record does not say that it was made here; remove it to have it made';
  assert.deepEqual(said(space, '--sync', '--extras'), [`dst/b.wav: ${kept}`, `dst/list.m3u: ${kept}`, 0]);
  assert.deepEqual(contentsOf(space.dst), before);
  assert.deepEqual(said(space), ['dst/b.wav: replaced, though it is not in the record', 0]);

  writeTree(join(space.root, 'other'), { 'a.wav': noiseWav(3) });
  const replaced = 'dst/a.wav: replaced, though it was made from src/a.wav';
  assert.deepEqual(said(space, `SRC=${space.root}/other`), [replaced, 0]);
});

test('a stale output from before the record is made by a later --sync, if the adopting run could not', () => {
  const space = workspace({ 'a.wav': noiseWav(1), 'b.wav': 'damaged' }, 'wav');
  writeTree(space.dst, { 'b.wav': 'stale' });
  utimesSync(join(space.dst, 'b.wav'), 1e9, 1e9);
  assert.equal(said(space, '-k', '--sync').at(-1), 1);
  writeTree(space.src, { 'b.wav': noiseWav(2) });
  assert.deepEqual(said(space, '--sync'), [0]);
  assert.deepEqual(contentsOf(space.dst), contentsOf(space.src));
});
