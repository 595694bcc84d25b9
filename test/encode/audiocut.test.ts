import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { excerpt, excerptFile, readTags } from '../../dist/lib';
import { assertClose, assertSame, decode, decoded } from '../decode/decoding';
import {
  byFfmpeg,
  byMpg123,
  byOggdec,
  byOpusdec,
  cat,
  ffmpeg,
  flac,
  garbage,
  lame,
  music,
  oggenc,
  opusenc,
  patched,
} from '../decode/inputs';
import { cached } from '../support/cache';
import { assertFails, ours, run, scratchFile, shell } from '../support/run';

const sound = music(144_001, { rate: 48000 });
const made = (encode, args = '') => cached([String(encode), args, sound.wav], () => encode(sound, args));
const byFfmpegShorts = (bytes) => byFfmpeg(bytes, 's16le');

async function piped(input, options) {
  const chunks = [];
  for await (const chunk of excerpt([input], options)) chunks.push(chunk);
  return cat(...chunks);
}

async function stored(input, options) {
  const path = scratchFile('');
  await excerptFile(path, input, options);
  return readFileSync(path);
}

/** Opus remembers a little of all that came before, and mpg123's rounding depends on the count of granules before. */
const FORMATS = {
  MP3: [made(lame, '-V 4'), byMpg123, 0],
  'MP3 with a CRC and a thin reservoir': [made(lame, '-p -b 16 --resample 24'), byMpg123, 1],
  'MP3 that states no length': [made(lame, '-t'), byMpg123, 0],
  Vorbis: [made(oggenc), byOggdec, 0],
  Opus: [made(opusenc), byOpusdec, 2],
  'Opus in WebM': [made(ffmpeg, '-c:a libopus -f webm'), byOpusdec, 2],
  AAC: [made(ffmpeg, '-c:a aac -aac_pns 0 -f ipod'), byFfmpegShorts, 0],
  FLAC: [made(flac), byFfmpegShorts, 0],
  ALAC: [made(ffmpeg, '-c:a alac -f ipod'), byFfmpegShorts, 0],
};

for (const [name, [input, reference, lsb]] of Object.entries(FORMATS)) {
  test(`${name} is cut to the frame`, async () => {
    const { pcm, format } = await decode(input);
    const at = (seconds) => 2 * format.channels * Math.round(seconds * format.rate);
    for (const [startSeconds, endSeconds] of [
      [0, 0.3],
      [0.001, 0.5],
      [1.23456, 2.34567],
      [2.5, 9],
    ]) {
      const expected = pcm.subarray(at(startSeconds), at(endSeconds));
      const file = await stored(input, { startSeconds, endSeconds });
      for (const cut of [file, await piped(input, { startSeconds, endSeconds })]) {
        assertClose(await decoded(cut), expected, lsb, `from ${startSeconds}`);
      }
      // ffmpeg leaves AAC's padding in.
      assertClose(
        reference(file).subarray(0, name === 'AAC' ? expected.length : undefined),
        expected,
        2,
        `their decoder, from ${startSeconds}`,
      );
    }
  });
}

test('the command reads a file or a pipe, and pieces of FLAC join into the original', async () => {
  const [input] = FORMATS.FLAC;
  const pieces = [
    ours('audiocut', ['-e', 1.1, scratchFile(input)], { to: 'file' }),
    ours('audiocut', ['-s', 1.1, '-t', 0.7], { input, engine: 'portable' }),
    ours('audiocut', ['-s', 1.8], { input, from: 'file' }),
  ];
  assertSame(cat(...pieces.map(byFfmpegShorts)), sound.pcm);
});

test('a cut MP3 has the very frames of the original, and states its start on a pipe', async () => {
  const [input] = FORMATS['MP3 that states no length'];
  const cut = ours('audiocut', ['-s', 1, scratchFile(input)]);
  assertSame(cut.subarray(-30_000), input.subarray(-30_000));
  assertSame(await decoded(cut), (await decoded(input)).subarray(4 * 48_000));
  assert.match(run('audiocut', ['-s', 1], { input }).stderr, /^audiocut: .*begins \d+ frames early; give -e/);
});

