import assert from 'node:assert/strict';
import { test } from 'node:test';
import { amplitudeOf, bytesOf, synthesise, tune, viewAs } from '../support/pcm';
import { clipping, ours } from '../support/run';
import { assertNear, assertSamplesNear, bySox, doubles, tone } from './judging';

const BANDS = [
  ['--highpass 80', 'highpass 80'],
  ['--lowpass 3400', 'lowpass 3400'],
  ['--bass 6', 'bass 6'],
  ['--bass -15', 'bass -15'],
  ['--treble 4.5', 'treble 4.5'],
  ['--peak 1000,-9', 'equalizer 1000 1q -9'],
  ['--peak 250,5,8', 'equalizer 250 8q 5'],
  [
    '--peak 500,3 --highpass 99 --peak 2000,-6,0.7 --highpass 99',
    'equalizer 500 1q 3 highpass 99 equalizer 2000 0.7q -6 highpass 99',
  ],
];

test("every band gives sox's samples, at any rate and for any number of channels", () => {
  for (const [index, [options, effects]] of BANDS.entries()) {
    const [rate, channels] = [
      [44100, 2],
      [8000, 1],
      [96000, 5],
    ][index % 3];
    const music = viewAs(Int16Array, tune(9001, { channels }));
    const input = bytesOf(Float64Array.from(music, (sample) => sample / 2 ** 17));
    const filtered = ours('pcmeq', ['-i', `f64c${channels}r${rate}`, ...options.split(' ')], { input });
    assertSamplesNear(
      doubles(filtered),
      doubles(bySox(input, effects, { type: 'f64', rate, channels })),
      1e-8,
      options,
    );
  }
});

test('tones get the gain that the band names', () => {
  for (const [options, hertz, gainDb] of [
    ['--highpass 500', 500, -3.01],
    ['--highpass 800', 100, -36.14],
    ['--lowpass 2000', 2000, -3.01],
    ['--peak 3000,-7,2', 3000, -7],
    ['--bass 8', 100, 4],
    ['--treble -6', 3000, -3],
  ]) {
    const output = doubles(ours('pcmeq', ['-i', 'f64c1', ...options.split(' ')], { input: tone(hertz, 22050) }));
    assertNear(20 * Math.log10(amplitudeOf(output.subarray(4410), hertz, 44100) / 0.25), gainDb, 0.02, options);
  }
});

test('samples are rounded once, so a boost that a later band undoes does not clip', () => {
  const input = tune(9001);
  assert.ok(ours('pcmeq', ['--peak', '400,30', '--peak', '400,-30'], { input }).equals(input));
  const floats = doubles(
    ours('pcmeq', ['-i', 'f64', '--peak', '400,30'], { input: ours('pcmconv', ['-o', 'f64'], { input }) }),
  );
  const over = floats.filter((x) => x * 32768 >= 32767.5 || x * 32768 < -32768.5).length;
  assert.ok(over > 0);
  clipping('pcmeq', ['--peak', '400,30'], { input }, over);
});

test('one NaN does not spoil what follows', () => {
  const input = synthesise(Float64Array, 9000, 1, (frame) => (frame === 5 ? NaN : 0.5));
  assertNear(doubles(ours('pcmeq', ['-i', 'f64c1', '--lowpass', 1000], { input })).at(-1), 0.5, 1e-9);
});
