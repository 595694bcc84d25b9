// Headers that are wrong about their audio. None may cost audio in silence.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ByteSource } from '../../dist/lib/io/source';
import { describeAudio } from '../../dist/lib/media/describe';
import { assertFails, ours, run } from '../support/run';
import { assertReads, assertSame, decode, decoded } from './decoding';
import { oggPages, oggStream } from './framing';
import {
  cat,
  chunk,
  extensibleFormat,
  flac,
  flipped,
  ID3V1,
  lame,
  music,
  opusenc,
  patched,
  riff,
  sox,
  waveFormat,
  word,
} from './inputs';

const sound = music(32_000, { channels: 1, rate: 16000 });
const shape = { channels: 1, rate: 16000 };
const aiff = sox(sound, '-t aiff');

for (const [tool, input] of [
  ['wavdec', patched(patched(sound.wav, 40, word(16_000)), 4, word(16_036))],
  ['aiffdec', patched(aiff, aiff.indexOf('COMM') + 10, word(8000, 4, true))],
  ['sundec', patched(sox(sound, '-t au'), 8, word(16_000, 4, true))],
]) {
  test(`${tool} names the audio past a stated length, and --ignore-length reads it, in every tool`, async () => {
    await assertReads(tool, input, sound.pcm.subarray(0, 16_000), {
      output: 's16',
      fails: /48000 .*bytes.*--ignore-length/,
    });
    assertSame(ours(tool, ['--ignore-length', '-o', 's16'], { input }), sound.pcm);
    assertFails(run('flacenc', [], { input }), 'flacenc', 1, /--ignore-length/);
    assertSame(await decoded(ours('flacenc', ['--ignore-length'], { input })), sound.pcm);
  });
}

test('a tag, padding or another file after a true size is no fault, even under --ignore-length', async () => {
  for (const [after, more] of [[ID3V1], [chunk('LIST', 'INFO')], [flac(sound), sound.pcm]]) {
    for (const ignoreLength of [false, true]) {
      assertSame(await decoded(cat(sound.wav, after), { ignoreLength }), cat(sound.pcm, more ?? ''));
    }
  }
  assertSame(await decoded(cat(sound.wav, Buffer.alloc(5000))), sound.pcm);
});

test('a WAV whose size has wrapped round at 4 GiB is read to its end', async () => {
  const sizeInBytes = 2 ** 32 + sound.wav.length;
  const header = sound.wav.subarray(0, 44);
  function open() {
    let position = 0;
    function readAt(into, offset) {
      const count = Math.min(into.length, sizeInBytes - offset);
      into.fill(0, 0, count);
      for (const [start, bytes] of [
        [0, header],
        [2 ** 32 + 44, sound.pcm],
      ]) {
        if (start < offset + count) bytes.subarray(Math.max(0, offset - start)).copy(into, Math.max(0, start - offset));
      }
      return count;
    }
    const read = (into) => -position + (position += readAt(into, position));
    return new ByteSource({ read, file: { sizeInBytes, readAt }, close() {} });
  }
  assert.equal((await describeAudio(open())).seconds, 2 ** 31 / 16000 + 2);
  assertSame(await decoded(undefined, { source: open(), startSeconds: 2 ** 31 / 16000 }), sound.pcm);
});

test('24 bits in four bytes are found at either end', async () => {
  const wide = music(5000, { ...shape, bits: 24 });
  const slots = (slotOf) =>
    cat(...Array.from({ length: wide.frames }, (_, i) => word(slotOf(wide.pcm.readIntLE(3 * i, 3)))));
  for (const slotOf of [(sample) => sample * 256, (sample) => sample, (sample) => sample & 0xffffff]) {
    const input = riff(chunk('fmt ', waveFormat({ ...shape, bits: 24, block: 4 })), chunk('data', slots(slotOf)));
    await assertReads('wavdec', input, wide.pcm, { output: 's24' });
  }
});

test('low bits that are said to be unused are kept', () => {
  const format = extensibleFormat({ ...shape, bits: 16 }, 4, 12);
  return assertReads('wavdec', riff(chunk('fmt ', format), chunk('data', sound.pcm)), sound.pcm, { output: 's16' });
});

test('Opus whose positions are all 0, or count at another rate, gives every packet', async () => {
  const opus = opusenc(sound);
  const whole = await decoded(opus);
  for (const factor of [0, 1 / 3]) {
    const pages = oggPages(opus).map((page) => ({ ...page, granule: Math.floor(Number(page.granule) * factor) }));
    const pcm = await decoded(oggStream(pages), { reads: 333 });
    assertSame(pcm.subarray(0, whole.length), whole);
    assert.ok(pcm.length <= whole.length + 2 * 960);
  }
});

test('an MP3 with every CRC wrong is played with a warning, and with one wrong is damaged', async () => {
  const good = lame(sound, '-p -t -b 32');
  const frameBytes = 144;
  const bad = good.map((byte, at) => (at % frameBytes === 4 ? byte ^ 1 : byte));
  const { status, stdout, stderr } = run('mp3dec', ['-o', 's16'], { input: bad });
  assert.match(stderr, /^mp3dec: the encoder wrote a wrong CRC in every frame[^\n]*\n$/);
  assert.equal(status, 0);
  assertSame(stdout, await decoded(good));
  const once = flipped(good, 20 * frameBytes + 4);
  assert.match((await decode(once)).failure, /bad CRC.*--ignore-crc/);
  assertSame(ours('anydec', ['--ignore-crc', '-o', 's16'], { input: once }), stdout);
});
