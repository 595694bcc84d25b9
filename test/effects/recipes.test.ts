// Runs each recipe of audio9-recipes(7), and the line that it replaces, and compares what the two make.

import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { PAGES, unescaped } from '../manual/manual';
import { cached, fixture } from '../support/cache';
import { soxFile, tune, viewAs } from '../support/pcm';
import { scratch, scratchFile, shell } from '../support/run';
import { noise } from '../support/sound';
import { assertNear, bySox } from './judging';

const FRAMES = 8 * 44100;
const speech = (seed) => bySox(tune(FRAMES - 44100, { seed }), 'gain -6 pad 0.5 0.5');
const song = scratchFile(soxFile(tune(FRAMES)), '.wav');
const film = '-v error -f lavfi -i color=red:16x16:d=1 -c:v mpeg4 -movflags frag_keyframe -f mp4 -'.split(' ');

const INPUTS = Object.entries({
  'talk.wav': soxFile(speech(2)),
  'guest.wav': soxFile(speech(3)),
  'noise.wav': soxFile(noise(8)),
  'corpus/one.wav': soxFile(speech(2)),
  'song.flac': fixture('flac', ['-sc', song]),
  'book.mp3': fixture('lame', ['--quiet', scratchFile(soxFile(speech(4)), '.wav'), '-'], { to: 'file' }),
  'film.mp4': fixture('ffmpeg', ['-i', song, ...film]),
  // The default sound card reads from a file.
  'microphone.raw': speech(5),
  '.asoundrc': 'pcm.!default { type file; slave.pcm { type null }; file /dev/null; infile microphone.raw }',
}).map(([name, bytes]) => [name, scratchFile(bytes)]);

/** What a script leaves in out.*, or in the one file in out/: its codec, rate, channels, length and level. */
function resultOf(script) {
  const cwd = mkdtempSync(join(scratch, 'recipe-'));
  for (const [name, path] of INPUTS) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    symlinkSync(path, join(cwd, name));
  }
  const { status, stderr } = shell(`set -e\n${script}`, { cwd, env: { HOME: cwd } });
  assert.equal(status, 0, stderr);
  const file = readdirSync(cwd, { recursive: true }).find((name) => /^out(\/\w+)?\.\w+$/.test(name));
  const decoded = shell(`ffmpeg -hide_banner -i ${file} -f f32le -`, { cwd });
  const [, codec, rate, layout] = /Audio: (\w+)[^,]*, (\d+) Hz, ([^,]+)/.exec(decoded.stderr);
  const channels = /mono|1 channel/.test(layout) ? 1 : 2;
  const samples = viewAs(Float32Array, decoded.stdout);
  const levelDb = 10 * Math.log10(samples.reduce((sum, x) => sum + x * x, 0) / samples.length);
  return { stderr, kind: [file, codec, rate, channels], seconds: samples.length / channels / rate, levelDb };
}

const { text } = PAGES.find(({ file }) => file === 'audio9-recipes.7');
const RECIPES = [...unescaped(text).matchAll(/^\.Bd -literal.*\n([^]*?)\n# (.*)\n\.Ed$/gm)];

test('every recipe has the line that it replaces', () => {
  assert.ok(RECIPES.length >= 20);
  assert.equal(RECIPES.length, text.match(/^\.Bd /gm).length);
});

for (const [, pipeline, replaced] of RECIPES) {
  test(pipeline.split('\n')[0], () => {
    const actual = resultOf(pipeline);
    const key = [replaced, String(resultOf), ...INPUTS.map(([, path]) => readFileSync(path))];
    const expected = JSON.parse(cached(key, () => JSON.stringify(resultOf(replaced))).toString());
    assert.doesNotMatch(actual.stderr, /^pcm\w+:/m);
    assert.deepEqual(actual.kind, expected.kind);
    // ffmpeg cuts an MP3 only between packets, leaves AAC's padding in, and changes tempo to no exact length.
    assertNear(actual.seconds, expected.seconds, /-c copy|m4r|mp4|atempo/.test(replaced) ? 0.06 : 0.002, 'seconds');
    assertNear(actual.levelDb, expected.levelDb, 0.5, 'dB');
  });
}
