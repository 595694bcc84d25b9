// The formats that are handed to ffmpeg.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { spawn } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { describe } from '../../dist/lib/media/describe';
import { assertFails, environment, ourPath, ours, run, scratch, scratchFile, shell, theirs } from '../support/run';
import { assertClose, assertRefuses, assertSame, decode, decoded, fileOf } from './decoding';
import { apeTag, byFfmpeg, cat, ffmpeg, garbage, ID3V1, id3v2, music, patched, word } from './inputs';

const RATE = 44100;
const sound = music(3 * RATE + 11);
const surround = music(20_000, { channels: 6, bits: 24, rate: 48000 });
const long = (value) => cat(word(value), word(0));

function wavpack({ wav }, ...args) {
  const path = scratchFile('', '.wv');
  theirs('wavpack', ['-qy', ...args, scratchFile(wav, '.wav'), '-o', path]);
  return readFileSync(path);
}

/** Sound with moving pictures. The options that follow `-i` begin with a second input. */
const film = (args) => ffmpeg(sound, `-f lavfi -i testsrc=d=3:s=32x32:r=25 ${args}`);

function dsf(frames) {
  const format = cat(
    'fmt ',
    long(52),
    ...[1, 0, 2, 2, 2_822_400, 1].map((value) => word(value)),
    long(8 * frames),
    long(4096),
  );
  return cat('DSD ', long(28), long(92 + 8192), long(0), format, 'data', long(12 + 8192), garbage(8192));
}

const wv = wavpack(sound, '--blocksize=22050');
const tta = ffmpeg(sound, '-f tta');
const wma = ffmpeg(sound, '-c:a wmav2 -f asf');

for (const [name, make, hasVideo = false] of [
  ['WMA 1', () => ffmpeg(sound, '-c:a wmav1 -f asf')],
  ['WMA 2', () => film('-c:a wmav2 -f asf'), true],
  ['WavPack', () => wv],
  ['TTA', () => tta],
  ['DSD', () => dsf(3000)],
  ['DTS', () => ffmpeg(surround, '-strict -2 -f dts')],
  ['AVI MPEG audio', () => film('-f avi'), true],
  ['FLV AAC', () => film('-c:a aac -f flv'), true],
  ['MPEG-PS AC-3', () => ffmpeg(surround, '-c:a ac3 -f vob')],
  ['MPEG-TS MPEG audio', () => film('-mpegts_m2ts_mode 1 -f mpegts'), true],
]) {
  test(`${name} is as ffmpeg decodes it, and is described`, async () => {
    const file = make();
    const expected = byFfmpeg(file, 's16le');
    const pcm = await decoded(file, { output: 's16', reads: 65536 });
    assertClose(pcm, expected, name === 'DSD' ? 1 : 0);
    assertSame(await decoded(file, { output: 's16' }), pcm);
    const found = await describe(fileOf(file));
    assert.deepEqual([found.name, found.hasVideo], [name, hasVideo]);
    assert.ok(Math.abs(found.seconds - expected.length / 2 / found.format.channels / found.format.rate) < 0.1);
    await assertRefuses('anydec', file, /^[A-Z].* needs ffmpeg: install ffmpeg .*AUDIO9_ENGINE$/, {
      engine: 'portable',
    });
  });
}

test('lossless files keep their width and speakers, with tags at both ends', async () => {
  for (const each of [surround, music(5000, { bits: 8 }), music(5000, { bits: 32 })]) {
    const { pcm, format } = await decode(cat(id3v2('TIT2', '\0a'), wavpack(each), apeTag(cat('b')), ID3V1));
    assert.deepEqual([format.bits, format.channels, format.channelMask], [each.bits, each.channels, undefined]);
    assertSame(pcm, each.pcm);
  }
});

test('-s and -t are exact', async () => {
  for (const file of [wv, tta, wma]) {
    const expected = (await decoded(file)).subarray(4 * 2.1 * RATE, 4 * 2.6 * RATE);
    const { status, stdout } = run('anydec', ['-s', 2.1, '-t', 0.5], { input: file, from: 'file' });
    assert.equal(status, 0);
    assertSame(stdout, expected);
  }
  assert.equal((await decoded(wv, { startSeconds: 60 })).length, 0);
});

test("a file on stdin begins at the descriptor's offset", () => {
  const { stdout, stderr } = shell('head -c 5 >/dev/null; anydec', { input: cat('12345', tta), from: 'file' });
  assert.equal(stderr, '');
  assertSame(stdout, sound.pcm);
});

