import assert from 'node:assert/strict';
import { test } from 'node:test';
import { changeTempo, readPcm } from '../../dist/lib/index';
import { amplitudeOf, seededRandom, synthesise, tune } from '../support/pcm';
import { ours } from '../support/run';
import { assertNear, bySox, doubles, tone } from './judging';

const stretch = (input, factor, format = 'f64c1') => doubles(ours('pcmtempo', ['-i', format, factor], { input }));
const power = (samples) => samples.reduce((sum, x) => sum + x * x, 0) / samples.length;

test('the length is round(frames / factor), for any length, rate and channels', async () => {
  const random = seededRandom(13);
  const pick = (values) => values[Math.floor(random() * values.length)];
  for (let round = 0; round < 150; round++) {
    const [rate, channels] = [pick([1, 50, 8000, 44100, 192000]), pick([1, 2, 3, 6])];
    const [frames, factor] = [Math.floor(10 ** (4.3 * random())) - 1, pick([0.25, 4, 0.25 * 16 ** random()])];
    const input = synthesise(Float64Array, frames, channels, () => 0.5);
    const pieces = [];
    for await (const { data } of changeTempo(readPcm(input, `f64c${channels}r${rate}`), factor)) pieces.push(data);
    const [output, what] = [doubles(Buffer.concat(pieces)), `${frames} frames of c${channels}r${rate} by ${factor}`];
    assert.equal(output.length, channels * Math.round(frames / factor), what);
    // Only input that is shorter than a segment is made up with silence.
    if (frames > 2 + 0.05 * rate)
      assert.ok(
        output.every((x) => Math.abs(x - 0.5) < 1e-9),
        what,
      );
  }
});

test('a tone keeps its pitch and level, with no clicks', () => {
  for (const [hertz, factor, rate] of [
    [440, 1.5, 44100],
    [55, 0.8, 44100],
    [997, 0.25, 48000],
    [3000, 4, 44100],
    [210, 2, 8000],
    [9000, 1.1, 44100],
  ]) {
    const output = stretch(tone(hertz, Math.round(rate * factor), { rate }), factor, `f64c1r${rate}`);
    const what = `${hertz} Hz by ${factor}`;
    assertNear(power(output), 0.25 ** 2 / 2, 0.001, what);
    const middle = output.subarray(0.4 * rate, 0.5 * rate);
    assertNear(amplitudeOf(middle, hertz, rate), 0.25, 0.005, what);
    // A pure tone obeys this recurrence exactly, and a click does not.
    const twiceCos = 2 * Math.cos((2 * Math.PI * hertz) / rate);
    for (let i = 2; i < output.length; i++)
      assertNear(output[i], twiceCos * output[i - 1] - output[i - 2], 0.002, what);
  }
});

test('sounds come at their due times, and each channel keeps its own', () => {
  const burst = (frame, at) => (Math.abs(frame / 44100 - at) < 0.1 ? 0.5 * Math.sin(frame / 10) : 0);
  const input = synthesise(Float64Array, 88200, 2, (frame, channel) => burst(frame, [0.5, 1.6][channel]));
  for (const factor of [0.5, 1.7]) {
    const output = stretch(input, factor, 'f64');
    for (const [channel, at] of [0.5, 1.6].entries()) {
      const own = output.filter((_, i) => i % 2 === channel);
      const centre = own.reduce((sum, x, frame) => sum + x * x * frame, 0) / (power(own) * own.length) / 44100;
      assertNear(centre, at / factor, 0.02, `by ${factor}`);
    }
  }
});

test("music has sox's length and level, and a factor of 1 changes nothing", () => {
  const music = tune(2 * 44100);
  const input = ours('pcmconv', ['-o', 'f64'], { input: music });
  const [output, expected] = [stretch(input, 1.25, 'f64'), doubles(bySox(input, 'tempo 1.25', { type: 'f64' }))];
  assert.equal(output.length, expected.length);
  assertNear(10 * Math.log10(power(output) / power(expected)), 0, 0.3);
  assert.ok(ours('pcmtempo', [1], { input: music }).equals(music));
});
