// Inputs long enough to span several runs: threads, and seeking.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { measure } from '../../dist/lib/media/describe';
import { loadModule } from '../../dist/lib/base/lazy';
import { ENGINES, ours, ROOT, run, scratchFile } from '../support/run';
import { assertClose, assertSame, decode, decoded, fileOf } from './decoding';
import { flacParts } from './framing';
import {
  adf,
  byMpg123,
  byOggdec,
  byOpusdec,
  bySox,
  cat,
  chunk,
  flac,
  flipped,
  lame,
  music,
  oggenc,
  opusenc,
  patched,
  repeated,
  riff,
  soundOf,
  sox,
  waveFormat,
} from './inputs';

const RATE = 44100;
const SECONDS = 30;
const pcm = repeated(music(RATE * 3 + 1).pcm, SECONDS / 3);
const wavOf = (audio) => ({ wav: riff(chunk('fmt ', waveFormat({})), chunk('data', audio)) });
const sound = wavOf(pcm);
const shorter = wavOf(pcm.subarray(0, 4 * RATE * 20));

const flacFile = flac(sound, '-0 --no-seektable');
const mp3 = lame(sound, '-V 5 -q 9');
const vorbis = oggenc(sound, '-q 0');
const opus = opusenc(shorter);

for (const [tool, input, reference, lsb] of [
  ['flacdec', flacFile, () => pcm, 0],
  ['mp3dec', mp3, byMpg123, 2],
  ['oggdec', vorbis, byOggdec, 2],
  ['opusdec', opus, byOpusdec, 2],
]) {
  test(`${tool} gives the same bytes on one thread and two, and the joins of its runs are sound`, async () => {
    const expected = reference(input);
    for (const engine of ENGINES) {
      const single = await decoded(input, { engine, reads: 5000 });
      assertClose(single, expected, lsb, engine);
      assertSame(
        ours(tool, ['-o', 's16'], { input, engine, threads: 2, from: engine === 'native' ? 'file' : 'pipe' }),
        single,
        engine,
      );
    }
  });
}

test('runs join soundly where the reservoir spans many frames, and in free format', async () => {
  for (const args of ['-b 8 --resample 24', '--freeformat -b 40 --resample 44.1']) {
    const input = lame(shorter, `-q 9 -t ${args}`);
    const expected = byMpg123(input);
    for (const engine of ENGINES) assertClose(await decoded(input, { engine }), expected, 2, `${args}, ${engine}`);
  }
});

/** Checks that each seek gives the tail of a full decode, on a file and on a pipe. */
async function assertSeeks(input, times, { lsb = 0, ...options } = {}) {
  const { pcm: whole, format } = await decode(input, options);
  const width = (format.channels * format.bits) / 8;
  for (const [index, startSeconds] of times.entries()) {
    const expected = whole.subarray(Math.round(startSeconds * format.rate) * width);
    for (const reads of ['file', 65536]) {
      const tail = await decoded(input, { ...options, startSeconds, reads, threads: 1 + (index % 2) });
      assertClose(tail, expected, reads === 'file' ? lsb : 0, `from ${startSeconds} s in reads of ${reads}`);
    }
  }
}

/** Runs are about 8.9 s long: these lie either side of a join, deep inside a run, in the last frame and past the end. */
const TIMES = [26.74, 26.77, 28.123456, SECONDS + 0.0002, 1e6];

for (const [name, make] of Object.entries({
  WAV: () => sound.wav,
  AU: () => sox(sound, '-t au'),
  AIFF: () => sox(sound, '-t aiff'),
  ADPCM: () => sox(sound, '-t wav -e ima-adpcm'),
  FLAC: () => flacFile,
  'FLAC with no length': () => patched(flacFile, 22, Buffer.alloc(20)),
  'FLAC captured midway': () => flacFile.subarray(20_000),
  'Ogg FLAC': () => flac(sound, '-0 --ogg'),
  'VBR MP3': () => mp3,
  ADF: () => adf(mp3),
  Vorbis: () => vorbis,
})) {
  test(`a seek in ${name} is exact`, () => assertSeeks(make(), TIMES));
}

test('a seek in Opus is exact on a pipe, and on a file has the exact position', () =>
  assertSeeks(opus, [16.5, 19.99, 21], { lsb: 1 }));

test('a seek is exact in the portable engine', async () => {
  for (const input of [flacFile, mp3, vorbis]) await assertSeeks(input, [26.77], { engine: 'portable' });
});

test('a seek is exact when resampling, up and down', async () => {
  await assertSeeks(flacFile, [26.77, 29.9999, 31], { output: 'r48000' });
  await assertSeeks(mp3, [27.77], { output: 'c1r8000' });
  await assertSeeks(wavOf(pcm.subarray(0, 4 * RATE * 8)).wav, [5.4321], { output: 'r32000', engine: 'portable' });
});

const brief = music(RATE + 7);
const slow = music(16_001, { rate: 16000, channels: 1 });

test('a seek is exact across joined files and chains that change format', async () => {
  for (const encode of [({ wav }) => wav, flac, (source) => lame(source, '-b 64'), oggenc, opusenc]) {
    const [first, second] = [encode(brief), encode(slow)];
    await assertSeeks(cat(first, second, first, first), [0, 0.00002, 0.5, 1.00016, 1.5, 2.001, 3.5, 5], {
      output: 's16c2r44100',
    });
  }
});

