import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertFails, ENGINES, ours, run } from '../support/run';
import { assertClose, assertDecodes, assertRefuses, assertSame, decode, decoded, eachAlone } from './decoding';
import { mpegFrames } from './framing';
import {
  adf,
  apeTag,
  byMpg123,
  cat,
  ffmpeg,
  ffmpegPiped,
  flipped,
  garbage,
  ID3V1,
  id3v2,
  lame,
  lyrics3,
  music,
  patched,
  soundOf,
  word,
} from './inputs';

const sound = music(20_001);
const mp3 = lame(sound);
const expected = byMpg123(mp3);
const plain = lame(sound, '-t');
const plainExpected = byMpg123(plain);
const check = (input, pcm, options = {}) => assertDecodes('mp3dec', input, pcm, { lsb: 2, ...options });

for (const [args, shape] of [
  ['-V 2', {}],
  ['-b 320 -m s', { rate: 48000 }],
  ['-p --abr 96', { rate: 32000, channels: 1 }],
  ['-p -b 64', { rate: 22050 }],
  ['-V 9 --resample 16', { rate: 16000, channels: 1 }],
  ['-b 32', { rate: 11025 }],
  ['-V 5', { rate: 8000, channels: 1 }],
  ['--freeformat -b 150', {}],
  ['--freeformat -b 640', { rate: 32000 }],
]) {
  test(`lame ${args} at ${shape.rate ?? 44100} Hz decodes as in mpg123, to the exact length`, async () => {
    const source = music(12_345, shape);
    const input = lame(source, `--resample ${source.rate / 1000} ${args}`);
    const pcm = byMpg123(input);
    assert.equal(pcm.length, source.pcm.length);
    await check(input, pcm);
  });
}

for (const [name, make] of Object.entries({
  'MP3 by ffmpeg': () => ffmpeg(sound, '-f mp3'),
  'MP3 piped from ffmpeg': () => ffmpegPiped(sound, '-q:a 4 -f mp3'),
  'MP3 by Shine': () => ffmpeg(sound, '-c:a libshine -f mp3'),
  'MP3 at 8 kb/s, whose reservoir spans many frames': () => lame(sound, '-b 8 --resample 24 -m j'),
  'layer 2': () => ffmpeg(sound, '-f mp2'),
  'layer 2 in joint stereo with CRC': () =>
    ffmpeg(sound, '-c:a libtwolame -b:a 128k -mode 1 -error_protection 1 -f mp2'),
  'layer 2 of MPEG 2 with CRC': () =>
    ffmpeg(sound, '-c:a libtwolame -b:a 32k -ac 1 -ar 16000 -error_protection 1 -f mp2'),
  // Every subband gets 3 bits a sample and a modest scale factor.
  'layer 1': () =>
    cat(
      ...Array.from({ length: 30 }, (_, i) =>
        cat(
          '\xff\xff\x84\xc0',
          Buffer.alloc(16, 0x22),
          Buffer.alloc(24, 0x55),
          garbage(212, i).map((byte) => byte & 0x55),
        ),
      ),
    ),
  'a single frame': () => mpegFrames(plain)[0],
})) {
  test(`${name} decodes as in mpg123`, async () => {
    const input = make();
    // mpg123 wants to see a second header.
    await check(input, input.length < 500 ? plainExpected.subarray(0, 4608) : byMpg123(input));
  });
}

test('a stereo bound past the last subband of layer 2 is no cause for a message', async () => {
  const stereo = mpegFrames(ffmpeg(sound, '-b:a 96k -f mp2'));
  const input = cat(...stereo.map((frame) => patched(frame, 3, Buffer.of(frame[3] | 0x70))));
  for (const engine of ENGINES) assertClose(ours('mp3dec', [], { input, engine }), byMpg123(cat(...stereo)), 2);
});

test('very short audio keeps its length', async () => {
  for (const frames of [1, 576, 1152, 1153]) assert.equal((await decoded(lame(music(frames)))).length, 4 * frames);
});

