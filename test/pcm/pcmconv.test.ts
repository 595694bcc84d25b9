import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fixture } from '../support/cache';
import { bytesOf, soxFile, synthesise, tune, viewAs } from '../support/pcm';
import { assertFails, clipping, ours, run, scratchFile, shell, theirs } from '../support/run';

const raw = tune(10_000);
const convert = (from, to, input, ...args) => ours('pcmconv', ['-i', from, '-o', to, ...args], { input });
const narrow = (from, to, input, clipped) => clipping('pcmconv', ['-i', from, '-o', to], { input }, clipped);
const shorts = (...values) => bytesOf(Int16Array.from(values));
const sox = (from, to, input) =>
  theirs('sox', ['-D', '-V1', '-r', 44100, '-c', 2, ...from, '-', ...to, '-'], { input });
const S16 = ['-t', 's16'];

test('widths, signs and byte orders are exact against sox, both ways', () => {
  const types = {
    s8: ['s8'],
    u8: ['u8'],
    u16: ['u16'],
    S16: ['s16', '-B'],
    s24: ['s24'],
    U24: ['u24', '-B'],
    s32: ['s32'],
    u32: ['u32'],
    f32: ['f32'],
    f64: ['f64'],
  };
  for (const [format, type] of Object.entries(types)) {
    const expected = sox(S16, ['-t', ...type], raw);
    assert.ok(convert('s16', format, raw).equals(expected), format);
    assert.ok(convert(format, 's16', expected).equals(sox(['-t', ...type], S16, expected)), format);
  }
});

test('A-law and µ-law are exact against sox for every value, under all three names', () => {
  const everySample = synthesise(Int16Array, 65536, 1, (frame) => frame);
  const everyCode = synthesise(Uint8Array, 256, 1, (frame) => frame);
  for (const [format, type] of [
    ['a8', 'al'],
    ['µ8', 'ul'],
    ['μ8', 'ul'],
    ['m8', 'ul'],
  ]) {
    assert.ok(narrow('s16', format, everySample).equals(sox(S16, ['-t', type], everySample)), format);
    assert.ok(convert(format, 's16', everyCode).equals(sox(['-t', type], S16, everyCode)), format);
  }
});

test('an odd width sits in the low bits, sign-extended', () => {
  assert.deepEqual(narrow('c1', 's12', shorts(-32768, 32767, -16, 24), 1), shorts(-2048, 2047, -1, 2));
  assert.deepEqual([...narrow('c1', 'u4', shorts(-32768, 0, 32767), 1)], [0, 8, 15]);
});

test('narrowing saturates, NaN is 0, and floats are not clipped', () => {
  const input = bytesOf(Float32Array.of(2, -2, NaN, Infinity, 1, 0.4 / 32768, 0.6 / 32768));
  assert.deepEqual(narrow('f32c1', 's16', input, 4), shorts(32767, -32768, 0, 32767, 32767, 0, 1));
  assert.deepEqual([...viewAs(Float64Array, convert('f32c1', 'f64', input))].slice(0, 2), [2, -2]);
});

test('parts left out of -o come from the input, and with no -o the output is the default format', () => {
  const input = Buffer.alloc(8000, 0x80);
  assert.deepEqual(convert('u8c1r8000', 'r16000', input), Buffer.alloc(16000, 0x80));
  assert.deepEqual(ours('pcmconv', ['-i', 'r8000c1u8'], { input }), Buffer.alloc(44100 * 4));
});

test('mono goes to both sides, stereo to the mean, and surround folds down without clipping', () => {
  assert.deepEqual(convert('c1', 'c2', shorts(5, -7)), shorts(5, 5, -7, -7));
  assert.deepEqual(convert('c2', 'c1', shorts(32767, 32767, 100, -300)), shorts(32767, -100));
  assert.deepEqual(convert('c2', 'c6', shorts(1, 2)), shorts(1, 2, 0, 0, 0, 0));
  const alone = synthesise(Int16Array, 6, 6, (frame, channel) => (frame === channel ? 10000 : 0));
  assert.deepEqual(convert('c6', 'c2', alone), shorts(4142, 0, 0, 4142, 2929, 2929, 0, 0, 2929, 0, 0, 2929));
  assert.deepEqual(convert('c8', 'c2', shorts(...new Array(8).fill(32000))), shorts(32000, 32000));
});

test('-l counts input bytes, and leaves the rest unread, in a file and in a pipe', () => {
  const path = scratchFile(raw);
  for (const script of [`{ pcmconv -l 400 -o S16; cat; } <${path}`, `cat ${path} | { pcmconv -l 400 -o S16; cat; }`]) {
    assert.ok(
      shell(script).stdout.equals(Buffer.concat([Buffer.from(raw.subarray(0, 400)).swap16(), raw.subarray(400)])),
    );
  }
});

