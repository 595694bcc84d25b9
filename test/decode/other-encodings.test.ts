// Containers that we read, with something inside that is left to ffmpeg or is rare.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describeAudio } from '../../dist/lib/media/describe';
import { assertRefuses, assertSame, decode, decoded, fileOf } from './decoding';
import { byFfmpeg, cat, chunk, ffmpeg, garbage, music, patched, word } from './inputs';

const sound = music(20_000);
const yamaha = ffmpeg(sound, '-c:a adpcm_yamaha -f wav');
const big = (value, sizeInBytes = 4) => word(value, sizeInBytes, true);

function mace() {
  const common = cat(big(1, 2), big(500), big(8, 2), '\x40\x0d\xac\x44\0\0\0\0\0\0', 'MAC3\0\0');
  const chunks = [chunk('FVER', big(0xa2805140), true), chunk('COMM', common, true)];
  return chunk('FORM', cat('AIFC', ...chunks, chunk('SSND', cat(Buffer.alloc(8), garbage(1000)), true)), true);
}

for (const [name, make] of [
  ['WAV', () => yamaha],
  ['WAV with a long header', () => cat(yamaha.subarray(0, 12), chunk('JUNK', garbage(600_000)), yamaha.subarray(12))],
  ['AIFF-C', mace],
  ['MP4 whose index comes last', () => ffmpeg(sound, '-ac 1 -c:a nellymoser -f mov')],
  ['Matroska', () => ffmpeg(sound, '-c:a wavpack -f matroska')],
]) {
  test(`${name} in an encoding that we lack is as ffmpeg decodes it`, async () => {
    const input = make();
    const expected = byFfmpeg(input, 's16le');
    assert.ok(expected.length > 0);
    for (const reads of ['file', 333]) assertSame(await decoded(input, { output: 's16', reads }), expected);
    await assertRefuses('anydec', input, /^[\w-]+ with .* needs ffmpeg: install/, { engine: 'portable' });
  });
}

test('such a file is described, may follow another, and is missed where it is cut short', async () => {
  const input = ffmpeg(sound, '-c:a wavpack -f matroska');
  const { name, codec } = await describeAudio(fileOf(input));
  assert.deepEqual([name, codec], ['Matroska WavPack', 'otherLossless']);
  assertSame(await decoded(cat(sound.wav, input), { reads: 4096 }), cat(sound.pcm, sound.pcm));
  for (const whole of [input, yamaha])
    assert.match((await decode(whole.subarray(0, -3000))).failure, /damaged|cut short/);
});

test('such a WAV whose size is too small names what was not read, which --ignore-length gives', async () => {
  const input = cat(yamaha, garbage(4096));
  assert.match((await decode(input)).failure, /^4096 bytes from byte \d+ lie past/);
  assert.equal((await decoded(input, { ignoreLength: true })).length, (await decoded(yamaha)).length + 4 * 4096);
});

test('PCM in QuickTime is put in the order that its chan box gives', async () => {
  const three = music(100, { channels: 3 });
  const input = ffmpeg(three, '-c:a pcm_s16le -f mov');
  const centreFirst = patched(input, input.lastIndexOf('chan') + 8, cat(big(114, 2), big(3, 2)));
  const frames = Array.from({ length: 100 }, (_, index) => three.pcm.subarray(6 * index, 6 * index + 6));
  assertSame(await decoded(centreFirst), cat(...frames.flatMap((frame) => [frame.subarray(2), frame.subarray(0, 2)])));
});

test("Opus in MP4 keeps its start where the header's numbers are little-endian, as GStreamer wrote them", async () => {
  const input = ffmpeg(sound, '-c:a libopus -use_editlist 0 -f mp4');
  const at = input.lastIndexOf('dOps') + 6;
  const swapped = patched(input, at, cat(word(input.readUInt16BE(at), 2), word(input.readUInt32BE(at + 2))));
  assertSame(await decoded(swapped), await decoded(input));
});

test('an MP4 track is read by the sample description that it uses', async () => {
  const input = ffmpeg(sound, '-c:a pcm_s16le -f mov');
  const first = input.lastIndexOf('stsd') + 12;
  const entry = input.subarray(first, first + input.readUInt32BE(first));
  const both = cat(input.subarray(0, first - 4), big(2), patched(entry, 4, 'twos'), input.subarray(first));
  for (const type of ['moov', 'trak', 'mdia', 'minf', 'stbl', 'stsd']) {
    const at = both.lastIndexOf(type) - 4;
    both.writeUInt32BE(both.readUInt32BE(at) + entry.length, at);
  }
  const runs = both.lastIndexOf('stsc') + 12;
  for (let run = 0; run < both.readUInt32BE(runs - 4); run++) both.writeUInt32BE(2, runs + 12 * run + 8);
  assertSame(await decoded(both), sound.pcm);
});
