// aacenc and alacenc.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertSame, decoded, strongestTones } from '../decode/decoding';
import { byFfmpeg, ffmpeg, music, soundOf } from '../decode/inputs';
import { errorLevel, soxFile, tune } from '../support/pcm';
import { assertFails, ENGINES, ours, run, scratchFile, theirs } from '../support/run';

const raw = tune(100_001);
const theirError = errorLevel(byFfmpeg(ffmpeg({ wav: soxFile(raw) }, '-b:a 128k -f ipod'), 's16le'), raw);
const probed = (file, entries) =>
  String(theirs('ffprobe', ['-v', 'error', '-of', 'csv=p=0', '-show_entries', entries, scratchFile(file)])).trim();

for (const engine of ENGINES) {
  test(`aacenc's file plays in ffmpeg and faad, at 128 kb/s, ${engine}`, async () => {
    const file = ours('aacenc', [], { input: raw, to: 'file', engine });
    const [name, rate, frames, bitrate] = probed(file, 'stream=profile,sample_rate,duration_ts,bit_rate').split(',');
    assert.deepEqual([name, rate, frames], ['LC', '44100', '100001']);
    assert.ok(Math.abs(bitrate / 128_000 - 1) < 0.1, bitrate);
    const byFaad = theirs('faad', ['-q', '-f', 2, '-w', scratchFile(file, '.m4a')]);
    for (const pcm of [byFfmpeg(file, 's16le'), byFaad, await decoded(file, { engine })]) {
      assert.ok(pcm.length >= raw.length && errorLevel(pcm, raw) < theirError + 1, `${errorLevel(pcm, raw)} dB`);
    }
  });

  test(`N frames come back as N, from a file and a pipe, ${engine}`, async () => {
    for (const [index, frames] of [1, 1023, 1024, 1025, 30_000].entries()) {
      const stream = ours('aacenc', [], {
        input: raw.subarray(0, 4 * frames),
        to: index % 2 ? 'pipe' : 'file',
        engine,
      });
      assert.equal((await decoded(stream)).length, 4 * frames);
    }
  });
}

test('a pipe gets the same packets, in fragments or as ADTS', async () => {
  const [file, fragments, adts] = [
    [[], 'file'],
    [[], 'pipe'],
    [['--adts'], 'pipe'],
  ].map(([args, to]) => ours('aacenc', args, { input: raw, to }));
  const expected = byFfmpeg(file, 's16le');
  for (const stream of [fragments, adts]) assertSame(byFfmpeg(stream, 's16le').subarray(-expected.length), expected);
  assertSame(await decoded(fragments), await decoded(file));
});

test('each channel keeps its place', async () => {
  for (const channels of [1, 3, 4, 5, 6, 7, 8]) {
    const tones = Array.from({ length: channels }, (_, channel) => 0.004 + 0.002 * channel);
    const { wav } = soundOf(8000, (frame, channel) => 0.3 * Math.sin(frame * tones[channel]), { channels });
    const stream = ours('aacenc', channels % 2 ? ['--adts'] : [], {
      input: wav,
      to: 'file',
      engine: ENGINES[(channels >> 2) & 1],
    });
    for (const pcm of [
      await decoded(stream, { engine: 'portable' }),
      await decoded(stream),
      byFfmpeg(stream, 's16le'),
    ]) {
      assert.deepEqual(strongestTones(pcm, channels, tones), [...tones.keys()]);
    }
  }
});

test('a rate that AAC lacks is raised, and a bitrate that it cannot hold is refused', () => {
  const input = raw.subarray(0, 40_000);
  assert.equal(probed(ours('aacenc', ['-i', 'r37800'], { input, to: 'file' }), 'stream=sample_rate'), '44100');
  assertFails(run('aacenc', ['-i', 'c1r8000', '-b', 64], { input }), 'aacenc', 2, /the most is 48/);
});

for (const [index, shape] of [
  {},
  { channels: 1, bits: 8 },
  { bits: 24, rate: 192_000 },
  { channels: 6, bits: 24 },
  { channels: 8 },
  { bits: 32 },
].entries()) {
  test(`alacenc keeps every bit of ${JSON.stringify(shape)}`, async () => {
    const { wav } = music(9001, shape);
    const stream = ours('alacenc', [], { input: wav, to: index % 2 ? 'pipe' : 'file' });
    assertSame(await decoded(stream, { output: 's32' }), await decoded(wav, { output: 's32' }));
    // ffmpeg has other speakers for 7.1, and so another order.
    if (shape.channels !== 8) assertSame(byFfmpeg(stream), byFfmpeg(wav));
  });
}

test('alacenc gives the same bytes on any number of threads, about as few as ffmpeg', () => {
  const input = tune(700_000);
  const file = ours('alacenc', [], { input, to: 'file', threads: 1 });
  assertSame(ours('alacenc', [], { input, from: 'file', to: 'file', threads: 2 }), file);
  assertSame(byFfmpeg(file, 's16le'), input);
  const theirFile = theirs('ffmpeg', '-v error -f s16le -ac 2 -i - -c:a alac -f matroska -'.split(' '), { input });
  assert.ok(file.length < 1.02 * theirFile.length, `${file.length} bytes for ${theirFile.length}`);
});

test('alacenc refuses floats, unless -o converts them', () => {
  const input = Buffer.alloc(800);
  assertFails(run('alacenc', ['-i', 'f32'], { input }), 'alacenc', 1, /ALAC holds no floats.*-o s24/);
  assert.equal(
    probed(ours('alacenc', ['-i', 'f32', '-o', 's24'], { input, to: 'file' }), 'stream=bits_per_raw_sample'),
    '24',
  );
});