test('-d adds triangular dither from a fixed seed, and only when narrowing', () => {
  const input = synthesise(Float64Array, 100_000, 1, () => 0.25 / 32768);
  const dithered = convert('f64c1', 's16', input, '-d');
  const errors = [...viewAs(Int16Array, dithered)].map((sample) => sample - 0.25);
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  assert.ok(Math.abs(mean(errors)) < 0.01);
  assert.ok(
    Math.abs(mean(errors.map((error) => error ** 2)) - 0.25) < 0.01,
    'rounding and dither make a quarter LSB squared',
  );
  assert.ok(convert('f64c1', 's16', input, '-d').equals(dithered));
  assert.ok(convert('s16', 's24', raw, '-d').equals(convert('s16', 's24', raw)));
});

test('a last partial frame is dropped with a warning', () => {
  const { status, stdout, stderr } = run('pcmconv', [], { input: raw.subarray(0, 7) });
  assert.deepEqual([status, stdout.length, stderr], [0, 4, 'pcmconv: dropped a last partial frame: 3 of 4 bytes\n']);
});

test('a bad format string is a usage error that names the bad part', () => {
  for (const format of [
    '',
    's0',
    's33',
    'f16',
    'a16',
    'c0',
    'c65',
    'r0',
    'r1048576',
    'x8',
    's',
    '16',
    's16 c2',
    'r4e4',
  ]) {
    assertFails(run('pcmconv', ['-o', format]), 'pcmconv', 2, /-o: bad format/);
  }
  assertFails(run('pcmconv', ['-q', 'good']), 'pcmconv', 2, /best, medium/);
});

test('a header gives the format, and the output is raw; -i and -l take the header for samples', () => {
  const shape = { channels: 1, rate: 8000 };
  for (const type of ['wav', 'au', 'aiff']) {
    const input = soxFile(raw, type, shape);
    assert.ok(ours('pcmconv', ['-o', 's24'], { input }).equals(convert('c1r8000', 's24', raw)), type);
  }
  const input = soxFile(raw, 'wav', shape);
  assert.ok(ours('pcmconv', [], { input }).equals(ours('pcmconv', ['-i', 'c1r8000'], { input: raw })));
  assert.ok(ours('pcmconv', ['-i', 's16'], { input }).equals(input));
  assert.ok(ours('pcmconv', ['-l', 400], { input }).equals(input.subarray(0, 400)));
});

test('a compressed file is refused, with the name of its decoder', () => {
  const wav = scratchFile(soxFile(raw), '.wav');
  for (const [muxer, decoder] of Object.entries({ mp3: 'mp3dec', flac: 'flacdec', ogg: 'oggdec', adts: 'aacdec' })) {
    const result = run('pcmconv', [], { input: fixture('ffmpeg', ['-v', 'error', '-i', wav, '-f', muxer, '-']) });
    assertFails(result, 'pcmconv', 1, new RegExp(`not PCM.*${decoder}`));
    assert.equal(result.stdout.length, 0);
  }
});

test("-w writes a WAV in the input's format, as changed by -o", () => {
  const wav = ours('pcmconv', ['-w', '-o', 's24'], { input: soxFile(raw, 'au', { rate: 8000 }), to: 'file' });
  const entries = ['-show_entries', 'stream=codec_name,sample_rate,channels,duration_ts', '-of', 'csv=p=0'];
  assert.equal(theirs('ffprobe', ['-v', 'error', ...entries, scratchFile(wav)]).toString(), 'pcm_s24le,8000,2,10000\n');
  assert.ok(theirs('sox', ['-D', '-', ...S16, '-'], { input: wav }).equals(raw));
});

test("--channels picks, swaps and repeats as sox's remix does", () => {
  const input = tune(40_002, { channels: 3 });
  for (const [type, list] of [
    ['s16', '2,1'],
    ['s16', '3'],
    ['u8', '1,1,3,2,3'],
    ['s24', '3,1'],
    ['s32', '2,2'],
  ]) {
    const typed = ['-t', type, '-r', 44100, '-c', 3, '-'];
    const expected = theirs('sox', ['-D', ...typed, '-t', type, '-', 'remix', ...list.split(',')], { input });
    assert.ok(convert(`${type}c3`, type, input, '--channels', list).equals(expected), `${type} ${list}`);
  }
  assert.deepEqual(ours('pcmconv', ['--channels', 2], { input: shorts(1, 2, 3, 4) }), shorts(2, 4));
  assert.deepEqual(convert('s16', 'c2', shorts(1, 2, 3, 4), '--channels', 2), shorts(2, 2, 4, 4));
  assertFails(run('pcmconv', ['--channels', '1,3'], { input: raw }), 'pcmconv', 2, /no channel 3: the input has 2/);
  for (const list of ['', '0', '1,,2', 'L']) assertFails(run('pcmconv', ['--channels', list]), 'pcmconv', 2, /1 to 64/);
});

test('what overshoots in resampling is counted once, whatever the threads', () => {
  const input = synthesise(Int16Array, 1_500_000, 1, (frame) => (frame & 64 ? 32767 : -32768));
  const floats = viewAs(Float32Array, convert('c1', 'f32r48000', input));
  const over = floats.filter((x) => x * 32768 >= 32767.5 || x * 32768 < -32768.5).length;
  assert.ok(over > 0);
  for (const threads of [1, 3]) clipping('pcmconv', ['-i', 'c1', '-o', 'r48000'], { input, threads }, over);
});