test('a seek does not mistake the frames of an appended FLAC stream for those of the first', async () => {
  const loud = pcm.subarray(0, 4 * RATE * 6);
  for (const extra of [0, RATE]) {
    const quiet = cat(Buffer.alloc(4 * RATE * 5.5), loud.subarray(0, 4 * (RATE * 0.5 + extra)));
    await assertSeeks(cat(flac(wavOf(loud), '-0'), flac(wavOf(quiet), '-0')), [5.7, 5.9, 6.5, 11.7]);
  }
});

test('a seek is exact in joined FLAC streams, however thin the later one is, with or without stated lengths', async () => {
  const seconds = (count) => pcm.subarray(0, 4 * RATE * count);
  const silence = (count) => Buffer.alloc(4 * RATE * count);
  const steady = (count) => soundOf(RATE * count, () => 0.25).pcm;
  for (const parts of [
    [cat(seconds(9.5), silence(0.5)), steady(10), seconds(10)],
    [cat(seconds(8), silence(2)), steady(10), seconds(10)],
    [cat(silence(0.5), seconds(9.5)), cat(steady(9), seconds(1)), seconds(10)],
    [cat(silence(0.5), seconds(7), silence(0.5)), cat(steady(7.5), seconds(0.5)), seconds(8)],
  ]) {
    const whole = cat(...parts);
    const files = parts.map((part) => flac(wavOf(part), '-0'));
    // With neither frame sizes, length nor MD5, as an encoder leaves them on a pipe.
    const piped = files.map((file) => patched(patched(file, 12, Buffer.alloc(6)), 22, Buffer.alloc(20)));
    const end = parts[0].length / 4 / RATE;
    for (const [name, input] of Object.entries({ stated: cat(...files), piped: cat(...piped) })) {
      for (const startSeconds of [end - 1, end - 0.1, end + 1]) {
        const tail = whole.subarray(4 * Math.round(startSeconds * RATE));
        assertSame(await decoded(input, { startSeconds }), tail, `${name}, from ${startSeconds} s of ${end}`);
      }
    }
  }
});

test('a seek past damage in FLAC keeps time, and has nothing to report', async () => {
  for (const reads of ['file', 65536]) {
    assertSame(await decoded(flipped(flacFile, 100_000), { startSeconds: 28, reads }), pcm.subarray(4 * RATE * 28));
  }
});

test('-s counts through all the files named, prints the time, and past the end is no fault', () => {
  const paths = [flac(brief), slow.wav, lame(brief), oggenc(brief)].map((bytes) => scratchFile(bytes));
  const whole = ours('anydec', paths);
  for (const [text, seconds] of [
    ['1.5', 1.5],
    ['0:03.3', 3.3],
    ['1:08.04', 68.04],
  ]) {
    const { status, stdout, stderr } = run('anydec', ['-s', text, ...paths]);
    assert.deepEqual([status, stderr], [0, `time: ${seconds}\n`]);
    assertSame(stdout, whole.subarray(4 * Math.round(seconds * RATE)));
  }
  const wav = run('wavdec', ['-ws1'], { input: brief.wav, to: 'file' }).stdout;
  assertSame(bySox(wav, 'wav', 's16'), brief.pcm.subarray(4 * RATE));
});

test('on a file, a seek does not read the PCM or FLAC that it skips', async () => {
  const long = wavOf(repeated(pcm, 5));
  for (const input of [long.wav, flac(long, '-0 --no-seektable')]) {
    const meter = { bytes: 0 };
    const tail = await decoded(undefined, { source: fileOf(input, meter), startSeconds: 5 * SECONDS - 1 });
    assertSame(tail, pcm.subarray(-tail.length));
    assert.ok(meter.bytes < input.length / 5, `${meter.bytes} of ${input.length} bytes were read`);
  }
});

test('on a file, a seek does not decode what it skips', async (t) => {
  for (const [input, adapter, seconds] of [
    [mp3, 'mpeg/libmpg123', SECONDS],
    [vorbis, 'vorbis/libvorbis', SECONDS],
    [opus, 'opus/libopus-decoder', 20],
    [flacFile, 'flac/libflac-decoder', SECONDS],
  ]) {
    const module = loadModule(join(ROOT, 'dist/lib/codecs', adapter));
    const { open } = module;
    let fedBytes = 0;
    t.mock.method(module, 'open', (settings) => {
      const codec = open(settings);
      function feed(packets, out) {
        fedBytes += packets.data.length;
        codec.feed(packets, out);
      }
      return { ...codec, feed };
    });
    await decoded(input, { startSeconds: seconds - 1, engine: 'native' });
    assert.ok(fedBytes > 0 && fedBytes < input.length / 4, `${adapter} was fed ${fedBytes} of ${input.length} bytes`);
  }
});

test('lengths are measured exactly from the framing', async () => {
  for (const input of [sound.wav, flacFile, mp3, vorbis])
    assert.equal((await measure(fileOf(input))).seconds, pcm.length / 4 / RATE);
  assert.equal((await measure(fileOf(opus))).seconds, 20);
  const frames = flacParts(flac(soundOf(10_000, () => 0))).frames;
  assert.equal((await measure(fileOf(cat(...frames)))).seconds, 10_000 / RATE);
});
