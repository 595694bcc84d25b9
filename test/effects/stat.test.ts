import assert from 'node:assert/strict';
import { test } from 'node:test';
import { TruePeakMeter } from '../../dist/lib/meter/true-peak';
import { seededRandom, soxFile, synthesise, tune, viewAs } from '../support/pcm';
import { assertFails, clipping, ours, run, runProgram, theirPath } from '../support/run';

const stat = (input, ...args) => JSON.parse(ours('pcmstat', ['-j', ...args], { input }).toString());
const near = (actual, expected, tolerance, what = '') =>
  assert.ok(Math.abs(actual - expected) <= tolerance, `${what}: ${actual} is not within ${tolerance} of ${expected}`);

/** Stretches of a 1 kHz sine at 48 kHz, each `[dBFS, seconds]`, as f32 stereo. */
const tones = (...stretches) =>
  Buffer.concat(
    stretches.map(([level, seconds]) =>
      synthesise(Float32Array, seconds * 48000, 2, (frame) => 10 ** (level / 20) * Math.sin((Math.PI * frame) / 24)),
    ),
  );

function ebur128(wav) {
  const args = ['-nostats', '-i', '-', '-af', 'ebur128=peak=true:metadata=1,ametadata=print', '-f', 'null', '-'];
  const { stderr } = runProgram(theirPath('ffmpeg'), args, { input: wav });
  const last = (pattern) => Number([...stderr.matchAll(pattern)].at(-1)[1]);
  return { loudness: last(/r128\.I=(\S+)/g), truePeak: last(/ Peak: +(\S+)/g) };
}

test('loudness and true peak agree with ffmpeg', () => {
  for (const [channels, rate, gain] of [
    [2, 44100, 1],
    [2, 44100, 4],
    [1, 48000, 1],
    [6, 48000, 1],
    [5, 44100, 1],
    [2, 96000, 0.1],
    [1, 22050, 3],
    [1, 8000, 1],
  ]) {
    // Each channel has its own level, and a soft passage falls under the relative gate.
    const music = viewAs(Int16Array, tune(6 * rate, { channels, rate })).map((x, i) => {
      const level = (gain * (i < 2 * rate * channels ? 0.05 : 1) * (1 + (i % channels))) / channels;
      return Math.max(-32768, Math.min(32767, x * level));
    });
    const wav = soxFile(Buffer.from(music.buffer), 'wav', { channels, rate });
    const [actual, expected] = [stat(wav), ebur128(wav)];
    near(actual.loudness, expected.loudness, 0.1, `loudness of ${actual.format}`);
    near(actual.true_peak, expected.truePeak, 0.2, `true peak of ${actual.format}`);
    near(actual.replaygain_track_gain, -18 - actual.loudness, 0.011);
  }
});

test('tones read their own level, through both gates', () => {
  const measure = (...stretches) => stat(tones(...stretches), '-i', 'f32r48000');
  near(measure([-23, 2]).loudness, -23, 0.02);
  near(measure([-72, 2], [-36, 2], [-23, 30], [-36, 2], [-72, 2]).loudness, -23, 0.1);
  near(measure([-20, 20], [-30, 20]).loudness_range, 10, 0.1);
  near(measure([-23, 0.2]).loudness, -23, 0.05, 'under one block');
  assert.equal(measure([-72, 1]).loudness, null);
});

// ffmpeg gives the back channels of 6.1 and 7.1 the weight of the sides, so the standard's own figures are the reference.
test('each speaker has the weight that BS.1770 gives it', () => {
  const [plain, side] = [-23.01, -21.52];
  for (const levels of [
    [plain, plain, plain, null, side, side],
    [plain, plain, plain, null, plain, side, side],
    [plain, plain, plain, null, plain, plain, side, side],
  ]) {
    for (let speaker = 2; speaker < levels.length; speaker++) {
      const input = synthesise(Float32Array, 24000, levels.length, (frame, channel) =>
        channel === speaker ? 0.1 * Math.sin((2 * Math.PI * 997 * frame) / 48000) : 0,
      );
      const { loudness } = stat(input, '-i', `f32r48000c${levels.length}`);
      assert.equal(loudness, levels[speaker], `channel ${speaker + 1} of ${levels.length}`);
    }
  }
});

