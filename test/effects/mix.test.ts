import assert from 'node:assert/strict';
import { test } from 'node:test';
import { start } from '../support/background';
import { fixture } from '../support/cache';
import { bytesOf, soxFile, synthesise, tune, viewAs } from '../support/pcm';
import { assertFails, clipping, ENGINES, ourPath, ours, run, scratchFile, shell, theirs } from '../support/run';
import { noise, until } from '../support/sound';
import { assertNear, assertSamplesNear, doubles, steady } from './judging';

const shorts = (bytes) => viewAs(Int16Array, bytes);
const [A, B] = [noise(1, { peak: 9000 }), noise(1.7, { peak: 9000, seed: 2 })];
const [WAV_A, WAV_B] = [A, B].map((raw) => scratchFile(soxFile(raw), '.wav'));
const SUM = bytesOf(shorts(B).map((x, i) => x + (i < A.length / 2 ? A.readInt16LE(2 * i) : 0)));

/** The arguments for a file of doubles at 1 kHz. */
const slow = (bytes) => ['-i', 'f64c1r1000', scratchFile(bytes)];
const mixSlowly = (...args) => doubles(ours('pcmmix', ['-o', 'f64', ...args.flat()]));

test('files of any kind are summed exactly, until the longest ends', () => {
  const flac = scratchFile(fixture('flac', ['-sc', WAV_B]));
  for (const engine of ENGINES) assert.ok(ours('pcmmix', [WAV_A, flac], { engine }).equals(SUM));
  assert.ok(ours('pcmmix', [scratchFile(B), '-'], { input: soxFile(A, 'aiff') }).equals(SUM));
  assert.ok(ours('pcmmix', [], { input: A }).equals(A));
});

test('FIFOs are read side by side, though one writer feeds both', () => {
  const input = noise(5, { peak: 9000 });
  const { stdout, stderr } = shell('mkfifo f g; pcmmix f g </dev/null & tee f g >/dev/null; wait', { input });
  assert.ok(stdout.equals(bytesOf(shorts(input).map((x) => 2 * x))), stderr);
});

test("-g and --at apply to the next file alone, as sox's do", () => {
  const padded = scratchFile(fixture('sox', [WAV_A, '-t', 'wav', '-', 'pad', 1.234], { to: 'file' }), '.wav');
  const expected = theirs('sox', ['-D', '-m', '-v', 10 ** -0.3, padded, '-v', 1, WAV_B, '-t', 's16', '-']);
  assertSamplesNear(shorts(ours('pcmmix', ['-g', -6, '--at', 1.234, WAV_A, WAV_B])), shorts(expected), 1);
});

test("the output is a decoder's, and each file is converted to it", () => {
  const mono = scratchFile(soxFile(tune(9000, { channels: 1 }), 'wav', { channels: 1, rate: 16000 }));
  for (const args of [[], ['-w'], ['-o', 's24'], ['-w', '-o', 'c2r48000']]) {
    assert.ok(ours('pcmmix', [...args, mono]).equals(ours('anydec', [...args, mono])), args.join(' '));
  }
  const mp3 = scratchFile(fixture('lame', ['--quiet', WAV_B, '-'], { to: 'file' }));
  const [first, second] = [mp3, mono].map((path) => shorts(ours('anydec', [path])));
  assertSamplesNear(
    shorts(ours('pcmmix', [mp3, mono])),
    first.map((x, i) => x + (second[i] ?? 0)),
    1,
  );
});

test('the sum is rounded once, and what then clips is counted', () => {
  assert.ok(
    ours('pcmmix', ['-g', 30, WAV_A, '-g', 30, scratchFile(bytesOf(shorts(A).map((x) => -x))), WAV_A]).equals(A),
  );
  const over = shorts(A).filter((x) => 4 * x > 32767 || 4 * x < -32768).length;
  clipping('pcmmix', Array(4).fill(WAV_A), {}, over);
  clipping('pcmmix', ['--crossfade', 0, WAV_B, '-g', 20 * Math.log10(4), WAV_A], {}, over);
});

