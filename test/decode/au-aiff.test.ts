import { test } from 'node:test';
import { assertReads, assertRefuses, assertSame, decoded } from './decoding';
import {
  byFfmpeg,
  bySox,
  cat,
  chunk,
  ffmpeg,
  ffmpegPiped,
  garbage,
  music,
  patched,
  sox,
  soxPiped,
  word,
  id3v2,
} from './inputs';

const sound = music(2001);
const deep = music(1001, { bits: 24 });
const bigEndian = Buffer.from(sound.pcm).swap16();
const be = (value, sizeInBytes = 4) => word(value, sizeInBytes, true);

for (const kind of ['-e u-law', '-b 8', '-b 16', '-b 24', '-b 32', '-e float -b 32', '-e float -b 64', '-e a-law']) {
  test(`AU by sox ${kind} reads as sox reads it`, async () => {
    const input = sox(deep, `-t au ${kind}`);
    await assertReads('sundec', input, bySox(input, 'au'), { output: 's32' });
  });
}

function au({ annotation = cat('\0\0\0\0'), size = bigEndian.length, encoding = 3 } = {}) {
  return cat('.snd', ...[24 + annotation.length, size, encoding, 44100, 2].map((n) => be(n)), annotation, bigEndian);
}

for (const [name, make] of Object.entries({
  'piped from ffmpeg': () => ffmpegPiped(sound, '-f au'),
  'piped from sox': () => soxPiped(sound, '-t au'),
  'with a long annotation of odd size': () => au({ annotation: garbage(300_001) }),
  'with no annotation': () => au({ annotation: cat() }),
  'with junk after its end': () => cat(au(), garbage(99)),
  'written little-endian by sox': () => sox(sound, '-t au -L'),
  "with DEC's magic number": () => patched(au(), 0, cat('.sd\0')),
  "in DEC's byte order": () => cat('dns.', ...[24, sound.pcm.length, 3, 44100, 2].map((n) => word(n)), sound.pcm),
})) {
  test(`AU ${name} gives the audio and nothing else`, () =>
    assertReads('sundec', make(), sound.pcm, { output: 's16' }));
}

test('AU cut short gives what is there, and says so', async () => {
  await assertReads('sundec', au().subarray(0, 28 + 401), bigEndian.subarray(0, 400), {
    fails: /cut short at 0:00\.002/,
  });
  await assertRefuses('sundec', au().subarray(0, 23), /cut short/);
  await assertRefuses('sundec', patched(au(), 4, be(8)), /byte 8, inside the header/);
  await assertRefuses('sundec', patched(au(), 4, be(2 ** 32 - 1)), /past the end/);
});

test('AU encodings that we lack are refused by name', async () => {
  for (const [encoding, name] of Object.entries({
    11: /fixed-point/,
    19: /NeXT compressed/,
    24: /G\.722 of 2 channels/,
    25: /G\.723 of 2 channels/,
  })) {
    await assertRefuses('sundec', au({ encoding }), name);
  }
});

// prettier-ignore
const AIFF_CODECS = ['s8', 'u8', 's16be', 's16le', 's24be', 's32be', 'f32be', 'f64be', 'alaw', 'mulaw'];

for (const codec of AIFF_CODECS) {
  test(`AIFF by ffmpeg in ${codec} reads as ffmpeg reads it`, async () => {
    const input = ffmpeg(deep, `-c:a pcm_${codec} -f aiff`);
    await assertReads('aiffdec', input, byFfmpeg(input), { output: 's32' });
  });
}

const RATE_44100 = Buffer.from('400eac44000000000000', 'hex');
const common = (bits, type = '', frames = sound.frames) =>
  chunk('COMM', cat(be(2, 2), be(frames), be(bits, 2), RATE_44100, type && `${type}\0\0`), true);
