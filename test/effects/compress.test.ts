import assert from 'node:assert/strict';
import { test } from 'node:test';
import { synthesise, tune, viewAs } from '../support/pcm';
import { clipping, ours } from '../support/run';

const RATE = 44100;
const FAST = ['--inertia', 3];

/** The gain that each frame got, where the input is a square wave of `levelAt(seconds)` and half that on the right. */
function gains(args, seconds, levelAt) {
  const sample = (frame, channel) => (levelAt(frame / RATE) * (frame & 64 ? 1 : -1)) / (1 + channel);
  const input = synthesise(Float64Array, seconds * RATE, 2, sample);
  const output = viewAs(Float64Array, ours('pcmcompress', ['-i', 'f64', ...args], { input }));
  assert.equal(output.length, seconds * RATE * 2);
  const left = Float64Array.from({ length: seconds * RATE }, (_, frame) => output[2 * frame] / sample(frame, 0));
  assert.ok(
    left.every((_, frame) => output[2 * frame] === 2 * output[2 * frame + 1]),
    'the channels share one gain',
  );
  return left;
}

const near = (actual, expected, tolerance = 1e-9) =>
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not ${expected}`);
const largestJump = (values) => values.reduce((most, x, i) => Math.max(most, Math.abs(x - (values[i - 1] ?? x))), 0);
const peakOf = (bytes) => viewAs(Int16Array, bytes).reduce((peak, x) => Math.max(peak, Math.abs(x)), 0);

test('by default, quiet music is lifted 2.2 times, and loud music is left as it is', () => {
  const loud = clipping('pcmamp', ['-g', 6], { input: tune(4 * RATE) });
  assert.ok(ours('pcmcompress', [], { input: loud }).equals(loud));
  const quiet = ours('pcmamp', ['-g', -24], { input: loud });
  const lifted = ours('pcmcompress', [], { input: Buffer.concat(Array(9).fill(quiet)) });
  near(peakOf(lifted.subarray(-quiet.length)), 2.2 * peakOf(quiet), 1);
});

test('--aggressiveness bounds the gain, and --target-level ends its rise', () => {
  for (const [args, expected] of [
    [['--aggressiveness', 0], 1],
    [['--aggressiveness', 2], 1.6],
    [['-a', 10], 4],
    [['-a', 10, '--target-level', 8192], 2.5],
    [['-t', 0], 1],
  ]) {
    const seen = gains(['--inertia', 1, ...args], 4, () => 0.1);
    near(seen[0], 1);
    for (const gain of seen.subarray(-RATE)) near(gain, expected);
  }
});

test('--inertia and --blocksize set how fast the gain rises', () => {
  for (const [inertia, blocksize] of [
    [6, 15],
    [8, 15],
    [6, 13],
    [14, 5],
  ]) {
    const seen = gains(['--inertia', inertia, '--blocksize', blocksize, '-a', 10], 2, () => 0.01);
    near(seen[80000] - seen[40000], (2 * 40000) / 2 ** blocksize / 2 ** inertia);
  }
  near(gains(['-b', 31], 1, () => 0.01).at(-1), 1);
});

test('--damp divides the result', () => {
  const plain = gains(FAST, 2, () => 0.1);
  assert.deepEqual(
    gains([...FAST, '--damp', 3], 2, () => 0.1),
    plain.map((gain) => gain / 8),
  );
});

test('over the target, the gain falls twice as fast as it rose, back to 1', () => {
  const seen = gains([...FAST, '-t', 8192], 8, (time) => (time < 5 ? 0.05 : 0.3));
  near(seen[5 * RATE], 2.2);
  near(seen[6 * RATE] - seen[6 * RATE + 16384], 2 / 8);
  near(seen.at(-1), 1);
});

test('a sudden loud sound is not clipped, and the gain never jumps', () => {
  for (const args of [FAST, ['-a', 10, '--inertia', 1, '-b', 1]]) {
    const levelAt = (time) => (time % 4.3 < 4 ? 0.02 : time < 5 ? 0.7 : 1);
    const seen = gains(args, 9, levelAt);
    assert.ok(seen[3.9 * RATE] > 2.1);
    assert.ok(
      seen.every((gain, frame) => gain >= 1 && gain * levelAt(frame / RATE) <= Math.max(0.892, levelAt(frame / RATE))),
    );
    // At worst the whole range, from 4 to 1, is spread over 10 ms.
    assert.ok(largestJump(seen) < 3 / (0.01 * RATE));
  }
});

test('any format is treated as its floats are', () => {
  const quiet = ours('pcmamp', ['-g', -12], { input: tune(20011) });
  for (const [type, shape] of [
    ['u8', 'c1r8000'],
    ['a8', 'c1r11025'],
    ['S24', 'c6'],
    ['s32', 'c3r96000'],
  ]) {
    const [format, floats, args] = [type + shape, `f64${shape}`, ['-b', 9, ...FAST]];
    const input = ours('pcmconv', ['-o', format], { input: quiet });
    const wide = ours('pcmconv', ['-i', format, '-o', floats], { input });
    const expected = ours('pcmconv', ['-i', floats, '-o', format], {
      input: ours('pcmcompress', ['-i', floats, ...args], { input: wide }),
    });
    assert.ok(!expected.equals(input));
    assert.ok(ours('pcmcompress', ['-i', format, ...args], { input }).equals(expected), format);
  }
});

test('silence stays silent, and a float that is no number spoils only itself', () => {
  const silence = Buffer.alloc(300000);
  assert.ok(ours('pcmcompress', ['-t', 0], { input: silence }).equals(silence));
  const input = synthesise(Float32Array, 9000, 1, (frame) => ({ 10: NaN, 3000: Infinity })[frame] ?? 0.1);
  const output = viewAs(Float32Array, ours('pcmcompress', ['-i', 'f32c1', '-b', 9], { input }));
  assert.equal(output.filter((x) => x >= 0.1 && x < 0.25).length, 8998);
});
