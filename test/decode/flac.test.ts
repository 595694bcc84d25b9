import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ENGINES, scratchFile, theirs } from '../support/run';
import { assertDecodes, assertRefuses, assertSame, decode, decoded } from './decoding';
import { flacParts, oggPages, oggStream, sealedFlacFrame, verbatimFlacFrame } from './framing';
import {
  apeTag,
  cat,
  chunk,
  extensibleFormat,
  ffmpeg,
  ffmpegPiped,
  flac,
  flipped,
  garbage,
  ID3V1,
  id3v2,
  music,
  patched,
  randomOf,
  riff,
  soundOf,
  word,
} from './inputs';

const BLOCK = 1152;
const sound = music(8 * BLOCK + 100);
const file = flac(sound, `-b ${BLOCK}`);
const { head, frames } = flacParts(file);
const check = (input, pcm, options = {}) => assertDecodes('flacdec', input, pcm, options);
const silenced = (index, count = 1) =>
  Buffer.from(sound.pcm).fill(0, 4 * BLOCK * index, Math.min(sound.pcm.length, 4 * BLOCK * (index + count)));

for (const [args, length, shape] of [
  ['-8', 9001, {}],
  ['-0', 9001, { bits: 8, channels: 1, rate: 8000 }],
  ['-5', 5001, { bits: 24, rate: 96000 }],
  ['-b 16', 3001, { rate: 35467 }],
  ['--lax -l 32', 5001, { bits: 24, rate: 768000 }],
  ['--lax -b 32768 -l 0 -r 15,15', 40_000, { channels: 1 }],
  ['-b 16384', 20_000, { bits: 24, channels: 8, rate: 192000 }],
  ['--lax -b 65535', 66_000, { bits: 24, channels: 8 }],
  ['-5', 1, {}],
]) {
  test(`flac ${args} of ${length} frames ${JSON.stringify(shape)} is exact`, async () => {
    const source = music(length, shape);
    await check(flac(source, args), source.pcm);
  });
}

test('a stream with no frames is no audio', () => check(ffmpegPiped(music(0), '-f flac'), cat()));

test('every width from 4 to 23 bits is exact', async () => {
  const { pcm } = music(700, { bits: 24 });
  for (let bits = 4; bits < 24; bits++) {
    const data = Buffer.from(pcm);
    for (let at = 0; at < data.length; at += 3) data.writeIntLE(data.readIntLE(at, 3) & (-1 << (24 - bits)), at, 3);
    const wav = riff(chunk('fmt ', extensibleFormat({ bits: 24 }, 3, bits)), chunk('data', data));
    const input = flac({ wav }, '--lax');
    for (const engine of ENGINES)
      assertSame(await decoded(input, { engine, output: 's24' }), data, `${bits}, ${engine}`);
  }
});

test('full-scale 24-bit noise is exact', async () => {
  const pcm = cat('\0\0\x80\xff\xff\x7f', garbage(60_000));
  await check(flac({ wav: riff(chunk('fmt ', extensibleFormat({ bits: 24 }, 3)), chunk('data', pcm)) }), pcm);
});

test('32 bits are exact with libFLAC, and else refused with what to install', async () => {
  const source = music(5000, { bits: 32 });
  const input = flac(source);
  await check(input, source.pcm, { engines: ['native'] });
  await assertRefuses('flacdec', input, /32-bit FLAC needs libFLAC: install/, { engine: 'portable' });
});

const block = (type, body, size = body.length) => cat(Buffer.of(type), word(size, 3, true), body);
const INFO = head.subarray(8, 42);
const withBlocks = (...blocks) => cat('fLaC', ...blocks, ...frames);
const withInfo = (at, patch) => patched(file, 8 + at, patch);
const TITLE = id3v2('TIT2', '\0A title');

