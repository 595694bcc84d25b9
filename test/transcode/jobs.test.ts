// How files are shared out among jobs.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { jobWords, parseJobWord } from '../../dist/lib/transcode/jobs';

const MB = 2 ** 20;
const entriesOf = (sizes) => sizes.map((size, index) => ({ path: `a+b ${index}.flac`, stats: { size } }));
const jobsOf = (sizes, cores) => jobWords(entriesOf(sizes), cores).map((word) => parseJobWord(word).paths);
const counts = (sizes, cores) => jobsOf(sizes, cores).map(({ length }) => length);

test('every file is in one job, in order', () =>
  fc.assert(
    fc.property(fc.array(fc.nat(200 * MB), { maxLength: 300, size: 'max' }), fc.nat(64), (sizes, cores) => {
      const paths = entriesOf(sizes).map(({ path }) => path);
      assert.deepEqual(jobsOf(sizes, cores).flat(), paths);
    }),
    { seed: 9 },
  ));

test('tracks share jobs at first, and have their own at the end', () => {
  assert.deepEqual(counts(new Array(16).fill(25 * MB), 2), [4, 3, 2, 1, 1, 1, 1, 1, 1, 1]);
});

test('with many cores, a small library has a job for each track', () => {
  assert.deepEqual(counts(new Array(16).fill(25 * MB), 8), new Array(16).fill(1));
});

test('long tracks among short ones do not share a job', () => {
  assert.deepEqual(counts([50 * MB, 50 * MB, ...new Array(40).fill(1000)], 2).slice(0, 2), [1, 1]);
});
