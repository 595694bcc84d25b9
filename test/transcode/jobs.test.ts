// How files are shared out among jobs.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { jobWords, parseJobWord, threadsFor } from '../../dist/lib/transcode/jobs';

const MB = 2 ** 20;
const tasksOf = (sizes) =>
  sizes.map((sizeInBytes, index) => ({ action: 'check', source: `a+\xe9 ${index}`, sizeInBytes }));
const jobsOf = (sizes, cores) => jobWords(tasksOf(sizes), 1, cores).map(parseJobWord);
const counts = (sizes, cores) => jobsOf(sizes, cores).map(({ tasks }) => tasks.length);

test('every file is in one job, in order', () =>
  fc.assert(
    fc.property(fc.array(fc.nat(200 * MB), { maxLength: 300, size: 'max' }), fc.nat(64), (sizes, cores) => {
      assert.deepEqual(
        jobsOf(sizes, cores).flatMap(({ tasks }) => tasks),
        tasksOf(sizes),
      );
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

test('short clips get one job for each core', () => {
  assert.deepEqual(counts(new Array(100).fill(0.2 * MB), 2), [50, 50]);
});

test("the last jobs use the cores that fall idle, within make's -j", () => {
  const jobs = jobsOf(new Array(6).fill(25 * MB), 4);
  const threads = (places) => jobs.map((job) => threadsFor(job, job.tasks[0], places, 4));
  assert.deepEqual([1, 2, 4].map(threads), [
    [1, 1, 1, 1, 1, 1],
    [1, 1, 1, 1, 1, 2],
    [1, 1, 1, 1, 2, 4],
  ]);
});
