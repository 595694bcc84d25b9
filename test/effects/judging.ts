// What the tests of the filters share: peers, and comparisons of samples.

import assert from 'node:assert/strict';
import { fixture } from '../support/cache';
import { synthesise, viewAs } from '../support/pcm';
import { runProgram, theirPath } from '../support/run';

export const doubles = (bytes) => viewAs(Float64Array, bytes);

/** As f64, with the same in every channel. */
export const tone = (hertz, frames, { rate = 44100, level = 0.25, channels = 1 } = {}) =>
  synthesise(Float64Array, frames, channels, (frame) => level * Math.sin((2 * Math.PI * hertz * frame) / rate));

export const steady = (level, frames) => synthesise(Float64Array, frames, 1, () => level);

/** Raw PCM through sox's effects. */
export function bySox(input, effects, { type = 's16', channels = 2, rate = 44100 } = {}) {
  const raw = ['-t', type, '-r', rate, '-c', channels, '-'];
  return fixture('sox', ['-D', '-V1', ...raw, ...raw, ...effects.split(' ')], { input, from: 'file' });
}

export function assertNear(actual, expected, tolerance, what = '') {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${what}: ${actual} is not within ${tolerance} of ${expected}`);
}

/** `expected` is as long, or is a function of the index. */
export function assertSamplesNear(actual, expected, tolerance, what = '') {
  const at = typeof expected === 'function' ? expected : (i) => expected[i];
  if (typeof expected !== 'function') assert.equal(actual.length, expected.length, what);
  const wrong = actual.findIndex((sample, i) => !(Math.abs(sample - at(i)) <= tolerance));
  if (wrong >= 0) assertNear(actual[wrong], at(wrong), tolerance, `${what} sample ${wrong}`);
}

/** By ffmpeg. Its ebur128 gives a peak only to 0.1 dB, so that is taken from the same oversampling by astats. */
export function loudnessOf(wav) {
  const filters = 'ebur128=metadata=1,ametadata=print:key=lavfi.r128.I,aresample=192000:osf=dbl,astats';
  const { stderr } = runProgram(theirPath('ffmpeg'), ['-nostats', '-i', '-', '-af', filters, '-f', 'null', '-'], {
    input: wav,
  });
  const last = (pattern) => Number([...stderr.matchAll(pattern)].at(-1)[1]);
  return { lufs: last(/r128\.I=(\S+)/g), peakDb: last(/Peak level dB: (\S+)/g) };
}
