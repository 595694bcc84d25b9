// CAF, Wave64 and NIST SPHERE.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describe } from '../../dist/lib/media/describe';
import {
  assertClose,
  assertDecodes,
  assertReads,
  assertRefuses,
  assertSame,
  decode,
  decoded,
  fileOf,
} from './decoding';
import { byFfmpeg, cat, ffmpeg, ffmpegPiped, flipped, music, patched, sox, word } from './inputs';

const sound = music(20_000);
const big = (value, sizeInBytes = 4) =>
  cat(word(value < 0 ? -1 : 0, 4, true), word(value, 4, true)).subarray(-sizeInBytes);
const cafChunk = (id, ...body) => cat(id, big(cat(...body).length, 8), ...body);

function cafOf({ type, flags = 0, packetBytes = 0, packetFrames, channels = 2, bits = 0 }, ...chunks) {
  const rate = Buffer.alloc(8);
  rate.writeDoubleBE(44100);
  const fields = [flags, packetBytes, packetFrames, channels, bits].map((value) => big(value));
  return cat('caff\0\x01\0\0', cafChunk('desc', rate, type, ...fields), ...chunks);
}

/** ffmpeg cannot put AAC in CAF, so this is made as Apple's tools make it, from the packets of an ADTS stream. */
function aacCaf(adts, delay, frames) {
  const packets = [];
  for (let at = 0, size; at < adts.length; at += size) {
    size = (adts.readUIntBE(at + 3, 3) >> 5) & 0x1fff;
    packets.push(adts.subarray(at + 7, at + size));
  }
  const cookie = cat('\x03\x19\0\0\0\x04\x11\x40\x15', Buffer.alloc(11), '\x05\x02\x12\x10\x06\x01\x02');
  const counts = [big(packets.length, 8), big(frames, 8), big(delay), big(1024 * packets.length - delay - frames)];
  const sizes = packets.map(({ length }) => Buffer.of(128 | (length >> 7), length & 127));
  const chunks = [
    cafChunk('kuki', cookie),
    cafChunk('pakt', ...counts, ...sizes),
    cafChunk('data', big(0), ...packets),
  ];
  return cafOf({ type: 'aac ', packetFrames: 1024 }, ...chunks);
}

for (const [name, tool, make] of [
  ['big-endian CAF', 'anydec', () => ffmpeg(sound, '-c:a pcm_s24be -f caf')],
  ['CAF of floats', 'anydec', () => ffmpeg(sound, '-c:a pcm_f32le -f caf')],
  ['CAF of no stated size', 'anydec', () => ffmpegPiped(sound, '-f caf')],
  ['ALAC in CAF', 'anydec', () => ffmpeg(sound, '-c:a alac -f caf')],
  ['FLAC in CAF', 'flacdec', () => ffmpeg(sound, '-c:a flac -f caf')],
  ['Wave64', 'wavdec', () => sox(sound, '-b 24 -t w64')],
  ['Wave64 of no stated size', 'wavdec', () => ffmpegPiped(sound, '-f w64')],
  ['SPHERE', 'anydec', () => sox(sound, '-t sph')],
  ['big-endian SPHERE', 'anydec', () => sox(sound, '-B -t sph')],
]) {
  test(`${name} gives back every sample`, () => assertReads(tool, make(), sound.pcm, { output: 's16' }));
}

for (const [codec, lsb] of [
  ['pcm_alaw', 0],
  ['adpcm_ima_qt', 0],
  ['libmp3lame', 1],
  ['ac3', 0],
]) {
  test(`${codec} in CAF is as ffmpeg decodes it`, async () => {
    const file = ffmpeg(sound, `-c:a ${codec} -f caf`);
    assertClose(await decoded(file, { output: 's16', reads: 333 }), byFfmpeg(file, 's16le'), lsb);
  });
}

test('opusdec takes Opus in CAF', async () => {
  const pcm = await decoded(ffmpeg(sound, '-c:a libopus -f caf'), { tool: 'opusdec' });
  const whole = await decoded(ffmpeg(sound, '-c:a libopus -f ogg'));
  // ffmpeg states no delay in CAF.
  assertClose(pcm.subarray(4 * 312, 4 * 312 + whole.length), whole, 1);
});

test('the packet table trims AAC to the frame, and a seek is exact', async () => {
  const adts = ffmpeg(sound, '-aac_pns 0 -f adts');
  const file = aacCaf(adts, 1024, sound.frames);
  const expected = byFfmpeg(adts, 's16le').subarray(4096, 4096 + sound.pcm.length);
  await assertDecodes('aacdec', file, expected, { lsb: 1 });
  assertSame(await decoded(file, { startSeconds: 0.3 }), (await decoded(file)).subarray(4 * 13230));
  assert.equal((await describe(fileOf(file))).seconds, sound.frames / 44100);
  const { pcm, failure } = await decode(file.subarray(0, -2000), { reads: 333 });
  assert.match(failure, /^cut short at 0:00.3/);
  assertClose(pcm, expected.subarray(0, pcm.length), 1);
});

test("CAF's channels are put in WAV's order", async () => {
  const shape = { type: 'lpcm', packetBytes: 6, packetFrames: 1, channels: 6, bits: 8 };
  const described = [3, 1, 2, 5, 6, 4].map((label) => cat(big(label), Buffer.alloc(16)));
  for (const layout of [cat(big((124 << 16) | 6), big(0), big(0)), cat(big(0), big(0), big(6), ...described)]) {
    const file = cafOf(shape, cafChunk('chan', layout), cafChunk('data', big(0), 'CLRlrE'));
    assert.equal((await decoded(file)).toString(), 'LRCElr');
  }
});

test("CAF's tags have the usual names", async () => {
  const file = ffmpeg(sound, '-metadata title=Tü -metadata track=2/9 -fflags +bitexact -f caf');
  const { tags, name } = await describe(fileOf(file));
  assert.deepEqual(
    [name, tags.fields],
    [
      'CAF PCM',
      [
        ['TITLE', 'Tü'],
        ['TRACKNUMBER', '2'],
        ['TRACKTOTAL', '9'],
      ],
    ],
  );
});

test('files of each kind can be joined with cat', async () => {
  const files = [
    ffmpeg(sound, '-c:a alac -f caf'),
    sox(sound, '-t w64'),
    sox(sound, '-t sph'),
    ffmpeg(sound, '-f caf'),
    sound.wav,
  ];
  assertSame(await decoded(cat(...files), { reads: 333 }), cat(...files.map(() => sound.pcm)));
});

test('a cut file gives what it holds, and one line', async () => {
  for (const file of [ffmpeg(sound, '-f caf'), sox(sound, '-t w64'), sox(sound, '-t sph')]) {
    await assertReads('anydec', file.subarray(0, -4000), sound.pcm.subarray(0, -4000), {
      output: 's16',
      fails: /cut short at 0:00.431/,
    });
  }
  await assertRefuses('anydec', ffmpeg(sound, '-c:a alac -f caf').subarray(0, -4000), /no table by which to find/);
});

test('an encoding that we lack is named', async () => {
  const sphere = sox(sound, '-t sph');
  await assertRefuses('anydec', patched(sphere, sphere.indexOf('-s3 pcm'), '-s7 shorten\n'), /encoding 'shorten'/);
  await assertRefuses('anydec', cafOf({ type: 'QDM2', packetFrames: 1 }, cafChunk('data', big(0))), /encoding 'QDM2'/);
  await assertRefuses('anydec', flipped(ffmpeg(sound, '-f caf'), 8), /no 'desc' chunk/);
});
