// The typed library's transcode and checkTracks.

import assert from 'node:assert/strict';
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { checkTracks, transcode } from '../../dist/lib';
import { ours } from '../support/run';
import { contentsOf, filesIn, noiseWav, said, workspace, writeTree } from './trees';

test('transcode gives the bytes of the command, and tells what it changed', async () => {
  const space = workspace({ 'a?.wav': noiseWav(1), 'b.wav': noiseWav(2) }, 'opus');
  const { root, src, dst, args } = space;
  const options = { encoding: { codec: 'opus', kbps: 40, tags: { fields: [['genre', 'g']] } }, fat: true, sync: true };
  const made = [
    ['a?.wav', 'a_.opus'],
    ['b.wav', 'b.opus'],
  ].map(([from, to]) => ({ action: 'make', path: join(dst, to), from: join(src, from) }));
  assert.deepEqual([await transcode(src, dst, { ...options, dryRun: true }), filesIn(dst)], [made, []]);
  assert.deepEqual(await transcode(src, dst, options), made);
  ours('transcode', [...args, `DST=${root}/other`, '--fat', 'FLAGS=-b 40 -T genre=g']);
  assert.deepEqual(contentsOf(dst), contentsOf(join(root, 'other')));
  assert.deepEqual(said(space, '--fat', '-q'), [0]);
  renameSync(join(src, 'b.wav'), join(src, 'c.wav'));
  assert.deepEqual(await transcode(src, dst, options), [
    { action: 'move', path: join(dst, 'c.opus'), from: join(dst, 'b.opus') },
  ]);
});

test('a bad source costs only itself, and checkTracks lists it', async () => {
  const { src, dst } = workspace({ 'a.wav': noiseWav(1).subarray(0, 900), 'b.wav': noiseWav(2) });
  const encoding = { codec: 'flac' };
  await assert.rejects(transcode(src, dst, { encoding }), { kind: 'malformed', message: /a\.wav: cut short/ });
  assert.deepEqual(filesIn(dst), ['b.flac']);
  const heard = [];
  assert.deepEqual(await transcode(src, dst, { encoding, onFailure: (_, path) => heard.push(path) }), []);
  assert.deepEqual([heard, (await checkTracks(src)).map(({ path }) => path)], [[join(src, 'a.wav')], heard]);
});

test('a bad option is a usage error, and a signal leaves no part of a file', async () => {
  const { src, dst } = workspace({});
  const encoding = { codec: 'mp3' };
  for (const options of [
    {},
    { encoding: { codec: 'x' } },
    { encoding, shard: { index: 3, count: 2 } },
    { encoding: { codec: 'flac' }, recode: true },
  ]) {
    await assert.rejects(transcode(src, dst, options), { kind: 'usage' });
  }
  writeTree(src, { 'a.wav': noiseWav(1, 2_000_000) });
  const stopping = new AbortController();
  const timer = setInterval(() => filesIn(dst).length > 0 && stopping.abort(), 1);
  await assert.rejects(
    transcode(src, dst, { encoding, signal: stopping.signal }).finally(() => clearInterval(timer)),
    { name: 'AbortError' },
  );
  assert.deepEqual(filesIn(dst), []);
});
