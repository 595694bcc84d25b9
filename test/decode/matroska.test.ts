// What is particular to Matroska and WebM. The contract tests have each codec in it.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deflateSync } from 'node:zlib';
import { cached } from '../support/cache';
import { ours } from '../support/run';
import { assertDecodes, assertRefuses, assertSame, decode, decoded } from './decoding';
import { byOpusdec, cat, ffmpeg, ffmpegPiped, garbage, music, oggenc, opusenc, patched, word } from './inputs';

const sound = music(60_001, { rate: 48000 });
const made = (args, wav = sound.wav) => cached([args, wav], () => ffmpeg({ wav }, args));
const opus = cached([sound.wav], () => opusenc(sound));

const id = (number) => Buffer.from(number.toString(16), 'hex');
const UNKNOWN_SIZE = '\xff';
const element = (number, ...parts) => cat(id(number), '\x01', word(cat(...parts).length, 7, true), ...parts);
const number = (elementId, value) => element(elementId, word(value, 4, true));

/** A live recording of 16-bit mono PCM at 8 kHz. `more` goes in the track's entry. */
function recording(blocks, ...more) {
  const audio = element(0xe1, element(0xb5, '\x45\xfa\0\0'), number(0x9f, 1), number(0x6264, 16));
  const tracks = element(
    0x1654ae6b,
    element(0xae, number(0xd7, 1), number(0x83, 2), element(0x86, 'A_PCM/INT/LIT'), audio, ...more),
  );
  const clusters = blocks.flatMap((block) => [id(0x1f43b675), UNKNOWN_SIZE, number(0xe7, 0), block]);
  return cat(element(0x1a45dfa3, element(0x4282, 'webm')), id(0x18538067), UNKNOWN_SIZE, tracks, ...clusters);
}

const simpleBlock = (flags, ...parts) => element(0xa3, '\x81\0\0', Buffer.of(flags), ...parts);
const paddedBlock = (nanoseconds, pcm) => element(0xa0, element(0xa1, '\x81\0\0\0', pcm), number(0x75a2, nanoseconds));

test('Opus in WebM is the very audio of the same packets in Ogg, live or beside video', async () => {
  const expected = byOpusdec(opus);
  assert.equal(expected.length, sound.pcm.length);
  for (const args of [
    '-c copy -f webm',
    '-c copy -live 1 -f webm',
    '-f lavfi -i testsrc=d=1:s=32x32 -c:v mpeg4 -c:a copy -f matroska',
  ]) {
    await assertDecodes('opusdec', made(args, opus), expected, { lsb: 2 });
  }
});

test('oggdec takes Vorbis in WebM', async () => {
  const ogg = oggenc(sound);
  const pcm = ours('oggdec', ['-o', 's16'], { input: made('-c copy -f webm', ogg) });
  assertSame(pcm.subarray(0, sound.pcm.length), await decoded(ogg));
});

test('packets are laced in three ways, and may share a header that is left out', async () => {
  const pcm = garbage(900);
  const blocks = [
    simpleBlock(2, '\x02\xff\x2d\x64', pcm),
    simpleBlock(4, '\x02', pcm),
    simpleBlock(6, '\x02\x41\x2c\xb5', pcm),
    element(0xa3, '\x82\0\0\0', garbage(50)),
  ];
  await assertDecodes('anydec', recording(blocks), cat(pcm, pcm, pcm));
  const stripped = element(0x6d80, element(0x6240, element(0x5034, number(0x4254, 3), element(0x4255, 'ab'))));
  assertSame(await decoded(recording([simpleBlock(4, '\x01cdef')], stripped)), cat('abcdabef'));
});

test('packets may be compressed, and one that cannot be inflated is replaced by silence', async () => {
  const pcm = garbage(900);
  const zlib = element(0x6d80, element(0x6240, element(0x5034)));
  const blocks = [deflateSync(pcm), garbage(50), deflateSync(pcm)].map((packet) => simpleBlock(0, packet));
  await assertDecodes('anydec', recording(blocks, zlib), cat(pcm, Buffer.alloc(900), pcm), { fails: /damage at/ });
});

test("damage that only a cluster's CRC shows is reported, and costs no audio", async () => {
  const input = made('-c:a pcm_s16le -cluster_time_limit 100 -f matroska');
  const at = input.indexOf(sound.pcm.subarray(100_000, 100_016));
  const expected = patched(sound.pcm, 100_000, 'wrong');
  await assertDecodes('anydec', patched(input, at, 'wrong'), expected, {
    fails: /cluster at byte \d+: its CRC is wrong$/m,
  });
});

test('the delay and each padding are dropped, in the middle too', async () => {
  const [first, second] = [garbage(800, 1), garbage(800, 2)];
  const input = recording([paddedBlock(10e6, first), paddedBlock(1e6, second)], number(0x56aa, 2e6));
  await assertDecodes('anydec', input, cat(first.subarray(32, -160), second.subarray(0, -16)));
});

test('after damage the next cluster is found, and the rest stays in time', async () => {
  for (const sizes of ['', '-live 1']) {
    const input = made(`-c:a flac -frame_size 1000 -cluster_time_limit 100 ${sizes} -f matroska`);
    for (const reads of ['file', 333]) {
      const { pcm, failure } = await decode(patched(input, 30_000, garbage(9000)), { reads });
      assert.match(failure, /damage/);
      assert.equal(pcm.length, sound.pcm.length);
      assertSame(pcm.subarray(-100_000), sound.pcm.subarray(-100_000));
    }
  }
});

test('files that were joined are all decoded', async () => {
  const [sized, live] = [made('-c:a flac -f matroska'), ffmpegPiped(sound, '-c:a flac -f matroska')];
  assertSame(
    await decoded(cat(sized, live, sized, live, sound.wav), { reads: 4096 }),
    cat(...new Array(5).fill(sound.pcm)),
  );
});

test('encryption, and a file with no sound, are named', async () => {
  await assertRefuses('anydec', recording([], element(0x6d80, element(0x6240, element(0x5035)))), /protected by DRM/);
  await assertRefuses('anydec', made('-f lavfi -i testsrc=d=0.1:s=32x32 -c:v mpeg4 -an -f matroska'), /holds no audio/);
});