test('a decoder goes by codec, and --track picks among several', () => {
  const input = ffmpeg(sound, '-map 0 -map 0 -c:a:0 mp2 -c:a:1 wmav2 -f avi');
  const result = run('wmadec', [], { input });
  assert.equal(result.stderr, 'wmadec: reading audio track 2 of 2; --track picks another\n');
  assertSame(
    result.stdout,
    theirs('ffmpeg', ['-v', 'error', '-i', scratchFile(input), '-map', '0:1', '-f', 's16le', '-']),
  );
  assertSame(ours('mp3dec', ['--track', 1], { input }), byFfmpeg(input, 's16le'));
  assertFails(run('anydec', ['--track', 3], { input }), 'anydec', 1, /no audio track 3/);
  assertFails(run('wmadec', [], { input: wv }), 'wmadec', 1, /this is WavPack, not WMA; use anydec/);
});

test('a damaged block becomes silence, and fails only a decoding that reaches it', async () => {
  const input = patched(wv, wv.length >> 2, garbage(100));
  const expected = Buffer.from(sound.pcm).fill(0, 4 * 22050, 4 * 44100);
  const result = run('anydec', [], { input });
  assertFails(result, 'anydec', 1, /damaged WavPack \(ffmpeg: /);
  assertSame(result.stdout, expected);
  assert.match((await decode(input, { endSeconds: 1.5 })).failure, /damaged WavPack/);
  assertSame(await decoded(input, { startSeconds: 2.5 }), sound.pcm.subarray(4 * 2.5 * RATE));
});

test('a cut file gives what it holds, and one line', async () => {
  for (const file of [wv, tta, wma, film('-f avi')]) {
    const { pcm, failure } = await decode(file.subarray(0, file.length * 0.8));
    assert.match(failure, /^cut short at 0:02/);
    assertSame(pcm.subarray(0, 8 * RATE), byFfmpeg(file, 's16le').subarray(0, 8 * RATE));
  }
  await assertRefuses('anydec', wma.subarray(0, 100), /header is damaged or cut short/);
});

test('a file that states its size may have another appended', async () => {
  const avi = ffmpeg(sound, '-c:a pcm_s16le -f avi');
  assertSame(
    await decoded(cat(tta, avi, avi, wma, sound.wav)),
    cat(sound.pcm, sound.pcm, sound.pcm, byFfmpeg(wma, 's16le'), sound.pcm),
  );
});

test('DRM is named', () => {
  const codecList = wma.indexOf(Buffer.from('4052d1861d31d011', 'hex'));
  const input = patched(wma, codecList, Buffer.from('fbb3112223bdd211b4b700a0c955fc6e', 'hex'));
  assertFails(run('wmadec', [], { input }), 'wmadec', 1, /DRM/);
});

test('without ffmpeg, one line names the format and the package', () => {
  const folder = join(scratch, 'node-alone');
  mkdirSync(folder);
  symlinkSync(process.execPath, join(folder, 'node'));
  assertFails(
    run('wmadec', [], { input: wma, env: { PATH: folder } }),
    'wmadec',
    1,
    /WMA.* needs ffmpeg: install ffmpeg/,
  );
});

test('a playlist behind a magic number leads to no other file', async () => {
  const list = `ffconcat version 1.0\nfile ${scratchFile(sound.wav, '.wav')}\n`;
  await assertRefuses('anydec', cat('tBaK\n', list), /TAK/);
});

test("ASF's tags and cover have the usual names, and WavPack's are read too", async () => {
  const path = scratchFile(wma, '.wma');
  const cover = theirs('ffmpeg', '-v error -f lavfi -i testsrc=s=8x8 -frames 1 -c png -f image2pipe -'.split(' '));
  const script = `
import struct, sys
from mutagen.asf import ASF, ASFByteArrayAttribute
file, data = ASF(sys.argv[1]), sys.stdin.buffer.read()
file.clear()
file.update({'Title': 'T\\u00fc', 'WM/Year': '1999', 'WM/TrackNumber': '3', 'WM/Track': '2', 'MusicBrainz/Album Id': 'x', 'IsVBR': '1'})
file['WM/Picture'] = ASFByteArrayAttribute(struct.pack('<bI', 4, len(data)) + 'image/png\\0back\\0'.encode('utf-16le') + data)
file.save()`;
  theirs('python3', ['-c', script, path], { input: cover });
  const { tags, hasVideo } = await describe(fileOf(readFileSync(path)));
  assert.deepEqual(Object.fromEntries(tags.fields), {
    TITLE: 'Tü',
    DATE: '1999',
    TRACKNUMBER: '3',
    MUSICBRAINZ_ALBUMID: 'x',
  });
  assert.deepEqual(tags.pictures, [{ type: 4, mimeType: 'image/png', description: 'back', data: cover }]);
  assert.equal(hasVideo, false);
  assert.deepEqual((await describe(fileOf(wavpack(sound, '-w', 'Artist=A')))).tags.fields, [['ARTIST', 'A']]);
});

test('a live transport stream is heard before it ends', async () => {
  const child = spawn(ourPath('anydec'), [], { env: environment() });
  child.stdin.write(ffmpeg(music(12 * RATE), '-f mpegts'));
  await once(child.stdout, 'data');
  child.stdin.end();
  child.stdout.resume();
  assert.deepEqual(await once(child, 'close'), [0, null]);
});