for (const [name, make] of Object.entries({
  'with ID3v2 in front and ID3v1 behind': () => cat(TITLE, file, ID3V1),
  'with an APE tag behind': () => cat(file, apeTag(frames[0])),
  'with junk behind': () => cat(file, garbage(3000)),
  'with zeros behind': () => cat(file, Buffer.alloc(3000)),
  'with junk in front': () => cat(garbage(1500), file),
  'with junk in front of a large picture': () =>
    cat(TITLE, '\0\0\0', withBlocks(block(0, INFO), block(0x86, garbage(400_000)))),
  'by ffmpeg': () => ffmpeg(sound, '-f flac'),
  'with no length or MD5': () => ffmpegPiped(sound, '-f flac'),
  'with no metadata at all': () => cat(...frames),
  'with no STREAMINFO': () => withBlocks(block(0x81, Buffer.alloc(20))),
  'whose STREAMINFO is not first': () => withBlocks(block(1, Buffer.alloc(20)), block(0x80, INFO)),
  'whose picture holds valid frames': () => withBlocks(block(0, INFO), block(0x86, cat(...frames.slice(2, 5)))),
  'whose comments overrun their block': () =>
    withBlocks(block(0, INFO), block(0x84, cat(word(0), word(10), word(999), 'A=b'))),
  'with a block that is longer than it says': () =>
    withBlocks(block(0, INFO), block(1, garbage(300), 100), block(0x81, Buffer.alloc(8))),
  'with a block that is shorter than it says': () => withBlocks(block(0, INFO), block(0x81, Buffer.alloc(8), 5000)),
  'with no block marked as the last': () => withBlocks(block(0, INFO)),
  'that understates its block and frame sizes': () =>
    withInfo(0, cat(word(192, 2, true), word(192, 2, true), word(10, 3, true), word(20, 3, true))),
  'that misstates its channels and width': () => withInfo(12, Buffer.of((INFO[12] & 0xf0) | 9, 0x70)),
  'that understates its length': () => withInfo(14, word(2000, 4, true)),
  'in Ogg': () => flac(sound, '--ogg'),
  'in Ogg, piped from ffmpeg': () => ffmpegPiped(sound, '-c:a flac -f ogg'),
})) {
  test(`FLAC ${name} is exact`, () => check(make(), sound.pcm));
}

test('blocks of 1 and of 65536 frames, which the format forbids, decode all the same', async () => {
  const { pcm } = music(65_536 + 300, { channels: 1 });
  const ones = Array.from({ length: 300 }, (_, i) => verbatimFlacFrame(i, pcm.subarray(2 * i, 2 * i + 2)));
  await check(cat(...ones), pcm.subarray(0, 600));
  await check(cat(verbatimFlacFrame(0, pcm.subarray(0, 131_072)), verbatimFlacFrame(1, pcm.subarray(131_072))), pcm, {
    engines: [undefined, 'portable'],
  });
});

test('samples that imitate frames are samples', async () => {
  const inner = cat(...flacParts(flac(music(3000), '-b 192')).frames);
  const pcm = Buffer.from(inner.subarray(0, inner.length & ~1)).swap16();
  await check(cat(verbatimFlacFrame(0, pcm), verbatimFlacFrame(1, pcm)), cat(pcm, pcm));
});

test('a capture that begins inside a frame starts at the next', () =>
  check(cat(frames[2].subarray(50), ...frames.slice(3)), sound.pcm.subarray(3 * 4 * BLOCK)));

test('joined files and chained links all decode, in the first format', async () => {
  const mono = music(2000, { channels: 1, bits: 8 });
  const widened = await decoded(mono.wav, { output: 's16c2' });
  await check(cat(file, ID3V1, TITLE, flac(mono), file), cat(sound.pcm, widened, sound.pcm));
  await check(cat(flac(sound, '--ogg'), flac(mono, '--ogg')), cat(sound.pcm, widened));
  await check(cat(...frames, ...flacParts(flac(mono)).frames), cat(sound.pcm, widened));
});

test('a frame before junk does not swallow the frames of a stream that follows without its marker', async () => {
  const mono = music(8 * BLOCK, { channels: 1 });
  const widened = await decoded(mono.wav, { output: 'c2' });
  const monoFrames = flacParts(flac(mono, `-b ${BLOCK}`)).frames;
  // The CRC comes to 0 by chance once in 65536 bytes, and each length of junk moves those places.
  for (let size = 20; size < 44; size++) {
    const first = cat(...frames, garbage(size));
    assertSame(await decoded(cat(first, ...frames.slice(1))), cat(sound.pcm, sound.pcm.subarray(4 * BLOCK)), `${size}`);
    assertSame(await decoded(cat(first, ...monoFrames)), cat(sound.pcm, widened), `${size}, mono`);
  }
});

