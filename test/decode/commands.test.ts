// What the decoding commands share: operands, options, messages and statuses.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { test } from 'node:test';
import { sourceOf } from '../../dist/lib/io/source';
import { assertFails, environment, ourPath, ours, run, scratchFile, shell, theirs } from '../support/run';
import { until } from '../support/sound';
import { assertClose, assertRefuses, assertSame, decode, decoded } from './decoding';
import {
  adf,
  bySox,
  cat,
  ffmpeg,
  flac,
  flipped,
  garbage,
  lame,
  music,
  oggenc,
  opusenc,
  patched,
  sox,
  word,
} from './inputs';

const sound = music(30_000);
const mp3 = lame(sound);
const FILES = [
  { tool: 'wavdec', name: 'WAV', bytes: sound.wav },
  { tool: 'sundec', name: 'Sun audio', bytes: sox(sound, '-t au') },
  { tool: 'aiffdec', name: 'AIFF', bytes: sox(sound, '-t aiff') },
  { tool: 'mp3dec', name: 'MPEG audio', bytes: mp3 },
  { tool: 'anydec', name: 'ADF', bytes: adf(mp3) },
  { tool: 'flacdec', name: 'FLAC', bytes: flac(sound) },
  { tool: 'flacdec', name: 'Ogg FLAC', bytes: flac(sound, '--ogg -b 1152') },
  { tool: 'oggdec', name: 'Ogg Vorbis', bytes: ffmpeg(sound, '-c:a libvorbis -page_duration 50000 -f ogg') },
  { tool: 'opusdec', name: 'Ogg Opus', bytes: opusenc(sound, '--max-delay 40') },
];
const TOOLS = [...new Set(FILES.map(({ tool }) => tool))];
const bytesOf = (wanted) => FILES.find(({ name }) => name === wanted).bytes;

test('anydec decodes files of every format in turn, by their content', async () => {
  const alone = [];
  for (const { tool, bytes } of FILES) alone.push(await decoded(bytes, { tool, output: 's16c2r44100' }));
  for (const pcm of alone) assert.equal(pcm.length, sound.pcm.length);
  assertSame(
    ours(
      'anydec',
      FILES.map(({ bytes }) => scratchFile(bytes, '.txt')),
    ),
    cat(...alone),
  );
});

test('every format gives the same bytes when all of it is read a byte at a time', async () => {
  for (const { name, bytes } of FILES) {
    const input = bytes.subarray(0, 12_000);
    const source = sourceOf(Array.from(input, (byte) => Buffer.of(byte)));
    assert.deepEqual(await decode(undefined, { source }), await decode(input), name);
  }
});

test("another format's file is refused with the name of its tool", async () => {
  for (const tool of TOOLS.filter((name) => name !== 'anydec')) {
    for (const other of FILES.filter((file) => file.tool !== tool)) {
      await assertRefuses(tool, other.bytes, new RegExp(`^this is ${other.name}, not .*; use ${other.tool}$`));
    }
  }
  assertFails(run('mp3dec', [], { input: bytesOf('FLAC') }), 'mp3dec', 1, /this is FLAC, not MPEG audio; use flacdec/);
});

test('formats that we lack are refused by name', async () => {
  for (const [magic, name] of [
    ['MThd\0\0\0\x06', /is MIDI, which/],
    ['ADIF', /is AAC in ADIF, which/],
    ['OFR \x0f\0\0\0', /is OptimFROG, which/],
    ['Extended Module: ', /is a tracker module, which/],
    ['ea3\x03\0\0\0\0\0\0EA3\x01\0\x60\0\x01', /DRM|use anydec/],
  ]) {
    const input = Buffer.concat([Buffer.from(magic, 'latin1')], 9000);
    for (const tool of ['anydec', 'mp3dec']) await assertRefuses(tool, input, name);
  }
});

test('mp3dec names the decoder for formats whose bytes may look like MPEG frames', async () => {
  for (const [args, message] of [
    ['-f ipod', /is MP4 AAC, .* use aacdec/],
    ['-f adts', /AAC, .* use aacdec/],
    ['-f ac3', /is AC-3, .* use anydec/],
    ['-f mpegts -c:a aac', /is MPEG-TS AAC, .* use aacdec/],
    ['-f matroska -c:a flac', /FLAC, .* use flacdec/],
    ['-f wv', /is WavPack, .* use anydec/],
    ['-f caf', /is CAF PCM, .* use anydec/],
    ['-f w64', /is Wave64, .* use wavdec/],
    ['-f ogg -c:a libspeex', /is Ogg Speex, .* use spxdec/],
  ]) {
    await assertRefuses('mp3dec', ffmpeg(music(9000), args), message);
  }
});

test('empty input and garbage are status 1, with no output', () => {
  for (const tool of TOOLS) {
    for (const [input, pattern] of [
      [cat(), /empty/],
      [garbage(20_000), /this is not/],
    ]) {
      const result = run(tool, ['-w'], { input });
      assertFails(result, tool, 1, pattern);
      assert.equal(result.stdout.length, 0);
    }
  }
});

test('a bad file is named, and the others are still decoded', () => {
  const good = scratchFile(sound.wav);
  const slow = scratchFile(patched(sound.wav, 24, word(1)));
  const cut = scratchFile(sound.wav.subarray(0, 444));
  const { status, stdout, stderr } = run('wavdec', [good, `${good}\n.none`, '-', slow, cut, '/', good], {
    input: sound.wav,
  });
  assertSame(stdout, cat(sound.pcm, sound.pcm, sound.pcm.subarray(0, 400), sound.pcm));
  const lines = stderr.trimEnd().split('\n');
  assert.equal(lines.length, 4);
  assert.equal(lines[0], `wavdec: ${good}\\n.none: cannot open: no such file or directory`);
  assert.match(lines[1], new RegExp(`^wavdec: ${slow}: .*\\b1\\b.*44100`));
  assert.match(lines[2], new RegExp(`^wavdec: ${cut}: cut short`));
  assert.match(lines[3], /^wavdec: \/: .*directory/);
  assert.equal(status, 1);
});