const samples = (bytes, gap = 0) => chunk('SSND', cat(be(gap), be(0), garbage(gap), bytes), true);
const form = (type, ...chunks) => chunk('FORM', cat(type, ...chunks), true);
const NAME = chunk('NAME', 'odd', true);

for (const [name, make] of Object.entries({
  'by sox': () => sox(sound, '-t aiff'),
  'by sox as AIFF-C': () => sox(sound, '-t aifc'),
  'piped from sox': () => soxPiped(sound, '-t aiff'),
  'piped from ffmpeg': () => ffmpegPiped(sound, '-f aiff'),
  'with ID3 tags after the audio': () => ffmpeg(sound, '-metadata title=x -write_id3v2 1 -f aiff'),
  'with odd chunks all round': () => form('AIFF', NAME, common(16), NAME, samples(bigEndian), NAME),
  'with its audio before its format': () => form('AIFF', samples(bigEndian), common(16)),
  'with its audio aligned and padded': () => form('AIFF', common(16), samples(cat(bigEndian, garbage(64)), 6)),
  'of 12 bits': () => form('AIFF', common(12), samples(bigEndian)),
  "of type 'twos'": () => form('AIFC', common(16, 'twos'), samples(bigEndian)),
  'after an empty one': () =>
    cat(form('AIFF', common(16, '', 0), samples(cat())), form('AIFF', common(16), samples(bigEndian))),
})) {
  test(`AIFF ${name} gives the audio and nothing else`, () =>
    assertReads('aiffdec', make(), sound.pcm, { output: 's16' }));
}

test("QuickTime's wide AIFF-C types", async () => {
  const wide = music(100, { bits: 32 });
  const reversed = Buffer.concat(
    Array.from({ length: 2002 }, (_, i) => Buffer.from(deep.pcm.subarray(3 * i, 3 * i + 3)).reverse()),
  );
  for (const [type, { bits, frames, pcm }, stored] of [
    ['in24', deep, reversed],
    ['42ni', deep, deep.pcm],
    ['in32', wide, Buffer.from(wide.pcm).swap32()],
    ['23ni', wide, wide.pcm],
  ]) {
    assertSame(
      await decoded(form('AIFC', common(bits, type, frames), samples(stored)), { output: `s${bits}` }),
      pcm,
      type,
    );
  }
});

test('AIFF with no frames needs no sound chunk', () => assertReads('aiffdec', form('AIFF', common(16, '', 0)), cat()));

test('an AIFF rate with no mantissa is 0, whatever its exponent', () => {
  const input = form('AIFF', common(16), samples(bigEndian));
  return assertRefuses('aiffdec', patched(input, input.indexOf(RATE_44100), '\x7f\0\0\0'), /a rate of 0 Hz/);
});

test('AIFF cut short gives what is there, and says so', async () => {
  const input = form('AIFF', common(16), samples(bigEndian)).subarray(0, -4001);
  await assertReads('aiffdec', input, bigEndian.subarray(0, 4000), { fails: /cut short at 0:00\.023/ });
});

test('an ID3 chunk whose size is little-endian is not taken for audio', async () => {
  const input = cat(
    form('AIFF', common(16), samples(bigEndian)),
    chunk('ID3 ', id3v2('TIT2', `\0${'title'.repeat(99)}`)),
  );
  await assertReads('aiffdec', input, bigEndian);
});

test('AIFF-C encodings that we lack are refused by name', async () => {
  await assertRefuses(
    'aiffdec',
    form('AIFC', common(16, 'MAC3'), samples(bigEndian)),
    /MACE 3:1 encoding .* needs ffmpeg/,
    { engine: 'portable' },
  );
  await assertRefuses('aiffdec', form('AIFC', common(16, 'QDM2'), samples(bigEndian)), /encoding 'QDM2'/);
  await assertRefuses('aiffdec', form('AIFC', common(16, 'a\nb\x1b'), samples(bigEndian)), /encoding 'a\\nb\\x1b'/);
});