test('a channel mask in the comments is obeyed', async () => {
  const frame = cat(word(1000, 2), word(2000, 2));
  const wav = riff(chunk('fmt ', extensibleFormat({ bits: 16 }, 0xc)), chunk('data', frame));
  await check(flac({ wav }, '--channel-map=none'), cat(word(0), frame, word(0)), { output: 'c6' });
});

test('a wrong MD5 is reported after all the audio', () => check(flipped(file, 30), sound.pcm, { fails: /MD5/ }));

test('a flipped bit costs one frame, which becomes silence, and the message says where', async () => {
  const offset = cat(head, ...frames.slice(0, 4)).length;
  const fails = new RegExp(`damage at 0:00\\.104 \\(byte ${offset}\\): 1152 frames were replaced by silence\\s*$`);
  await check(flipped(file, offset + 500), silenced(4), { fails });
});

test('wherever in the frames a bit is flipped, the rest is exact and in time', async () => {
  const random = randomOf(4);
  for (let index = 0, offset = head.length; index < frames.length; offset += frames[index++].length) {
    const { length } = frames[index];
    for (const at of [0, 1, 2, 4, 5, 6, length - 1, ...Array.from({ length: 12 }, () => random(length))]) {
      const { pcm, failure } = await decode(flipped(file, offset + at, random(8)), { engine: ENGINES[at % 2] });
      assertSame(pcm, silenced(index), `byte ${at} of frame ${index}`);
      assert.match(failure, /^damage at 0:00\.\d+ \(byte \d+\): [^;]+$/);
    }
  }
});

test('with no metadata, a damaged second frame still keeps time', () =>
  check(cat(frames[0], flipped(frames[1], 2), ...frames.slice(2)), silenced(1), { fails: /damage at 0:00\.026/ }));

test('frames that are missing become silence', () =>
  check(cat(head, ...frames.slice(0, 2), ...frames.slice(5)), silenced(2, 3), { fails: /3456 frames were replaced/ }));

test('a lost page of Ogg FLAC becomes silence', async () => {
  const pages = oggPages(ffmpeg(sound, `-c:a flac -frame_size ${BLOCK} -page_duration 1 -f ogg`));
  await check(oggStream(pages.toSpliced(5, 1)), silenced(3), { fails: /damage at 0:00\.078/ });
});

test('a file cut short gives its whole frames, wherever the cut is', async () => {
  const start = cat(head, ...frames.slice(0, 5));
  const kept = sound.pcm.subarray(0, 5 * 4 * BLOCK);
  await check(cat(start, frames[5].subarray(0, 700)), kept, {
    fails: /cut short at 0:00\.131: 3556 of the 9316 frames/,
  });
  await check(start, kept, { fails: /cut short/ });
  await check(cat(start, frames[5].subarray(0, 700), file), cat(kept, sound.pcm), { fails: /cut short/ });
  await assertRefuses('flacdec', head, /cut short/);
  await assertRefuses('flacdec', head.subarray(0, 20), /no FLAC frames/);
});

test('a cut frame whose CRC comes to 0 by chance is no frame', async () => {
  const { pcm } = music(300, { channels: 1 });
  const [first, second] = [0, 1].map((number) => verbatimFlacFrame(number, pcm));

  await check(cat(first, sealedFlacFrame(second.subarray(0, 200)), 'rest'), pcm, { fails: /damaged or cut short/ });
});

test('false frame numbers cannot ask for endless silence', async () => {
  const pcm = soundOf(4096, () => 0.5, { channels: 1 }).pcm;
  const input = cat(...[0, 1, 2, 50_000, 50_001].map((number) => verbatimFlacFrame(number, pcm)));
  await check(input, cat(pcm, pcm, pcm, pcm, pcm), { fails: /^(flacdec: )?damage at 0:00\.279 \(byte \d+\)\s*$/ });
});

test('the reference decoder agrees with what these tests take for a frame', () => {
  const { pcm } = music(300, { channels: 1 });
  const args = ['-sdc', '--force-raw-format', '--endian=little', '--sign=signed'];
  const info = flac({ wav: music(300, { channels: 1 }).wav }, '-b 300 --no-seektable');
  assertSame(theirs('flac', [...args, scratchFile(cat(flacParts(info).head, verbatimFlacFrame(0, pcm)))]), pcm);
});