test('a ducked file is down before the others sound, stays down in short gaps, and comes back smoothly', () => {
  const speaks = (frame) => (frame >= 1000 && frame < 1500) || (frame >= 1700 && frame < 2000);
  const voice = synthesise(Float64Array, 3000, 1, (frame) => (speaks(frame) ? 0.3 : 0.001));
  const mixed = mixSlowly('--duck', 20, slow(steady(0.5, 4000)), slow(voice));
  const heard = doubles(voice);
  const bed = mixed.map((x, frame) => x - (heard[frame] ?? 0));
  assert.equal(bed.length, 4000);
  for (const [from, to, level] of [
    [0, 950, 0.5],
    [1000, 2200, 0.05],
    [2550, 4000, 0.5],
  ]) {
    assertSamplesNear(bed.subarray(from, to), () => level, 1e-12, `from ${from}`);
  }
  assertSamplesNear(bed.subarray(1), (frame) => bed[frame], 0.01);
});

test('--crossfade overlaps at equal power, by all of a file that is shorter', () => {
  for (const lengths of [
    [1000, 700, 900],
    [1000, 400, 1000],
    [100, 1000],
    [1000, 0, 120, 500],
  ]) {
    let expected = [];
    for (const [index, frames] of lengths.entries()) {
      const shared = Math.min(300, frames, lengths.slice(0, index).findLast(Boolean) ?? 0);
      const kept = expected.length - shared;
      const angle = (frame) => ((Math.PI / 2) * (frame + 0.5)) / shared;
      const overlap = expected
        .slice(kept)
        .map((x, frame) => x * Math.cos(angle(frame)) + (index + 1) * Math.sin(angle(frame)));
      expected = [...expected.slice(0, kept), ...overlap, ...Array(frames - shared).fill(index + 1)];
    }
    const files = lengths.flatMap((frames, index) => slow(steady(index + 1, frames)));
    assertSamplesNear(mixSlowly('--crossfade', 0.3, files), expected, 1e-12, lengths.join(' '));
  }
});

test("a crossfade is ffmpeg's, and one of no length joins the files", () => {
  const filter = ['-filter_complex', 'acrossfade=d=0.6:c1=qsin:c2=qsin'];
  const expected = fixture('ffmpeg', ['-v', 'error', '-i', WAV_A, '-i', WAV_B, ...filter, '-f', 's16le', '-']);
  assertSamplesNear(shorts(ours('pcmmix', ['--crossfade', 0.6, WAV_A, WAV_B])), shorts(expected), 2);
  assert.ok(ours('pcmmix', ['--crossfade', 0, WAV_A, WAV_B]).equals(Buffer.concat([A, B])));
});

test('a long crossfade keeps the power of unrelated sounds', () => {
  const files = [1, 2].map((seed) => scratchFile(noise(15, { peak: 9000, seed })));
  const mixed = shorts(ours('pcmmix', ['--crossfade', 14, ...files]));
  assert.equal(mixed.length, 16 * 88200);
  for (let at = 0; at < mixed.length; at += 88200) {
    const power = mixed.subarray(at, at + 88200).reduce((sum, x) => sum + x * x, 0) / 88200;
    assertNear(power / (9000 ** 2 / 3), 1, 0.02, `sample ${at}`);
  }
});

test('a file that fails is named, and all other audio is kept', () => {
  const cutShort = scratchFile(soxFile(Buffer.concat([A, A])).subarray(0, -A.length), '.wav');
  for (const [args, pattern, expected] of [
    [[cutShort, WAV_B], /\.wav: .*cut short/, SUM],
    [[WAV_A, 'absent'], /absent: cannot open/, Buffer.alloc(0)],
    [['--crossfade', 0, WAV_A, 'absent', WAV_B], /absent: cannot open/, Buffer.concat([A, B])],
  ]) {
    const result = run('pcmmix', args);
    assertFails(result, 'pcmmix', 1, pattern);
    assert.ok(result.stdout.equals(expected), args.join(' '));
  }
});

test('live input is mixed as it comes', async (t) => {
  const mixer = start(ourPath('pcmmix'), [WAV_B, '-']);
  t.after(() => mixer.stop());
  mixer.stdin.write(A);
  await until('most of it has come out', () => mixer.stdout().length >= 0.9 * A.length);
  mixer.stdin.end();
  assert.ok((await mixer.ended).stdout.equals(SUM));
});
