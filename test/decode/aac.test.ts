// AAC's variants, and its bare stream.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cached } from '../support/cache';
import { errorLevel } from '../support/pcm';
import { ENGINES } from '../support/run';
import { assertClose, assertDecodes, assertRefuses, assertSame, decode, decoded, eachAlone } from './decoding';
import { byFfmpeg, cat, ffmpeg, garbage, ID3V1, id3v2, music, patched } from './inputs';

const sound = music(40_000);
const made = (args, source = sound) => cached([args, source.wav], () => ffmpeg(source, `-c:a aac -aac_pns 0 ${args}`));
const adts = made('-f adts');
const whole = byFfmpeg(adts, 's16le');

function framesOf(stream) {
  const frames = [];
  for (let at = 0; at < stream.length;)
    frames.push(stream.subarray(at, (at += (stream.readUIntBE(at + 3, 3) >> 5) & 0x1fff)));
  return frames;
}

for (const [channels, rate] of [
  [1, 8000],
  [3, 22050],
  [4, 32000],
  [6, 48000],
  [8, 96000],
]) {
  test(`${channels} channels at ${rate} Hz decode as ffmpeg has them`, async () => {
    const input = made('-f ipod', music(9000, { channels, rate }));
    const expected = byFfmpeg(input, 's16le').subarray(0, 2 * channels * 9000);
    for (const engine of ENGINES) assertClose(await decoded(input, { engine }), expected, 1, engine);
  });
}

test('runs join soundly, on any number of threads, and a seek gives their very bytes', async () => {
  const input = made('-af aloop=23:40000 -aac_coder fast -f adts');
  for (const engine of ENGINES) {
    const pcm = await decoded(input, { engine });
    assertClose(pcm, byFfmpeg(input, 's16le'), 1, engine);
    assertSame(await decoded(input, { engine, threads: 2, reads: 5000 }), pcm);
    assertSame(await decoded(input, { engine, startSeconds: 19 }), pcm.subarray(4 * 19 * 44100));
  }
});

test('tags between frames, and a capture that begins midway, are no fault', async () => {
  const frames = framesOf(adts);
  const tag = id3v2('TIT2', '\0x');
  await assertDecodes('aacdec', cat(tag, ...frames.slice(0, 9), tag, ...frames.slice(9), ID3V1), whole, { lsb: 1 });
  assertSame((await decoded(adts.subarray(frames[0].length + 50))).subarray(4096), whole.subarray(3 * 4096));
});

test('a change of format, and another file, are followed', async () => {
  const inputs = [adts, made('-f adts', music(9000, { channels: 1, rate: 16000 })), adts, sound.wav];
  await assertDecodes('anydec', cat(...inputs), eachAlone(inputs, 's16c2r44100'), { output: 's16c2r44100' });
});

test('damage becomes silence of about its length', async () => {
  const { pcm, failure } = await decode(patched(adts, 5000, garbage(2000)));
  assert.match(failure, /damage at/);
  assert.ok(Math.abs(pcm.length - whole.length) <= 4096);
  assertSame(pcm.subarray(-40_000), whole.subarray(-40_000));
});

test('the other profiles need libavcodec, and are never decoded as AAC-LC', async () => {
  for (const [profile, name] of [
    ['aac_main', 'AAC Main'],
    ['aac_ltp', 'AAC-LTP'],
  ]) {
    const input = made(`-profile:a ${profile} -strict -2 -f adts`);
    assert.ok(errorLevel(await decoded(input), byFfmpeg(input, 's16le')) < -80);
    await assertRefuses('aacdec', input, new RegExp(`^${name} needs libavcodec: install`), { engine: 'portable' });
  }
});

/** Ends each packet with a fill element that is marked as SBR. It has no header yet, so a decoder only doubles the rate. */
function withSbr(stream) {
  const frames = framesOf(stream).map((frame) => {
    const bits = [...frame].map((byte) => byte.toString(2).padStart(8, '0')).join('');
    const marked = bits.replace(/1110*$/, `110${'0010'}1101${'0'.repeat(12)}111`);
    const bytes = Buffer.from(marked.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, '0'), 2)));
    bytes.writeUIntBE((bytes.readUIntBE(3, 3) & ~(0x1fff << 5)) | (bytes.length << 5), 3, 3);
    return bytes;
  });
  return cat(...frames);
}

test('HE-AAC that only its packets announce has its full rate, or is refused by name', async () => {
  for (const channels of [1, 2]) {
    const input = withSbr(made('-f adts', music(20_000, { rate: 22050, channels })));
    const { pcm, format, failure } = await decode(input);
    assert.deepEqual([format.rate, format.channels, failure], [44100, 2, undefined]);
    assertClose(pcm, byFfmpeg(input, 's16le'), 1);
    await assertRefuses('aacdec', input, /^HE-AAC needs libavcodec: install/, { engine: 'portable' });
  }
});
