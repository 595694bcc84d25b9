// play() of the library.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { encode, play, readPcm } from '../../dist/lib/index';
import { newFolder } from '../support/mixfs';
import { assertSameSound } from '../support/sound';
import { blip, blips, folderOf, wav } from './setting';

const folder = folderOf({ 'a.wav': 1, 'd/b.wav': 2, 'l.m3u': 'a.wav\n' });
const [a, d, list, missing] = ['a.wav', 'd', 'l.m3u', 'missing'].map((name) => join(folder, name));

async function heard(input, options = {}) {
  const out = join(newFolder(), 'out');
  await play(input, { device: `file:${out}`, ...options });
  return readFileSync(out);
}

test('it plays names, bytes and encoded blocks', async () => {
  const names = [];
  assertSameSound(await heard([a, pathToFileURL(d), list], { onTrack: (name) => names.push(name) }), blips(1, 2, 1));
  assert.deepEqual(names, [a, join(d, 'b.wav'), a]);
  assertSameSound(await heard([wav(blip(3))]), blip(3));
  assertSameSound(await heard(encode(readPcm(blip(4)), { codec: 'wav' })), blip(4));
});

test('a failure ends it, unless onFailure takes it', async () => {
  await assert.rejects(heard([missing, a]), { kind: 'io', code: 'ENOENT' });
  const codes = [];
  assertSameSound(await heard([missing, a], { onFailure: ({ code }) => codes.push(code) }), blip(1));
  assert.deepEqual(codes, ['ENOENT']);
  await assert.rejects(heard(a, { onTrack: () => assert.fail('the callback') }), /the callback/);
  await assert.rejects(heard(a, { replayGain: 'loud' }), { kind: 'usage' });
  await assert.rejects(heard(5), { kind: 'usage' });
});

test('its signal stops it', async () => {
  const stopping = new AbortController();
  const options = { repeat: true, signal: stopping.signal, onTrack: () => stopping.abort(new Error('enough')) };
  await assert.rejects(heard(a, options), /enough/);
});
