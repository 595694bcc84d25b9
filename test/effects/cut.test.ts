// pcmcut and pcmfade.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { start } from '../support/background';
import { bytesOf, soxFile, tune, viewAs } from '../support/pcm';
import { assertFails, ourPath, ours, run, shell, theirs } from '../support/run';
import { noise, until } from '../support/sound';
import { assertSamplesNear, bySox, doubles, steady } from './judging';

const RAW = tune(2 * 44100);
const words = (line) => line.split(' ');

test("cuts and padding are sox's, from a pipe and from a file", () => {
  for (const [options, effects] of [
    ['-s 0.5', 'trim 0.5'],
    ['-s 0:00.3 -t 1.1', 'trim 0.3 1.1'],
    ['-s 0.123 -e 1.9', 'trim 0.123 =1.9'],
    ['-s 1 -e -0.25', 'trim 1 -0.25'],
    ['-e -0', 'trim 0'],
    ['-t 0.5 --pad 0.25', 'trim 0 0.5 pad 0.25'],
    ['--pad 0,0.31', 'pad 0 0.31'],
  ]) {
    const expected = bySox(RAW, effects);
    assert.ok(ours('pcmcut', words(options), { input: RAW }).equals(expected), options);
    const wav = ours('pcmcut', words(options), { input: soxFile(RAW), from: 'file', to: 'file' });
    assert.ok(theirs('sox', ['-', '-t', 's16', '-'], { input: wav }).equals(expected), options);
  }
});

test('a range past the end gives what there is', () => {
  for (const [options, frames] of Object.entries({
    '-s 1.5 -t 9': 22050,
    '-s 9': 0,
    '-e -9': 0,
    '-s 1.5 -e -1': 0,
    '-t 0': 0,
  })) {
    assert.equal(ours('pcmcut', words(options), { input: RAW }).length, 4 * frames, options);
  }
});

test('pieces cut end to end join into the original, even where a time falls between frames', () => {
  // Noise, taken as floats, has NaNs whose every bit must survive.
  const input = noise(0.9);
  for (const [format, pieces] of [
    ['s16', ['-e 0.005', '-s 0.005 -e 0.33333', '-s 0.33333']],
    ['s24c3r8000', ['-t 0.30006', '-s 0.30006 -t 0.30006', '-s 0.60012']],
    ['f32c1', ['-t 0.015', '-s 0.015 -t 0.07', '-s 0.085 -t 0.1', '-s 0.185 -e -0.4', '-s 0.5']],
  ]) {
    const cut = pieces.map((options) => ours('pcmcut', ['-i', format, ...words(options)], { input }));
    assert.ok(Buffer.concat(cut).equals(input), format);
  }
});

test('pcmcut reads no further than its end', () => {
  assert.equal(shell('pcmcut -s 1 -t 1 </dev/zero').stdout.length, 4 * 44100);
});

test('--silence trims both ends to the frame, and keeps the quiet between', () => {
  const hiss = (seconds) => noise(seconds, { peak: 100 });
  const sound = Buffer.concat([
    bytesOf(Int16Array.of(0, -104)),
    hiss(2),
    RAW,
    hiss(0.5),
    bytesOf(Int16Array.of(104, 0)),
  ]);
  const input = Buffer.concat([hiss(1.6), sound, hiss(1.7)]);
  for (const from of ['pipe', 'file']) assert.ok(ours('pcmcut', ['--silence', -50], { input, from }).equals(sound));
  assert.equal(ours('pcmcut', ['--silence', -50], { input: hiss(1) }).length, 0);
});

test("padding is the format's own silence, and comes after trimming", () => {
  const padded = ours('pcmcut', words('-i u8c1r10 --silence -30 --pad 0.2,0.1'), {
    input: Buffer.of(128, 129, 9, 128),
  });
  assert.deepEqual([...padded], [128, 128, 9, 128]);
  assert.equal(ours('pcmcut', ['--pad', '1,1']).length, 8 * 44100);
});

test('what is too long to hold in memory goes through a temporary file', () => {
  const input = noise(130);
  assert.ok(ours('pcmcut', ['-e', -60], { input }).equals(input.subarray(0, 4 * 70 * 44100)));
  assertFails(
    run('pcmcut', ['-e', -60], { input, env: { TMPDIR: '/absent' } }),
    'pcmcut',
    1,
    /temporary file in \/absent/,
  );
});

test("fades are within a step of sox's linear ones, and leave the middle alone", () => {
  const faded = ours('pcmfade', ['--in', 0.5, '--out', 0.75], { input: RAW });
  assertSamplesNear(viewAs(Int16Array, faded), viewAs(Int16Array, bySox(RAW, 'fade t 0.5 -0 0.75')), 1);
  assert.ok(faded.subarray(4 * 22050, 4 * 55125).equals(RAW.subarray(4 * 22050, 4 * 55125)));
});

test('a fade is a straight line, even where it overlaps the other or outlasts the input', () => {
  for (const [rise, fall] of [
    [100, 0],
    [0, 300],
    [700, 800],
    [2500, 0],
    [0, 2500],
  ]) {
    const args = ['-i', 'f64c1r1000', '--in', rise / 1000, '--out', fall / 1000];
    const faded = doubles(ours('pcmfade', args, { input: steady(1, 1000) }));
    const gain = (frame) => (frame < rise ? frame / rise : 1) * Math.min(1, (1000 - frame) / fall);
    assertSamplesNear(
      faded,
      Array.from({ length: 1000 }, (_, frame) => gain(frame)),
      1e-12,
      args.join(' '),
    );
  }
});

test('pcmfade holds back the length of the fade out, and no more', async (t) => {
  const fader = start(ourPath('pcmfade'), ['--out', 0.5]);
  t.after(() => fader.stop());
  fader.stdin.write(RAW);
  await until('all but the fade has come out', () => fader.stdout().length === RAW.length - 4 * 22050);
  fader.stdin.end();
  assert.equal((await fader.ended).stdout.length, RAW.length);
});
