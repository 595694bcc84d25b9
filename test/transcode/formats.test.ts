// MP4, WebM, WMA and the like, as sources and as targets.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cachedFile } from '../support/cache';
import { ours, run, scratchFile, theirs } from '../support/run';
import { ffprobeSees, python } from '../support/tags';
import { contentsOf, filesIn, said, track, TRACK_FRAMES, workspace, writeTree } from './trees';

function byFfmpeg(extension, options) {
  const make = (path) =>
    theirs('ffmpeg', [
      '-v',
      'error',
      '-i',
      scratchFile(track('wav')),
      ...options.split(' '),
      '-metadata',
      'title=T',
      path,
    ]);
  return readFileSync(cachedFile([track('wav'), options], make, `.${extension}`));
}

const PICTURES = '-f lavfi -i testsrc=d=0.2:s=32x32';
const aac = byFfmpeg('m4a', '-c:a aac');
const codecsOf = (path) =>
  theirs('ffprobe', ['-v', 'error', '-show_entries', 'stream=codec_name', '-of', 'csv=p=0', path]).toString().trim();

test('FORMAT=m4a copies AAC and encodes the rest, and FORMAT=alac loses nothing', () => {
  const files = {
    'a.m4a': aac,
    'b.m4a': byFfmpeg('m4a', '-c:a alac'),
    'c.flac': byFfmpeg('flac', '-c:a flac'),
    'd.mp4': byFfmpeg('mp4', `${PICTURES} -c:v mpeg4`),
  };
  const space = workspace(files, 'm4a');
  const { src, dst, args } = space;
  const outputs = ['a', 'b', 'c', 'd'].map((name) => join(dst, `${name}.m4a`));
  for (const [format, codec] of [
    ['m4a', 'aac'],
    ['alac', 'alac'],
  ]) {
    ours('transcode', [...args, `FORMAT=${format}`, '--video']);
    assert.deepEqual(
      outputs.map((path) => [codecsOf(path), ffprobeSees(path).tags.title]),
      outputs.map(() => [codec, 'T']),
    );
    assert.equal(ours('anydec', outputs.slice(1, 3)).length, 2 * 4 * TRACK_FRAMES);
    if (format === 'm4a') assert.equal(contentsOf(dst)['a.m4a'], contentsOf(src)['a.m4a']);
  }
  assert.ok(theirs('ffmpeg', ['-v', 'error', '-i', outputs[2], '-f', 's16le', '-']).equals(track('wav').subarray(44)));

  python("f = mutagen.File(data); f['\\xa9nam'] = ['New']; f.save()", join(src, 'b.m4a'));
  assert.deepEqual(said(space, 'FORMAT=alac', '--video', '--sync', '-n'), ['retag src/b.m4a -> dst/b.m4a', 0]);
  ours('transcode', [...args, 'FORMAT=alac', '--video', '--sync']);
  assert.equal(ffprobeSees(outputs[1]).tags.title, 'New');
});

test('a core extension wins a name, DRM is a warning, and only --video takes a video', () => {
  const space = workspace(
    {
      'a.m4a': aac,
      'a.wav': track('wav'),
      'b.m4p': Buffer.from(aac.toString('latin1').replace('mp4a', 'drms'), 'latin1'),
      'c.webm': byFfmpeg('webm', `${PICTURES} -c:a libopus`),
      'd.webm': byFfmpeg('webm', '-c:a libopus'),
    },
    'flac',
  );
  const warnings = [
    'src/a.m4a: left out: src/a.wav makes dst/a.flac',
    'src/b.m4p: left out: this audio is protected by DRM, which audio9 cannot decode',
  ];
  assert.deepEqual(said(space).toSorted(), [
    0,
    ...warnings,
    'src/c.webm: left out: it is a video; --video takes its sound',
  ]);
  assert.deepEqual(filesIn(space.dst), ['a.flac', 'd.flac']);
  assert.deepEqual(said(space, '--video').toSorted(), [0, ...warnings]);
  assert.deepEqual(filesIn(space.dst), ['a.flac', 'c.flac', 'd.flac']);
  assert.ok(said(space, '--sync').includes('dst/c.flac: kept: its source is left out'));
});

test('a format whose library is absent is a warning, and is done once the library is there', () => {
  const { src, dst, args } = workspace({
    'a.wma': byFfmpeg('wma', '-c:a wmav2'),
    'b.mka': byFfmpeg('mka', '-c:a ac3'),
    'c.flac': track('flac'),
  });
  const { status, stderr } = run('transcode', args, { engine: 'portable' });
  assert.match(stderr, /^transcode: \S+a\.wma: left out: .*install.*\ntranscode: \S+b\.mka: left out: .*install.*\n$/);
  assert.deepEqual([status, filesIn(dst)], [0, ['c.ogg']]);
  assert.equal(run('transcode', ['-q', ...args], { engine: 'portable' }).status, 0);
  assert.equal(run('transcode', ['check', `SRC=${src}`], { engine: 'portable' }).status, 1);
  ours('transcode', args);
  assert.deepEqual(filesIn(dst), ['a.ogg', 'b.ogg', 'c.ogg']);
  assert.equal(ffprobeSees(join(dst, 'a.ogg')).tags.title, 'T');
});

test('a damaged file of a newer format fails, and holds up no core track', () => {
  const space = workspace({ 'z.flac': track('flac') });
  writeTree(space.src, { 'a.m4a': byFfmpeg('m4a', '-c:a alac -movflags faststart').subarray(0, -900) });
  const [line, status] = said(space);
  assert.match(line, /^src\/a\.m4a: cut short/);
  assert.deepEqual([status, filesIn(space.dst)], [1, ['z.ogg']]);
});

test("audio in the target's codec and another container keeps its packets", () => {
  const sources = {
    opus: { 'a.webm': byFfmpeg('webm', '-c:a libopus') },
    ogg: { 'a.mka': byFfmpeg('mka', '-c:a libvorbis') },
    m4a: { 'a.aac': byFfmpeg('aac', '-c:a aac'), 'b.mp4': byFfmpeg('mp4', `${PICTURES} -c:v mpeg4`) },
  };
  for (const [format, files] of Object.entries(sources)) {
    const { src, dst, args } = workspace(files, format);
    ours('transcode', [...args, '--video']);
    const [before, after] = [src, dst].map((folder) => ours('anydec', filesIn(folder), { cwd: folder }));
    assert.ok(after.equals(before), format);
    assert.equal(ffprobeSees(join(dst, filesIn(dst).at(-1))).tags.title, 'T');
  }
});

test('a track that --format clips is named', () => {
  const space = workspace({});
  const loud = 'aevalsrc=if(lt(n\\,10)\\,2\\,0):d=0.1';
  theirs('ffmpeg', ['-v', 'error', '-f', 'lavfi', '-i', loud, '-c:a', 'pcm_f32le', join(space.src, 'a.wav')]);
  const clipped = 'src/a.wav: the format that FLAGS ask for clipped 10 of its samples';
  assert.deepEqual(said(space, 'FORMAT=flac', 'FLAGS=-o s24'), [clipped, 0]);
});
