// -t and -e. The contract tests have them for each format.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertFails, ours, run, scratchFile, shell } from '../support/run';
import { assertSame, decoded } from './decoding';
import { cat, flac, lame, music, opusenc } from './inputs';

const sound = music(66_150);

test('-t counts from -s, -e from the start, both through all the files named', () => {
  const paths = [sound.wav, flac(sound)].map((bytes) => scratchFile(bytes));
  const expected = cat(sound.pcm, sound.pcm).subarray(4 * 44_100, 4 * 88_200);
  for (const args of [
    ['-t', 1],
    ['-e', '0:02'],
  ])
    assertSame(run('anydec', ['-s', 1, ...args, ...paths, '/none']).stdout, expected);
  assert.equal(ours('anydec', ['-t', 0, ...paths]).length, 0);
  assertFails(run('anydec', ['-s', 2, '-e', 1, ...paths]), 'anydec', 2, /before the start/);
});

test('an end under resampling gives the very bytes of a whole decoding', async () => {
  for (const [input, output] of [
    [sound.wav, 'r8000'],
    [lame(sound), 'r48000'],
    [opusenc(sound), 'r44100'],
  ]) {
    for (const engine of ['native', 'portable']) {
      const [whole, start] = [
        await decoded(input, { output, engine }),
        await decoded(input, { output, engine, endSeconds: 0.5 }),
      ];
      assertSame(start, whole.subarray(0, 2 * Number(output.slice(1))), `${output}, ${engine}`);
    }
  }
});

test('a decoder reads no further than its end, so an endless input ends', () => {
  const { stdout } = shell(`while cat ${scratchFile(lame(sound, '-t'))}; do :; done 2>/dev/null | mp3dec -t 4 | wc -c`);
  assert.equal(Number(stdout), 4 * 4 * 44_100);
});