const TITLE = id3v2('TIT2', '\0A title');
const FOOTED = cat('ID3\x04\0\x10\0\0\0\x0a', Buffer.alloc(10), '3DI\x04\0\x10\0\0\0\x0a');
const frames = plain.subarray(0, 3000);

for (const [name, dress] of Object.entries({
  'an ID3v2 that holds valid frames': (audio) => cat(id3v2('APIC', frames), audio),
  'an ID3v2 of 20 MB': (audio) => cat(id3v2('APIC', Buffer.alloc(20_000_000, frames)), audio),
  'several ID3v2 tags and padding': (audio) => cat(TITLE, FOOTED, id3v2('APIC', frames), Buffer.alloc(3000), audio),
  'ID3v1, and ID3v2 at the end': (audio) => cat(audio, FOOTED, ID3V1),
  'an extended ID3v1': (audio) => cat(audio, patched(Buffer.alloc(227), 0, 'TAG+'), ID3V1),
  'an APE tag that holds valid frames': (audio) => cat(audio, apeTag(frames), ID3V1),
  'Lyrics3 that holds valid frames': (audio) => cat(audio, lyrics3(frames), ID3V1),
  'junk in front and behind': (audio) => cat(garbage(5000), audio, garbage(5000, 2)),
})) {
  test(`${name}: the same as without`, async () => {
    await check(dress(mp3), expected);
    assertClose(await decoded(dress(plain)), plainExpected, 2);
  });
}

test('on a file, an APE tag with no header is not audio', async () => {
  assertClose(await decoded(cat(plain, apeTag(frames, { hasHeader: false }), lyrics3('la'), ID3V1)), plainExpected, 2);
});

test('joined files are each trimmed', async () => {
  const other = lame(music(7777, { seed: 2 }), '-V 4');
  await check(cat(mp3, other, ID3V1, TITLE, mp3), cat(expected, byMpg123(other), expected));
  await check(cat(mp3, plain), cat(expected, plainExpected));
});

test('joined files that change rate and channels come out in the first format', async () => {
  const parts = [
    mp3,
    lame(music(9000, { rate: 22050, channels: 1 }), '-b 64'),
    lame(music(9000, { channels: 1 })),
    mp3,
  ];
  const alone = eachAlone(parts, 's16c2r44100');
  assert.equal((await alone()).length, 4 * (20_001 + 18_000 + 9000 + 20_001));
  await check(cat(...parts), alone);
});

test('joined free-format files may differ in bitrate', async () => {
  for (const flags of ['', '-t']) {
    const parts = [150, 400, 100].map((kbps) => lame(sound, `${flags} --resample 44.1 --freeformat -b ${kbps}`));
    await check(cat(...parts), eachAlone(parts));
  }
});

test('a stream that switches between mono and stereo decodes as in mpg123', async () => {
  const twin = soundOf(20_000, (frame) => 0.5 * Math.sin(frame / 20));
  const [stereo, mono] = ['s', 'm'].map((mode) => mpegFrames(lame(twin, `-t --nores -m ${mode}`)));
  const input = cat(...stereo.slice(0, 5), ...mono.slice(5));
  await check(input, byMpg123(input, '--stereo'));
});

test('a capture that starts and stops midway gives every whole frame', async () => {
  const all = mpegFrames(plain);
  await check(
    cat(all[3].subarray(100), ...all.slice(4, 15), all[15].subarray(0, 200)),
    byMpg123(cat(...all.slice(4, 15))),
  );
});

test('a file that is cut inside a frame does not cost the next file its start', async () => {
  const all = mpegFrames(plain);
  for (const between of [cat(), TITLE, ID3V1]) {
    const input = cat(...all.slice(0, 9), all[9].subarray(0, 100), between, mp3);
    await check(input, cat(plainExpected.subarray(0, 9 * 4608), expected));
  }
});

