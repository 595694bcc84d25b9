import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bytesOf, seededRandom, soxFile, synthesise, tune, viewAs } from '../support/pcm';
import { assertFails, ours, run, scratchFile, shell } from '../support/run';
import { assertNear, assertSamplesNear, doubles, loudnessOf, tone } from './judging';

const random = seededRandom(7);

/** Quiet syllables of a buzz, with a loud click now and then. */
const talk = (rate) =>
  synthesise(Int16Array, 4 * rate, 1, (frame) => {
    const time = frame / rate;
    const buzz = (1 - ((time * 120) % 1)) ** 3 * Math.sin(2 * Math.PI * 700 * time);
    return (time % 1.3 < 0.002 ? 40000 * (random() - 0.5) : 0) + 2000 * Math.sin(9 * time) ** 2 * buzz;
  });

const MUSIC = soxFile(tune(4 * 44100));
const HISS = soxFile(
  synthesise(Int16Array, 32000, 1, () => 3000 * (random() - 0.5)),
  'wav',
  { channels: 1, rate: 8000 },
);
const TALK = soxFile(talk(48000), 'wav', { channels: 1, rate: 48000, output: ['-b', 24] });

test("by ffmpeg's meter, the loudness is within 0.2 LU, and the peak is never passed", () => {
  for (const [name, input, lufs, peakDb] of [
    ['music', MUSIC],
    ['music', MUSIC, -23, -2],
    ['music', MUSIC, -8, -1],
    ['music', MUSIC, -14, -9],
    ['talk', TALK],
    ['talk', TALK, -13, -1.5],
    ['talk at 16 kHz', soxFile(talk(16000), 'wav', { channels: 1, rate: 16000 })],
    ['hiss', HISS, -8, -1],
    ['5.1', soxFile(tune(48000, { channels: 6 }), 'wav', { channels: 6, rate: 48000 }), -6, -3],
  ]) {
    const output = ours('pcmnorm', lufs ? ['-l', lufs, '-p', peakDb] : [], { input });
    const measured = loudnessOf(output);
    assertNear(measured.lufs, lufs ?? -16, 0.2, name);
    assert.ok(measured.peakDb <= (peakDb ?? -1), `${name}: a peak of ${measured.peakDb} at ${lufs}`);
  }
});

test('where it fits, the gain is plain: 997 Hz at -16 LUFS in both channels has a level of -16 dBFS', () => {
  const output = ours('pcmnorm', ['-i', 'f64r48000'], {
    input: tone(997, 96000, { rate: 48000, level: 0.01, channels: 2 }),
  });
  assertSamplesNear(doubles(output), doubles(tone(997, 96000, { rate: 48000, level: 10 ** -0.8, channels: 2 })), 2e-4);
});

test('the limiter only scales: nothing moves, the gain glides, and it is steady away from the peak', () => {
  const samples = doubles(tone(300, 132_301, { level: 0.02 }));
  for (const frame of [0, 44100, 132_300]) samples[frame] = 0.9;
  const output = doubles(ours('pcmnorm', ['-i', 'f64c1'], { input: bytesOf(samples) }));
  assert.equal(output.length, samples.length);
  for (const frame of [0, 44100, 132_300]) assertNear(output[frame], 0.85, 0.041, `frame ${frame}`);
  const gains = output.map((x, i) => x / samples[i]).filter(Number.isFinite);
  assertSamplesNear(gains.subarray(1), (i) => gains[i], 0.06, 'the gain');
  assertSamplesNear(gains.subarray(80000, 130_000), () => gains[80000], 1e-5, 'the gain');
});

test('a file is read twice, from its offset, and a pipe is spooled, to the same bytes', () => {
  const raw = Buffer.concat(Array(4).fill(tune(4 * 44100)));
  const env = { TMPDIR: '/absent' };
  const expected = ours('pcmnorm', ['-l', -10], { input: raw, from: 'file', env });
  assert.ok(ours('pcmnorm', ['-l', -10], { input: raw }).equals(expected));
  assertFails(run('pcmnorm', [], { input: raw, env }), 'pcmnorm', 1, /temporary file in \/absent/);
  const shifted = scratchFile(Buffer.concat([Buffer.from('12345'), MUSIC]));
  const { stdout } = shell(`{ dd status=none bs=5 count=1 >/dev/null; pcmnorm; } <${shifted}`);
  assert.ok(stdout.equals(ours('pcmnorm', [], { input: MUSIC })));
});

test('silence stays silence, alone and beside sound', () => {
  const silence = Buffer.alloc(4 * 44100);
  assert.ok(ours('pcmnorm', [], { input: silence }).equals(silence));
  const output = ours('pcmnorm', ['-l', -9], { input: Buffer.concat([silence, tune(44100), silence]) });
  assert.ok(output.subarray(0, silence.length).equals(silence) && output.subarray(-silence.length).equals(silence));
});

test('a loudness that cannot be reached is named, and the peak still holds', () => {
  const result = run('pcmnorm', ['-l', -2, '-p', -3], { input: HISS });
  assertFails(result, 'pcmnorm', 0, /reached -\d+\.\d LUFS, not -2/);
  const { lufs, peakDb } = loudnessOf(result.stdout);
  assertNear(lufs, Number(/reached (\S+)/.exec(result.stderr)[1]), 0.1);
  assert.ok(peakDb <= -3, `${peakDb}`);

  const faint = bytesOf(viewAs(Int16Array, tune(44100)).map(Math.sign));
  const left = run('pcmnorm', [], { input: faint });
  assertFails(left, 'pcmnorm', 0, /nothing is over the gate/);
  assert.ok(left.stdout.equals(faint));
});