test('the output is s16c2r44100, or the source as changed by -o', () => {
  const mono = music(4800, { channels: 1, rate: 48000, bits: 24 });
  const input = flac(mono);
  assert.equal(ours('flacdec', [], { input }).length, 4410 * 4);
  assert.equal(ours('flacdec', ['-o', 'r24000'], { input }).length, 2400 * 3);
  assertSame(ours('flacdec', ['-oS32'], { input }), bySox(mono.wav, 'wav').swap32());
});

test("-w writes a WAV in the source's own format, as changed by -o", () => {
  const source = music(2001, { channels: 6, rate: 96000, bits: 24 });
  const describe = (wav) => ['-c', '-r', '-b'].map((flag) => Number(theirs('sox', ['--i', flag, scratchFile(wav)])));
  for (const to of ['file', 'pipe']) {
    const wav = ours('flacdec', ['-w'], { input: flac(source), to });
    assert.deepEqual(describe(wav), [6, 96000, 24]);
    assertSame(bySox(wav, 'wav', 's24'), source.pcm);
  }
  assert.deepEqual(describe(ours('flacdec', ['-wo', 'c2s16'], { input: flac(source) })), [2, 96000, 16]);
  assert.deepEqual(describe(ours('opusdec', ['-w'], { input: bytesOf('Ogg Opus') })), [2, 48000, 16]);
});

test('-w finishes its header though an input is damaged, and later inputs take the first format', () => {
  const damaged = scratchFile(flipped(bytesOf('FLAC'), 20_000));
  const result = run('anydec', ['-w', damaged, scratchFile(oggenc(music(8000, { rate: 8000, channels: 1 })))], {
    to: 'file',
  });
  assertFails(result, 'anydec', 1, /damage at/);
  assert.equal(Number(theirs('sox', ['--i', '-s', scratchFile(result.stdout)])), sound.frames + 44100);
});

test('lossy audio reaches a wider output with more than 16 bits', async () => {
  for (const name of ['MPEG audio', 'Ogg Vorbis', 'Ogg Opus']) {
    const wide = await decoded(bytesOf(name), { output: 's32' });
    assert.ok(wide.some((byte, i) => i % 4 === 1 && byte !== 0));
    assertClose(
      wide.filter((_, i) => i % 4 >= 2),
      await decoded(bytesOf(name)),
      1,
    );
  }
});

test('bad usage is status 2', () => {
  for (const args of [['-s', '-1'], ['-s', '1:60'], ['-s'], ['-o', 's33'], ['-d']]) {
    assertFails(run('flacdec', args), 'flacdec', 2, /./);
  }
});

test('a closed stdout is status 141, in silence', () => {
  const path = scratchFile(bytesOf('FLAC'));
  const { status, stderr } = shell(`flacdec ${`${path} `.repeat(20)} | head -c 1 >/dev/null`);
  assert.deepEqual([status, stderr], [141, '']);
});

test('a file on stdin begins at its offset, for a seek too', () => {
  const path = scratchFile(cat(garbage(1000), bytesOf('FLAC')));
  const { stdout } = shell(`{ dd bs=1000 count=1 of=/dev/null; flacdec -s 0.5; } <${path}`);
  assertSame(stdout, sound.pcm.subarray(22050 * 4));
});

FILES.forEach(({ tool, name, bytes }, index) => {
  test(`live ${name} is heard while its input is still open`, async (t) => {
    const engine = index % 2 ? 'native' : 'portable';
    const child = spawn(ourPath(tool), ['-o', 's16'], {
      env: environment({ AUDIO9_THREADS: 2, AUDIO9_ENGINE: engine }),
    });
    t.after(() => child.kill());
    const heard = [];
    child.stdout.on('data', (chunk) => heard.push(chunk));
    const expected = await decoded(bytes, { engine, output: 's16' });
    const sent = Math.floor(bytes.length * 0.75);
    child.stdin.write(bytes.subarray(0, sent));
    await until('half of the audio is out', () => cat(...heard).length >= expected.length / 2);
    child.stdin.end(bytes.subarray(sent));
    assert.deepEqual(await once(child, 'close'), [0, null]);
    assertSame(cat(...heard), expected);
  });
});

test('absurd claims in a header are refused', async () => {
  const [au, aiff] = [bytesOf('Sun audio'), bytesOf('AIFF')];
  const common = aiff.indexOf('COMM') + 8;
  for (const [input, pattern] of [
    [patched(sound.wav, 22, word(0, 2)), /no channels/],
    [patched(sound.wav, 22, word(65535, 2)), /65535 channels; the limit is 64/],
    [patched(sound.wav, 24, word(0)), /rate of 0 Hz/],
    [patched(sound.wav, 24, word(-1)), /4294967295 Hz; the limit is 1048575/],
    [patched(sound.wav, 34, word(999, 2)), /999 bits/],
    [patched(sound.wav, 16, word(-2)), /over the limit of 64 MiB/],
    [patched(au, 16, word(-1)), /Hz; the limit/],
    [patched(au, 20, word(2 ** 31, 4, true)), /channels; the limit/],
    [patched(aiff, common + 8, '\x7f\xfe'), /Hz; the limit/],
    [patched(aiff, common + 8, '\xc0'), /rate of -44100 Hz/],
    [patched(aiff, common + 6, '\0\0'), /0 bits/],
  ]) {
    assert.match((await decode(input)).failure, pattern);
  }
});