test('a peak between the samples is found, at any frequency and phase', () => {
  for (const [period, phase] of [
    [4, 1 / 8],
    [4, 1 / 32],
    [6, 0],
    [3, 1 / 12],
    [2.5, 0.03],
  ]) {
    const input = synthesise(Float32Array, 5000, 1, (frame) => 0.5 * Math.sin(2 * Math.PI * (frame / period + phase)));
    near(stat(input, '-i', 'f32c1').true_peak, -6.02, 0.03, `period ${period}`);
  }
});

test('skipping what cannot be the peak never loses it, wherever it lies among the steps', () => {
  const random = seededRandom(7);
  for (let round = 0; round < 300; round++) {
    // A short burst of a high tone, after one sample that is higher than any of its own but lower than its peak.
    const [centre, period] = [100 + Math.floor(random() * 700) + 0.5, 2.6 + random() * 3];
    const burst = (time) => Math.cos((2 * Math.PI * time) / period) * Math.exp(-((time / 12) ** 2));
    const samples = Float64Array.from({ length: 900 }, (_, i) => burst(i - centre));
    const meter = new TruePeakMeter(1);
    let peak = Math.max(0.98, ...samples.map(Math.abs));
    for (let at = 0; at < samples.length;) {
      peak = meter.push(samples.subarray(at, (at += 1 + Math.floor(random() * 300))), peak);
    }
    near(peak, 1, 0.003, `centre ${centre}, period ${period}`);
  }
});

test('the lines are exact for a known signal, and JSON has the same', () => {
  const input = synthesise(Int16Array, 11025, 2, (_, channel) => (channel === 0 ? -16384 : 0));
  const lines = ours('pcmstat', [], { input }).toString().trimEnd().split('\n');
  assert.deepEqual(lines.slice(0, 7), [
    'format=s16c2r44100',
    'frames=11025',
    'duration=0.250000',
    'peak=-6.02',
    'true_peak=-6.02',
    'rms=-9.03',
    'clipped=0',
  ]);
  const pairs = lines
    .map((line) => line.split('='))
    .map(([key, text]) => [key, key === 'format' ? text : Number(text)]);
  assert.deepEqual(stat(input), Object.fromEntries(pairs));
});

test("clipped samples are those at the ends of the format's range", () => {
  const input = Buffer.from(Float64Array.of(0, 1, -1, 1.5, 0.9, -0.9, -7, 0.5).buffer);
  for (const format of ['f64', 'f32', 's16', 'u8', 'S24', 's32', 's12', 'a8', 'µ8']) {
    assert.equal(stat(clipping('pcmconv', ['-i', 'f64', '-o', format], { input }), '-i', format).clipped, 4, format);
  }
});

test('silence, nothing, one frame and odd streams give sensible figures', () => {
  for (const input of [Buffer.alloc(400000), Buffer.alloc(0)]) {
    const text = ours('pcmstat', [], { input }).toString();
    assert.match(
      text,
      /^peak=-inf\ntrue_peak=-inf\nrms=-inf\nclipped=0\nloudness=-inf\n.*\nreplaygain_track_gain=0.00$/m,
    );
    assert.equal(stat(input).loudness, null);
  }
  const one = stat(Buffer.of(0, 0x40, 0, 0xc0));
  assert.deepEqual([one.frames, one.peak, one.true_peak, one.rms], [1, -6.02, -6.02, -6.02]);
  const spoilt = synthesise(Float32Array, 60000, 1, (frame) => ({ 5: NaN, 9: -Infinity })[frame] ?? Math.sin(frame));
  for (const format of ['f32c1', 'f32c1r1', 'f32c1r100', 'f32c1r3364', 'f32c60r1048575']) {
    assert.doesNotMatch(ours('pcmstat', ['-i', format], { input: spoilt }).toString(), /NaN|Infinity/, format);
  }
});

test('a WAV that is cut short is measured, and then fails', () => {
  const result = run('pcmstat', [], { input: soxFile(tune(9000)).subarray(0, -4000) });
  assertFails(result, 'pcmstat', 1, /cut short/);
  assert.match(result.stdout.toString(), /^frames=8000$/m);
});
