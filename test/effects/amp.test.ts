import assert from 'node:assert/strict';
import { test } from 'node:test';
import { soxFile, synthesise, tune, viewAs } from '../support/pcm';
import { assertFails, clipping, ours, run, scratchFile, theirs } from '../support/run';

const EVERY_SHORT = synthesise(Int16Array, 32768, 2, (frame, channel) => 2 * frame + channel - 32768);
const scaled = (input, factor) =>
  Buffer.from(viewAs(Int16Array, input).map((x) => Math.max(-32768, Math.min(32767, Math.round(x * factor)))).buffer);
const clippedBy = (factor) =>
  viewAs(Int16Array, EVERY_SHORT).filter((x) => Math.round(x * factor) > 32767 || Math.round(x * factor) < -32768)
    .length;
const decibels = (gain) => 10 ** (gain / 20);

test('every 16-bit value gets the exact gain, and what saturates is counted', () => {
  for (const [args, factor] of [
    [[], 1.5],
    [['--amp', 0], 1],
    [['--amp=64'], 2],
    [['-a1'], 65 / 64],
    [['--amp', 65535], 1 + 65535 / 64],
    [['-g', -3], decibels(-3)],
    [['-g+6.5'], decibels(6.5)],
    [['-g', -200], 0],
    [['-g', 20, '--amp', 64], 2],
    [['--replaygain', 'unread', '-a', 64, '-g', 20], 10],
  ]) {
    assert.ok(
      clipping('pcmamp', args, { input: EVERY_SHORT }, clippedBy(factor)).equals(scaled(EVERY_SHORT, factor)),
      args.join(' '),
    );
  }
});

test('24-bit audio is within a step of sox', () => {
  const input = ours('pcmconv', ['-o', 's24'], { input: tune(20000) });
  const raw = ['-t', 's24', '-r', 44100, '-c', 2, '-'];
  const expected = theirs('sox', ['-V1', '-D', ...raw, ...raw, 'vol', '9.5dB'], { input });
  const actual = clipping('pcmamp', ['-i', 's24', '-g', 9.5], { input });
  assert.equal(actual.length, expected.length);
  for (let at = 0; at < actual.length; at += 3) {
    assert.ok(Math.abs(actual.readIntLE(at, 3) - expected.readIntLE(at, 3)) <= 1, `byte ${at}`);
  }
});

test('any format is scaled as its floats are', () => {
  for (const type of ['u8', 's5', 'a8', 'µ8', 'S16', 'u12', 'U20', 's32', 'f32']) {
    const [format, floats] = [`${type}c1`, 'f64c1'];
    const input = ours('pcmconv', ['-o', format], { input: tune(9001) });
    const wide = viewAs(Float64Array, ours('pcmconv', ['-i', format, '-o', floats], { input }));
    const louder = Buffer.from(wide.map((x) => x * 3.25).buffer);
    const expected = clipping('pcmconv', ['-i', floats, '-o', format], { input: louder });
    assert.ok(clipping('pcmamp', ['-i', format, '--amp', 144], { input }).equals(expected), type);
  }
});

test('floats are not clipped', () => {
  const input = Buffer.from(Float64Array.of(0.75, -3).buffer);
  assert.deepEqual([...viewAs(Float64Array, ours('pcmamp', ['-i', 'f64', '-a', 64], { input }))], [1.5, -6]);
});

const WAV = scratchFile(soxFile(tune(8000)), '.wav');

function tagged(tags, extension = '.flac') {
  const path = scratchFile('', extension);
  const metadata = Object.entries(tags).flatMap(([name, value]) => ['-metadata', `${name}=${value}`]);
  theirs('ffmpeg', ['-v', 'error', '-y', '-i', WAV, ...metadata, path]);
  return path;
}

test('--replaygain applies the tagged gain, held under the tagged peak', () => {
  const track = { REPLAYGAIN_TRACK_GAIN: '-6.50 dB', REPLAYGAIN_TRACK_PEAK: '0.9' };
  const album = { REPLAYGAIN_ALBUM_GAIN: '+2.00 dB', REPLAYGAIN_ALBUM_PEAK: '0.5' };
  for (const [tags, args, factor, extension] of [
    [{ ...track, ...album }, [], decibels(-6.5)],
    [{ ...track, ...album }, ['--album'], decibels(2)],
    [track, ['--album'], decibels(-6.5), '.mp3'],
    [album, [], decibels(2), '.ogg'],
    [{ ...track, REPLAYGAIN_TRACK_GAIN: '+12 dB', REPLAYGAIN_TRACK_PEAK: '0.8' }, [], 1.25],
    [{ ...track, REPLAYGAIN_ALBUM_GAIN: '+12 dB' }, ['--album'], 1 / 0.9],
    [{ ...track, REPLAYGAIN_TRACK_GAIN: '0 dB', REPLAYGAIN_TRACK_PEAK: '2' }, [], 0.5],
    [{ replaygain_track_gain: '3,5dB', replaygain_track_peak: '0.000000' }, [], decibels(3.5)],
    // Opus's gain is in 256ths of a decibel, towards a level that is 5 dB lower.
    [{ R128_TRACK_GAIN: '-2048' }, [], decibels(-3), '.opus'],
  ]) {
    const output = clipping(
      'pcmamp',
      ['--replaygain', tagged(tags, extension), ...args],
      { input: EVERY_SHORT },
      clippedBy(factor),
    );
    assert.ok(output.equals(scaled(EVERY_SHORT, factor)), JSON.stringify([tags, args]));
  }
});

test('--replaygain plays nothing at a level that it cannot know', () => {
  for (const [path, pattern] of [
    [WAV, /\.wav: it has no ReplayGain tags/],
    ['absent.flac', /absent\.flac: cannot open/],
    [tagged({ REPLAYGAIN_TRACK_GAIN: 'loud' }), /REPLAYGAIN_TRACK_GAIN is 'loud'/],
    [tagged({ REPLAYGAIN_TRACK_GAIN: '+650 dB' }), /from -64 to 64/],
    [tagged({ REPLAYGAIN_TRACK_GAIN: '1', REPLAYGAIN_TRACK_PEAK: '-1' }), /PEAK is '-1'/],
  ]) {
    const result = run('pcmamp', ['--replaygain', path], { input: EVERY_SHORT });
    assertFails(result, 'pcmamp', 1, pattern);
    assert.equal(result.stdout.length, 0);
  }
});