test('tags and covers are kept, and chapters are moved', async () => {
  const cover = scratchFile(ffmpeg(sound, '-f lavfi -i color=s=8x8 -frames:v 1 -an -c:v png -f image2'), '.png');
  const chapters = ['1=0:00', '1NAME=One', '2=0:01', '2NAME=Two', '3=0:02', '3NAME=Three'].flatMap((text) => [
    '-T',
    `CHAPTER00${text}`,
  ]);
  for (const tool of ['mp3enc', 'oggenc', 'opusenc', 'aacenc', 'flacenc']) {
    const input = ours(tool, ['-T', 'title=Été', '--cover', cover, ...chapters], { input: sound.wav, to: 'file' });
    for (const cut of [stored, piped]) {
      const tags = await readTags(await cut(input, { startSeconds: 1.5, endSeconds: 2.5 }));
      assert.deepEqual(
        tags.fields.filter(([name]) => name !== 'ITUNSMPB'),
        [['TITLE', 'Été']],
        tool,
      );
      assertSame(Buffer.from(tags.pictures[0].data), readFileSync(cover));
      assert.deepEqual(
        tags.chapters.map(({ startSeconds, title }) => [startSeconds, title]),
        [
          [0, 'Two'],
          [0.5, 'Three'],
        ],
        tool,
      );
    }
  }
});

test('a format that cannot state a delay is cut between packets, and says where', () => {
  for (const args of ['-f adts', '-f mp2']) {
    const input = made(ffmpeg, args);
    const [first, second] = [
      ['-e', 1],
      ['-s', 1],
    ].map((range) => run('audiocut', range, { input }));
    assertSame(cat(first.stdout, second.stdout), input);
    assert.match(second.stderr, /^audiocut: .* only between packets: this is from 0:01\.00\d to /);
    assert.deepEqual([first.status, second.status], [0, 0]);
  }
});

test('a part that spans a chain is a chain', async () => {
  const input = cat(FORMATS.Vorbis[0], oggenc(music(50_000, { rate: 48000, seed: 2 })));
  assertSame(
    await decoded(await stored(input, { startSeconds: 2.5, endSeconds: 3.5 })),
    (await decoded(input)).subarray(4 * 120_000, 4 * 168_000),
  );
});

test('an endless stream ends at -t, and --real-time takes at least as long as the audio', async () => {
  const path = scratchFile(FORMATS['MP3 that states no length'][0]);
  const begunAt = performance.now();
  const { stdout } = shell(`while cat ${path}; do :; done 2>/dev/null | audiocut --real-time -s 2.5 -t 1.5`);
  assert.ok(performance.now() - begunAt > 1400);
  assert.equal((await decoded(stdout)).length, 4 * 72_000);
});

test('what cannot be cut gets one line, and damage a finished file as well', async () => {
  for (const [args, input, pattern] of [
    [[], sound.wav, /WAV.*use pcmcut/],
    [['-s', 9], FORMATS.MP3[0], /no audio to cut from 0:09/],
    [['-s', 9], FORMATS.FLAC[0], /no audio to cut from 0:09/],
  ]) {
    const result = run('audiocut', args, { input });
    assertFails(result, 'audiocut', 1, pattern);
    assert.equal(result.stdout.length, 0);
  }
  const result = run('audiocut', [], { input: patched(FORMATS.Opus[0], 20_000, garbage(100)), to: 'file' });
  assertFails(result, 'audiocut', 1, /damage at/);
  assert.ok((await decoded(result.stdout)).length > sound.pcm.length / 2);
});

test('a cut within one Vorbis packet says that it cannot state its start', () => {
  const { status, stderr } = run('audiocut', ['-s', '1.0001', '-t', '0.0001'], { input: made(oggenc) });
  assert.equal(status, 0);
  assert.match(stderr, /within one Vorbis packet .* \d+ frames early/);
});
