import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { amplitudeOf, bytesOf, synthesise, tune, viewAs } from '../support/pcm';
import { assertFails, clipping, ENGINES, ours, run } from '../support/run';

const decibels = (ratio) => 20 * Math.log10(ratio);
const tone = (frequency, rate) => (frame) => 0.5 * Math.sin((2 * Math.PI * frequency * frame) / rate);

/** Leaves out the ends, where a tone that starts and stops is not a tone. */
const EDGE = 2000;

/** Each frequency goes through in a channel of its own. */
function resampled(frequencies, from, to, frames, engine, ...args) {
  const tones = frequencies.map((frequency) => tone(frequency, from));
  const input = synthesise(Float64Array, frames, tones.length, (frame, channel) => tones[channel](frame));
  const samples = viewAs(
    Float64Array,
    ours('pcmconv', ['-i', `f64c${tones.length}r${from}`, '-o', `r${to}`, ...args], { input, engine }),
  );
  assert.equal(samples.length / tones.length, Math.round((frames * to) / from));
  return tones.map((_, channel) => samples.filter((_, i) => i % tones.length === channel));
}

/** The greatest error, in dB of the tone. */
function errorOf(samples, frequency, rate) {
  const ideal = tone(frequency, rate);
  let worst = 0;
  for (let i = EDGE; i < samples.length - EDGE; i++) worst = Math.max(worst, Math.abs(samples[i] - ideal(i)));
  return decibels(worst / 0.5);
}

for (const engine of ENGINES) {
  describe(`resampling, ${engine}`, () => {
    for (const [from, to] of [
      [44100, 48000],
      [48000, 44100],
      [96000, 44100],
      [44100, 192000],
      [44100, 47999],
    ]) {
      test(`${from} to ${to} Hz meets the figures, across the joins of runs too`, () => {
        const folds = from > to ? [to / 2 + 300, from / 2 - 300] : [21000, 21700];
        const [low, high, top, ...folded] = resampled([997, 10000, 20000, ...folds], from, to, 250_001, engine);
        assert.ok(errorOf(low, 997, to) < -110 && errorOf(high, 10000, to) < -110, `${errorOf(high, 10000, to)} dB`);
        assert.ok(Math.abs(decibels(amplitudeOf(top, 20000, to) / 0.5)) < 0.1);
        folded.forEach((samples, i) => {
          const image = from > to ? folds[i] : from - folds[i];
          const alias = Math.min(image % to, to - (image % to));
          assert.ok(decibels(amplitudeOf(samples, alias, to) / 0.5) < -120, `the alias of ${folds[i]} Hz`);
        });
      });
    }

    test('each quality is better than the next', () => {
      const qualities = ['best', 'medium', 'fastest', 'linear', 'zero_order_hold'];
      const errors = qualities.map((quality) =>
        errorOf(resampled([5000], 44100, 48000, 20_000, engine, '-q', quality)[0], 5000, 48000),
      );
      errors.slice(1).forEach((error, i) => assert.ok(errors[i] < error, errors.join(' ')));
    });

    test('the length is round(frames × ratio), however short the input or extreme the ratio', () => {
      for (const [frames, from, to] of [
        [0, 44100, 48000],
        [1, 44100, 48000],
        [1, 48000, 8000],
        [7, 8000, 44100],
        [3, 1024, 1_048_575],
        [9000, 1_048_575, 1024],
        [5, 1, 1000],
      ]) {
        const output = ours('pcmconv', ['-i', `c1r${from}`, '-o', `r${to}`], {
          input: Buffer.alloc(2 * frames, 1),
          engine,
        });
        assert.equal(output.length / 2, Math.round((frames * to) / from));
      }
      for (const [from, to] of [
        [1, 1_048_575],
        [1_048_575, 1],
      ]) {
        assertFails(
          run('pcmconv', ['-i', `r${from}`, '-o', `r${to}`], { input: tune(10), engine }),
          'pcmconv',
          1,
          /ratio is over 1024/,
        );
      }
    });
  });
}

test('linear and zero_order_hold are what they say', () => {
  const doubled = (quality) => [
    ...viewAs(
      Int16Array,
      ours('pcmconv', ['-i', 'c1r4000', '-o', 'r8000', '-q', quality], { input: bytesOf(Int16Array.of(0, 100, 300)) }),
    ),
  ];
  assert.deepEqual(doubled('linear').slice(0, 5), [0, 50, 100, 200, 300]);
  assert.deepEqual(doubled('zero_order_hold'), [0, 0, 100, 100, 300, 300]);
});

test('s16 and f32, which libsoxr takes as they are, come out as they do through doubles: saturated, and with NaN as 0', () => {
  const square = synthesise(Int16Array, 9000, 2, (frame, channel) => ((frame >> (4 + channel)) & 1 ? 32767 : -32768));
  const floats = synthesise(Float32Array, 9000, 2, (frame) => (frame === 99 ? NaN : 1.5 * Math.sin(frame / 9)));
  const convert = (from, to, input) => clipping('pcmconv', ['-i', from, '-o', to], { input });
  for (const [from, input] of [
    ['s16', square],
    ['f32', floats],
  ]) {
    const doubles = convert(from, 'f64r48000', input);
    for (const to of ['s16', 'f32']) {
      assert.ok(convert(from, `${to}r48000`, input).equals(convert('f64', to, doubles)), `${from} to ${to}`);
    }
  }
});