test('junk between frames is passed over, and -d says where', async () => {
  const all = mpegFrames(mp3);
  const input = cat(...all.flatMap((frame, i) => (i % 4 === 3 ? [frame, garbage(1 + 97 * i, i)] : [frame])));
  await check(input, expected);
  const { stderr, status } = run('mp3dec', ['-d'], { input });
  assert.equal(status, 0);
  assert.match(stderr, /MPEG 1 layer 3, 44100 Hz, joint stereo, 128 kb\/s/);
  assert.match(stderr, new RegExp(`resync at byte ${cat(...all.slice(0, 4)).length + 292}, after 292 bytes`));
});

test('a stale Xing count loses no audio', async () => {
  const withCount = (count) => patched(mp3, mp3.indexOf('Info') + 8, word(count, 4, true));
  const untrimmed = byMpg123(mp3, '--no-gapless').subarray(4 * 1105);
  for (const count of [5, 1000]) await check(withCount(count), untrimmed);
});

test('a Xing frame alone is no audio', () => check(mpegFrames(mp3)[0], cat()));

test('iTunSMPB trims, in either text encoding', async () => {
  const hex = (value, digits = 8) => value.toString(16).toUpperCase().padStart(digits, '0');
  const padding = plainExpected.length / 4 - 576 - sound.frames;
  const text = ` ${hex(0)} ${hex(576)} ${hex(padding)} ${hex(sound.frames, 16)} ${hex(0)}`;
  await check(cat(id3v2('COMM', `\0engiTunSMPB\0${text}`), plain), expected);
  await check(
    cat(id3v2('COMM', cat('\x01eng', Buffer.from(`\ufeffiTunSMPB\0\ufeff${text}`, 'utf16le'))), plain),
    expected,
  );
});

test('a frame with a bad CRC is silenced and reported, unless --ignore-crc', async () => {
  const sealed = lame(sound, '-p');
  const offset = cat(...mpegFrames(sealed).slice(0, 9)).length;
  const input = flipped(sealed, offset + 4);
  const whole = byMpg123(sealed);
  for (const engine of ENGINES) {
    const result = run('mp3dec', [], { input, engine });
    assertFails(result, 'mp3dec', 1, new RegExp(`bad CRC .* 0:00\\.184 \\(byte ${offset}\\).*--ignore-crc`));
    assert.equal(result.stdout.length, whole.length);
    const [from, to] = [8, 10.5].map((frame) => 4 * (frame * 1152 - 1105));
    assertClose(result.stdout.subarray(0, from), whole.subarray(0, from), 2);
    assertClose(result.stdout.subarray(to), whole.subarray(to), 2);
    assert.ok(!result.stdout.subarray(from, to).equals(whole.subarray(from, to)));
    assertClose(ours('mp3dec', ['--ignore-crc'], { input, engine }), whole, 2);
  }
});

test('a frame whose side information is absurd costs no time, and little else', async () => {
  const all = mpegFrames(plain);
  const input = cat(...all.slice(0, 8), patched(all[8], 6, Buffer.alloc(30, 0xff)), ...all.slice(9));
  for (const engine of ENGINES) {
    const { pcm, failure } = await decode(input, { engine });
    assert.deepEqual([failure, pcm.length], [undefined, plainExpected.length]);
    assertClose(pcm.subarray(12 * 4608), plainExpected.subarray(12 * 4608), 2, engine);
  }
});

test('anydec reads ADF, with a tag or without', async () => {
  for (const tag of [cat(), TITLE]) await assertDecodes('anydec', adf(cat(tag, mp3)), expected, { lsb: 2 });
  assertSame(await decoded(adf(cat(garbage(700), mp3))), await decoded(mp3));
});

test('raw PCM, garbage and a tag alone are not MPEG audio', async () => {
  const quiet = (peak) => soundOf(50_000, (frame, channel) => (peak / 32767) * Math.sin(frame / (30 + channel))).pcm;
  for (const input of [music(50_000).pcm, quiet(2), quiet(20), quiet(300), garbage(400_000), TITLE, ID3V1]) {
    await assertRefuses('mp3dec', input, /not MPEG audio/);
  }
});
