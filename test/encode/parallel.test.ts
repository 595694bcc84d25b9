// oggenc, opusenc -j and aacenc -j on threads. mp3enc -j has a file of its own.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { canSplitEncoder } from '../../dist/native/vorbis-blocks';
import { bytesOf, errorLevel, tune, viewAs } from '../support/pcm';
import { ENGINES, ours, scratchFile, theirs } from '../support/run';

/** Loud, silent and quiet by turns, so that runs begin under the fading peak of what came before. */
function withDrops(seconds, shape) {
  const samples = viewAs(Int16Array, tune(seconds * shape.rate + 777, shape));
  const gains = [1, 1, 0, 0.003, 0.003, 0.003, 0.003, 0.05, 1, 0.01, 0.01];
  return bytesOf(samples.map((sample, at) => sample * gains[Math.floor(at / shape.rate / shape.channels) % 11]));
}

test('this libvorbis can be shared among threads', () => assert.ok(canSplitEncoder));

for (const [seconds, channels, rate, quality] of [
  [32, 2, 44100, 5],
  [9, 6, 48000, -1],
  [230, 1, 8000, 10],
]) {
  test(`oggenc -q ${quality} gives the bytes of one thread: ${channels} channels at ${rate} Hz`, () => {
    const input = withDrops(seconds, { channels, rate });
    const args = ['-q', quality, '-i', `c${channels}r${rate}`];
    const expected = ours('oggenc', args, { input, threads: 1 });
    assert.ok(ours('oggenc', args, { input, threads: 2, from: 'file' }).equals(expected));
    assert.ok(ours('oggenc', args, { input, threads: 3 }).equals(expected));
  });
}

const RATE = 48000;
const RAW = ['-i', `r${RATE}`];

/**
 * Lengths are in packets. Each is decoded by a program that is not ours.
 * Two runs of ffmpeg's AAC encoder stray 5 dB from each other, either way, even far from a join.
 */
const JOINED = [
  {
    tool: 'opusenc',
    packetFrames: 960,
    run: 800,
    overlap: 100,
    marginDb: 1,
    decode: (path) => theirs('opusdec', ['--quiet', '--no-dither', path, '-']),
  },
  {
    tool: 'aacenc',
    packetFrames: 1024,
    run: 640,
    overlap: 24,
    marginDb: 5,
    decode: (path) => theirs('ffmpeg', ['-v', 'error', '-xerror', '-i', path, '-f', 's16le', '-']),
  },
];

for (const { tool, packetFrames, run, overlap, marginDb, decode } of JOINED) {
  const input = tune((run + 2 * overlap) * packetFrames + 123, { rate: RATE });

  for (const engine of ENGINES) {
    test(`${tool} -j, ${engine}: the joins are within ${marginDb} dB of one thread, on any count of threads`, () => {
      const encode = (jobs, options) => ours(tool, [...RAW, '-j', jobs], { input, to: 'file', engine, ...options });
      const [single, joined] = [encode(1), encode(2, { from: 'file' })];
      assert.ok(encode(3, { threads: 1 }).equals(joined));
      assert.ok(Math.abs(joined.length / single.length - 1) < 0.02);
      assert.equal(ours('anydec', ['-o', 's16'], { input: joined }).length, input.length);
      const [expected, actual] = [single, joined].map((file) => decode(scratchFile(file)));
      assert.ok(!actual.equals(expected));
      assert.ok(errorLevel(actual, input) < errorLevel(expected, input) + 0.5);
      for (let packet = run; packet < run + overlap; packet += 4) {
        const level = (pcm) => errorLevel(pcm, input, 2 * packet * packetFrames, 2 * (packet + 8) * packetFrames);
        assert.ok(
          level(actual) < level(expected) + marginDb,
          `at ${packet}: ${level(actual)} dB, not ${level(expected)}`,
        );
      }
    });
  }

  test(`${tool} -j: the length is exact wherever in an overlap the audio ends`, () => {
    for (const packets of [-run, 1, overlap - 4, overlap]) {
      const end = Buffer.alloc(4 * ((run + packets) * packetFrames + (packets & 1)));
      const encoded = ours(tool, [...RAW, '-j2'], { input: end, to: 'file' });
      assert.equal(ours('anydec', ['-o', 's16'], { input: encoded }).length, end.length);
    }
  });
}

test('opusenc -j has one thread where joins could be heard', () => {
  for (const [channels, kbps] of [
    [2, 48],
    [1, 64],
  ]) {
    const input = tune(19 * 8000, { channels, rate: 8000 });
    const encode = (jobs) => ours('opusenc', ['-i', `c${channels}r8000`, '-b', kbps, '-j', jobs], { input });
    assert.ok(encode(2).equals(encode(1)));
  }
});
