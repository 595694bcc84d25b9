import assert from 'node:assert/strict';
import { test } from 'node:test';
import { granulesOf } from '../../dist/lib/codecs/mpeg/side-info';
import { Packer, Unpacker } from '../../dist/lib/codecs/mpeg/reservoir';
import { FrameSplitter } from '../../dist/lib/codecs/mpeg/splitter';
import { errorLevel, seededRandom, synthesise, tune } from '../support/pcm';
import { ours, runProgram, scratchFile, theirPath } from '../support/run';
import { mp3Frames, valuesOf } from './mp3-frames';

/** In MP3 frames. */
const RUN = 784;
const OVERLAP = 40;

const raw = tune(3 * RUN * 1152 + 100_003);

/** Both decoders must take the file without a word. */
function decodedSilently(mp3) {
  const path = scratchFile(mp3, '.mp3');
  const ffmpeg = runProgram(theirPath('ffmpeg'), [
    '-v',
    'warning',
    '-err_detect',
    'crccheck+bitstream+buffer',
    '-f',
    'mp3',
    '-i',
    path,
    '-f',
    'null',
    '-',
  ]);
  assert.deepEqual([ffmpeg.status, ffmpeg.stderr.replace(/.*Estimating duration.*\n/, '')], [0, '']);
  const mpg123 = runProgram(theirPath('mpg123'), ['-s', path]);
  assert.equal(mpg123.status, 0);
  assert.doesNotMatch(mpg123.stderr, /note|warning|error/i);
  return mpg123.stdout;
}

for (const [engine, ...args] of [
  ['native', '-b128'],
  ['native', '-V2', '-p'],
  ['portable', '-b192'],
]) {
  test(`mp3enc -j 2 ${args.join(' ')}, ${engine}: the joins cannot be found`, () => {
    const single = ours('mp3enc', args, { input: raw, to: 'file', engine });
    const joined = ours('mp3enc', ['-j2', ...args], { input: raw, from: 'file', to: 'file', engine });
    assert.ok(!joined.equals(single));
    assert.ok(Math.abs(joined.length / single.length - 1) < 0.01);
    if (args[0].startsWith('-b')) assert.deepEqual(valuesOf(mp3Frames(joined), 'kbps'), [Number(args[0].slice(2))]);
    const [expected, actual] = [decodedSilently(single), decodedSilently(joined)];
    assert.equal(actual.length, raw.length);
    assert.equal(ours('mp3dec', [], { input: joined }).length, raw.length);
    for (let run = 1; run <= 3; run++) {
      for (let frame = run * RUN; frame < run * RUN + OVERLAP; frame += 4) {
        const level = (pcm) => errorLevel(pcm, raw, frame * 2304, (frame + 8) * 2304);
        assert.ok(
          level(actual) < level(expected) + 1,
          `at frame ${frame}: ${level(actual)} dB against ${level(expected)}`,
        );
      }
    }
  });
}

test('the bytes are the same for any count of threads, from a file or a pipe', () => {
  const args = ['-f', '-i', 'c1r22050', '-b32'];
  const input = raw.subarray(0, 5 * RUN * 576 * 2);
  const expected = ours('mp3enc', ['-j2', ...args], { input, threads: 1 });
  assert.ok(ours('mp3enc', ['-j3', ...args], { input, from: 'file' }).equals(expected));
  assert.ok(ours('mp3enc', ['-j2', ...args], { input }).equals(expected));
});

test('the length is exact wherever in an overlap the audio ends', () => {
  for (const extra of [0, 1, 576 * 8, 576 * 31 + 5, 576 * 32, 576 * 33, 576 * 35, 576 * OVERLAP, 576 * OVERLAP + 1]) {
    const input = tune(RUN * 576 + extra, { channels: 1, rate: 16000 });
    const decoded = decodedSilently(ours('mp3enc', ['-j2', '-f', '-i', 'c1r16000', '-b64'], { input, to: 'file' }));
    assert.equal(decoded.length, input.length);
    assert.ok(errorLevel(decoded, input, input.length / 2 - 5000) < -30);
  }
});

/** Packs a stream again from its frame `first` on, as after a join that leaves no reservoir at all. */
function repacked(mp3, first) {
  const [unpacker, packer] = [new Unpacker(), new Packer()];
  const loose = new FrameSplitter().split(mp3).map((frame) => unpacker.unpack(frame));
  return [...loose.slice(first).flatMap((frame) => packer.pack(frame)), ...packer.finish()];
}

test('repacking changes no sample', () => {
  const mp3 = ours('mp3enc', ['-V5'], { input: raw.subarray(0, 800_000) });
  assert.ok(decodedSilently(Buffer.concat(repacked(mp3, 0).map(({ bytes }) => bytes))).equals(decodedSilently(mp3)));
});

for (const kbps of [128, 320]) {
  test(`a frame that lacks room at ${kbps} kb/s still makes a valid stream`, () => {
    const random = seededRandom(3);
    const input = synthesise(Int16Array, 40_000, 2, (frame) => (frame > 20_000 ? 60_000 * (random() - 0.5) : 0));
    const mp3 = ours('mp3enc', ['-b', kbps], { input });
    const sizes = new FrameSplitter()
      .split(mp3)
      .map(({ bytes, header }) => granulesOf(bytes, header).reduce((sum, { sizeInBits }) => sum + sizeInBits, 0));
    const frames = repacked(mp3, sizes.indexOf(Math.max(...sizes)));
    const [{ bytes, header }] = frames;
    assert.ok(kbps === 320 ? granulesOf(bytes, header).at(-1).sizeInBits === 0 : header.kbps > kbps);
    assert.equal(decodedSilently(Buffer.concat(frames.map((frame) => frame.bytes))).length, frames.length * 4608);
  });
}
