import assert from 'node:assert/strict';
import { closeSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { test } from 'node:test';
import { run, scratchFile, shell } from '../support/run';
import { assertDecodes, assertReads, assertRefuses, assertSame, decoded } from './decoding';
import {
  apeTag,
  byFfmpeg,
  byMpg123,
  bySox,
  cat,
  chunk,
  extensibleFormat,
  ffmpeg,
  ffmpegPiped,
  id3v2,
  lame,
  music,
  patched,
  riff,
  sox,
  soxPiped,
  waveFormat,
  word,
} from './inputs';

const sound = music(3001);
const deep = music(1501, { bits: 32 });
const FMT = chunk('fmt ', waveFormat({}));
const DATA = chunk('data', sound.pcm);
const LIST = chunk('LIST', cat('INFO', chunk('INAM', 'A title')));

// prettier-ignore
const SOX_KINDS = [
  '-b 8', '-b 16', '-b 24', '-b 32', '-e float -b 32', '-e float -b 64', '-e a-law', '-e u-law', '-B -b 16',
  '-b 24 -c 1 -r 8000',
];

for (const kind of SOX_KINDS) {
  test(`WAV by sox ${kind} reads as sox reads it`, async () => {
    const input = sox(music(1501, { bits: 24 }), `-t wav ${kind}`);
    await assertReads('wavdec', input, bySox(input, 'wav'), { output: 's32' });
  });
}

test('RIFX of wide integers and floats', async () => {
  for (const kind of ['-b 24', '-b 32', '-e float -b 64']) {
    assertSame(
      await decoded(sox(deep, `-t wavpcm -B ${kind}`), { output: 's32' }),
      bySox(sox(deep, `-t wav ${kind}`), 'wav'),
    );
  }
});

test('64-bit integers keep their high half', async () => {
  await assertReads('wavdec', ffmpeg(deep, '-c:a pcm_s64le -f wav'), deep.pcm);
});

test('EXTENSIBLE with fewer valid bits is that narrow', async () => {
  const { pcm } = music(500, { bits: 24 });
  const data = pcm.map((byte, i) => (i % 3 === 0 ? byte & 0xf0 : byte));
  const input = riff(chunk('fmt ', extensibleFormat({ bits: 24 }, 3, 20)), chunk('data', data));
  await assertReads('wavdec', input, data, { output: 's24' });
});

for (const [name, make] of Object.entries({
  'IMA ADPCM by sox': () => sox(sound, '-t wav -e ima-adpcm'),
  'MS ADPCM by sox': () => sox(sound, '-t wav -e ms-adpcm'),
  'mono IMA ADPCM by sox': () => sox(sound, '-t wav -c 1 -e ima-adpcm'),
  'mono MS ADPCM by sox': () => sox(sound, '-t wav -c 1 -e ms-adpcm'),
  'IMA ADPCM by ffmpeg': () => ffmpeg(sound, '-c:a adpcm_ima_wav -f wav'),
  'MS ADPCM by ffmpeg': () => ffmpeg(sound, '-c:a adpcm_ms -f wav'),
})) {
  test(`${name} reads as sox reads it, to the length that it states`, async () => {
    const input = make();
    const frames = input.readUInt32LE(input.indexOf('fact') + 8);
    assert.ok(frames >= sound.frames);
    await assertReads('wavdec', input, bySox(input, 'wav', 's16').subarray(0, frames * input[22] * 2));
  });
}

test('MP3 and MP2 in WAV', async () => {
  const mp3 = lame(music(9000));
  const wrap = (bytes) => riff(chunk('fmt ', waveFormat({ tag: 0x55, bits: 0, block: 1 })), chunk('data', bytes), LIST);
  await assertDecodes('wavdec', wrap(mp3), byMpg123(mp3), { lsb: 2 });
  await assertDecodes('wavdec', wrap(cat(mp3, apeTag(cat('art'), { hasHeader: false }))), byMpg123(mp3), { lsb: 2 });
  const mp2 = ffmpeg(music(9000), '-c:a mp2 -f wav');
  await assertDecodes('wavdec', mp2, byMpg123(mp2.subarray(mp2.indexOf('data') + 8)), { lsb: 2 });
});

const withDataSize = (size) => patched(patched(sound.wav, 40, word(size)), 4, word(Math.min(size + 36, 2 ** 32 - 1)));

for (const [name, make] of Object.entries({
  'piped from ffmpeg': () => ffmpegPiped(sound, '-f wav'),
  'piped from sox': () => soxPiped(sound, '-t wav'),
  'RF64 by ffmpeg': () => ffmpeg(sound, '-rf64 always -f wav'),
  'RF64 piped from ffmpeg': () => ffmpegPiped(sound, '-rf64 always -f wav'),
  'RF64 with tags after the audio': () => cat(ffmpeg(sound, '-rf64 always -f wav'), LIST),
  'with a data size of 0': () => withDataSize(0),
  'with a data size near 2^31': () => withDataSize(2 ** 31 - 1),
  'with a data size near 2^32': () => withDataSize(2 ** 32 - 60_000),
  'with odd-sized chunks before its format': () => riff(chunk('bext', 'odd'), chunk('JUNK', '1'), FMT, LIST, DATA),
  'whose odd chunk has no pad byte': () => riff(FMT, chunk('note', 'odd').subarray(0, -1), DATA),
  'whose pad byte is a letter': () => riff(FMT, patched(chunk('note', 'odd'), 11, 'x'), DATA),
  'with tags after the audio': () => riff(FMT, DATA, LIST, chunk('id3 ', id3v2('TIT2', '\0A title'))),
  'with junk after its end': () => cat(sound.wav, 'TAG and so on, which is no chunk'),
  'behind an ID3v2 tag': () => cat(id3v2('TIT2', '\0A title'), sound.wav),
  'with its audio before its format': () => riff(DATA, FMT, LIST),
  'whose RIFF size is wrong': () => patched(sound.wav, 4, word(12)),
  'after an empty one': () => cat(riff(FMT, chunk('data', '')), sound.wav),
})) {
  test(`WAV ${name} gives the audio and nothing else`, () => assertReads('wavdec', make(), sound.pcm));
}

test('an empty data chunk before tags is empty', () =>
  assertReads('wavdec', riff(FMT, chunk('data', ''), LIST), cat()));

test('the pad byte after odd audio is no sample, and files joined with cat are all read', async () => {
  const odd = music(333, { channels: 1, bits: 8 });
  await assertReads('wavdec', cat(odd.wav, odd.wav), cat(odd.pcm, odd.pcm), { output: 's8' });
});

test('a WAV cut short gives its whole frames, and says where it ends', async () => {
  const fails = /cut short at 0:00\.023: 4002 of the 12004 bytes/;
  await assertReads('wavdec', sound.wav.subarray(0, 44 + 4002), sound.pcm.subarray(0, 4000), { fails });
  for (const size of [12, 20, 30, 36, 43])
    await assertRefuses('wavdec', sound.wav.subarray(0, size), /cut short|ends with no/);
});

test('a piped WAV runs past 4 GiB', () => {
  const size = 2 ** 32 + 4000;
  const header = scratchFile(withDataSize(2 ** 32 - 1).subarray(0, 44));
  // All but the end is skipped, which spares a second pipe the 4 GiB.
  const { status, stdout } = shell(`{ cat ${header}; head -c ${size} /dev/zero; cat; } | wavdec -s ${size / 176400}`, {
    input: sound.pcm,
  });
  assert.equal(status, 0);
  assertSame(stdout, sound.pcm);
});

test('the sizes of RF64 hold past 4 GiB', () => {
  const size = 2 ** 32 + 4000 + sound.pcm.length;
  const ds64 = chunk('ds64', cat(word(size + 72 + LIST.length, 8), word(size, 8), word(size / 4, 8), word(0)));
  const header = cat('RF64', word(-1), 'WAVE', ds64, FMT, 'data', word(-1));
  const path = scratchFile(header);
  const fd = openSync(path, 'r+');
  ftruncateSync(fd, header.length + size);
  writeSync(fd, cat(sound.pcm, LIST), 0, undefined, header.length + size - sound.pcm.length);
  closeSync(fd);
  const { status, stdout } = run('wavdec', ['-s', (size - sound.pcm.length) / 176400, path]);
  assert.equal(status, 0);
  assertSame(stdout, sound.pcm);
});

test('a channel mask is obeyed', async () => {
  const frame = cat(word(1000, 2), word(2000, 2));
  const centreAndLfe = riff(chunk('fmt ', extensibleFormat({ bits: 16 }, 0xc)), chunk('data', frame));
  await assertReads('wavdec', centreAndLfe, cat(word(0), frame, word(0)), { output: 'c6' });
});

test('float audio is not clipped until it becomes integers', async () => {
  const floats = Buffer.from(Float32Array.of(2.5, -2.5, NaN, 0.5).buffer);
  const input = riff(chunk('fmt ', waveFormat({ tag: 3, bits: 32 })), chunk('data', floats));
  await assertReads('wavdec', input, floats);
  assertSame(await decoded(input, { output: 's16' }), byFfmpeg(patched(input, 52, word(0)), 's16le'));
});

test('encodings that we lack are refused by name', async () => {
  const portable = { engine: 'portable' };
  await assertRefuses('wavdec', ffmpeg(sound, '-c:a adpcm_yamaha -f wav'), /Yamaha ADPCM .* needs ffmpeg/, portable);
  await assertRefuses('wavdec', ffmpeg(sound, '-c:a wmav2 -f wav'), /WMA encoding .* needs ffmpeg/, portable);
  await assertRefuses('wavdec', patched(sound.wav, 20, word(0x1234, 2)), /unknown encoding \(0x1234\)/);
});
