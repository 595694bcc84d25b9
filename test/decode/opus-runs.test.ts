// Opus is decoded in runs, each after half a second of pre-roll. opusdec from opus-tools decodes it in one.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fixture } from '../support/cache';
import { soxFile, synthesise, tune, viewAs } from '../support/pcm';
import { ENGINES, ours, scratchFile, theirs } from '../support/run';

const RATE = 48000;
const FRAMES = 42 * RATE;

const sawtooth = (hertz) => synthesise(Int16Array, FRAMES, 2, (at) => 40_000 * (((at * hertz) / RATE) % 1) - 20_000);

function encoded(raw, options) {
  const wav = scratchFile(soxFile(raw, 'wav', { rate: RATE }), '.wav');
  return fixture('ffmpeg', ['-v', 'error', '-i', wav, '-c:a', 'libopus', ...options.split(' '), '-f', 'ogg', '-']);
}

const music = tune(FRAMES, { rate: RATE });

for (const [name, input] of [
  ['music in packets of 2.5 ms', encoded(music, '-b:a 128k -frame_duration 2.5 -compression_level 0')],
  ['a low buzz, which the pitch filter remembers longest', encoded(sawtooth(47.1), '-b:a 96k')],
  ['SILK, which stays one run', encoded(sawtooth(110), '-b:a 12k -application voip -compression_level 2')],
]) {
  test(`${name}: within 2 LSB of one run, on any count of threads`, () => {
    const expected = viewAs(Int16Array, theirs('opusdec', ['--quiet', '--no-dither', scratchFile(input), '-']));
    for (const engine of ENGINES) {
      const pcm = ours('opusdec', ['-o', 's16'], { input, engine, threads: 2, from: 'file' });
      assert.ok(ours('opusdec', ['-o', 's16'], { input, engine, threads: 1 }).equals(pcm));
      const actual = viewAs(Int16Array, pcm);
      assert.equal(actual.length, expected.length);
      const worst = actual.reduce((most, sample, at) => Math.max(most, Math.abs(sample - expected[at])), 0);
      assert.ok(worst <= 2, `${engine}: ${worst} LSB`);
    }
  });
}
