// The codecs that go through libavcodec and libspeex.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { describe } from '../../dist/lib/media/describe';
import { errorLevel } from '../support/pcm';
import { scratchFile, theirs } from '../support/run';
import { assertDecodes, assertRefuses, assertSame, decode, decoded, fileOf } from './decoding';
import { byFfmpeg, bySox, cat, ffmpeg, flipped, garbage, ID3V1, music, patched, sox, soundOf, word } from './inputs';

const stereo = music(30_000, { rate: 48000 });
const surround = music(20_000, { rate: 48000, channels: 6 });
const speech = music(9600, { rate: 8000, channels: 1 });

async function assertSeeks(file, rate, frameBytes) {
  const whole = await decoded(file, { output: 's16' });
  const part = await decoded(file, { output: 's16', startSeconds: 0.25, endSeconds: 0.375 });
  assertSame(part, whole.subarray(0.25 * rate * frameBytes, 0.375 * rate * frameBytes), 'a seek');
}

for (const [title, tool, sound, args] of [
  ['AC-3', 'anydec', surround, '-f ac3'],
  ['E-AC-3', 'anydec', stereo, '-f eac3'],
  ['AC-3', 'wavdec', stereo, '-c:a ac3 -f wav'],
  ['DTS', 'anydec', surround, '-strict -2 -c:a dca -f matroska'],
  ['TrueHD', 'anydec', surround, '-strict -2 -c:a truehd -f matroska'],
  ['GSM 6.10', 'wavdec', speech, '-c:a libgsm_ms -f wav'],
  ['G.722', 'wavdec', music(9600, { rate: 16000, channels: 1 }), '-c:a g722 -f wav'],
  ['G.723', 'wavdec', speech, '-c:a g726 -b:a 24k -f wav'],
  ['G.721', 'sundec', speech, '-c:a g726le -f au'],
  ['IMA4 ADPCM', 'aiffdec', stereo, '-c:a adpcm_ima_qt -f aiff'],
]) {
  test(`${title} from ffmpeg ${args} is as ffmpeg decodes it`, async () => {
    const file = ffmpeg(sound, args);
    const expected = byFfmpeg(file, 's16le');
    await assertDecodes(tool, file, expected, { engines: ['native'], output: 's16' });
    await assertSeeks(file, sound.rate, 2 * sound.channels);
    await assertRefuses(tool, file, new RegExp(`^${title} decoding needs libavcodec: install ffmpeg`), {
      engine: 'portable',
    });
    const { seconds, format } = await describe(fileOf(file));
    assert.equal(Math.round(seconds * format.rate) * format.channels * 2, expected.length);
  });
}

test("GSM ends where the WAV's header says, and is as sox decodes it", async () => {
  const file = sox(music(1000, { rate: 8000, channels: 1 }), '-e gsm -t wav');
  assertSame(await decoded(file), bySox(file, 'wav', 's16').subarray(0, 2000));
});

test('G.721 in WAV is packed as in Sun audio', async () => {
  const file = ffmpeg(speech, '-c:a g726le -f au');
  const wav = ffmpeg(speech, '-c:a g726 -f wav');
  const codes = file.subarray(file.readUInt32BE(4));
  const repacked = patched(patched(wav, 20, word(0x40, 2)), wav.length - codes.length, codes);
  assertSame(await decoded(repacked), await decoded(file));
});

test('AMR keeps its pauses, in its own file and in 3GP', async () => {
  const sample = (frame) => (frame % 12_000 < 4000 ? 0.3 * Math.sin(frame * (0.3 + frame / 1e6)) : 0);
  const file = sox(soundOf(24_000, sample, { rate: 8000, channels: 1 }), '-C 7 -t amr-nb');
  const [pcm, expected] = [await decoded(file, { reads: 7 }), bySox(file, 'amr-nb', 's16')];
  assert.ok(file.length < 150 * 32, 'the file has no pauses');
  assert.equal(pcm.length, expected.length);
  // Decoders of AMR differ in their samples, so only the levels are compared.
  const levelAt = (bytes, from) => errorLevel(bytes, Buffer.alloc(bytes.length), from, from + 3000);
  for (const from of [500, 12_500]) assert.ok(Math.abs(levelAt(pcm, from) - levelAt(expected, from)) < 3);
  assert.ok(levelAt(pcm, 8000) < -60);
  assertSame(await decoded(ffmpeg({ wav: file }, '-c copy -f 3gp')), pcm);
  assert.match((await decode(file.subarray(0, 100))).failure, /^cut short at 0:00.040/);
});

test('damaged AC-3 stays in time', async () => {
  const file = ffmpeg(stereo, '-b:a 192k -f ac3');
  const whole = await decoded(file);
  const [frame, pcmFrame] = [768, 4 * 1536];
  for (const [damaged, pattern, sizeInBytes] of [
    [flipped(file, 5 * frame + 100), /^a packet at 0:00.160 cannot be decoded$/, whole.length],
    [patched(file, 5 * frame, garbage(2 * frame)), /^damage at 0:00.160 .* 3072 frames were replaced/, whole.length],
    [file.subarray(0, 5 * frame + 100), /^cut short at 0:00.160/, 5 * pcmFrame],
  ]) {
    for (const reads of ['file', 333]) {
      const { pcm, failure } = await decode(damaged, { reads });
      assert.match(failure, pattern);
      assert.equal(pcm.length, sizeInBytes);
      assertSame(pcm.subarray(0, 5 * pcmFrame), whole.subarray(0, 5 * pcmFrame));
    }
  }
});

test('AC-3 may begin midway, change its rate, and end in a tag', async () => {
  const [first, second] = [ffmpeg(stereo, '-b:a 192k -f ac3'), ffmpeg(stereo, '-ar 32000 -f ac3')];
  const frames = async (file) => (await decoded(file, { output: 'r48000' })).length / 4;
  assert.equal(
    await frames(cat(first.subarray(100), second, ID3V1)),
    (await frames(first)) - 1536 + (await frames(second)),
  );
});

function speexenc({ wav }, ...args) {
  const path = scratchFile('', '.spx');
  theirs('speexenc', ['--quiet', ...args, scratchFile(wav, '.wav'), path]);
  return path;
}

for (const [rate, channels, args] of [
  [8000, 1, ['--nframes', 3]],
  [16000, 1, ['--vbr', '--dtx']],
  [32000, 2, ['--quality', 10]],
]) {
  test(`Speex at ${rate} Hz is as speexdec decodes it`, async () => {
    const path = speexenc(music(3 * rate + 7, { rate, channels }), ...args);
    const file = readFileSync(path);
    const expected = theirs('speexdec', ['--quiet', path, '-']);
    await assertDecodes('spxdec', file, expected, { engines: ['native'] });
    await assertSeeks(file, rate, 2 * channels);
    await assertRefuses('spxdec', file, /^Speex decoding needs libspeex: install/, { engine: 'portable' });
    assert.equal(Math.round((await describe(fileOf(file))).seconds * rate) * channels * 2, expected.length);
  });
}
