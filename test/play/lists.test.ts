import assert from 'node:assert/strict';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { sourceOf } from '../../dist/lib/io/source';
import { isPlaylist } from '../../dist/lib/library/playlist';
import { theirs } from '../support/run';
import { noise } from '../support/sound';
import { assertPlayed, blip, blips, encoded, folderOf, play, startPlayer, wav } from './setting';

const NAMES = ['01 Café.wav', 'Disc 2/It’s 100%.wav', '../other/c.wav'];
const root = folderOf({ [`album/${NAMES[0]}`]: 1, [`album/${NAMES[1]}`]: 2, 'other/c.wav': 3 });
const album = join(root, 'album');

const m3u = (names = NAMES) => `#EXTM3U\n${names.map((name, i) => `#EXTINF:1,Né, ${i}\n${name}\n`).join('')}`;
const pls = (names = NAMES) =>
  `[playlist]\n${names.map((name, i) => `File${i + 1}=${name}\nTitle${i + 1}=Né, ${i}\n`).join('')}Version=2\n`;

/** Each takes the maker of a clean list. */
const SAVINGS = {
  clean: (list) => list(),
  CRLF: (list) => list().replaceAll('\n', '\r\n'),
  CR: (list) => list().replaceAll('\n', '\r'),
  'no last newline': (list) => list().replace('Version=2\n', '').trimEnd(),
  BOM: (list) => `\ufeff${list()}`,
  'UTF-16': (list) => Buffer.from(`\ufeff${list()}`, 'utf16le'),
  'UTF-16, big-endian with no BOM': (list) => Buffer.from(list(), 'utf16le').swap16(),
  'Windows-1252': (list) => Buffer.from(list().replace('’', '\x92'), 'latin1'),
  'blanks and comments': (list) => `\n# mine\n${list().replaceAll('\n', ' \t\n\n#old.wav\n  ')}\x1a`,
  backslashes: (list) => list(NAMES.map((name) => `.\\${name.replaceAll('/', '\\')}`)),
  quotes: (list) => list(NAMES.map((name) => `"${name}"`)),
  'another case': (list) => list(NAMES.map((name) => name.toUpperCase())),
  'decomposed accents': (list) => list(NAMES.map((name) => name.normalize('NFD'))),
  'percent escapes': (list) => list(NAMES.map((name) => encodeURI(name))),
  'full paths': (list) => list(NAMES.map((name) => join(album, name))),
  'home paths': (list) => list(NAMES.map((name) => `~/album/${name}`)),
  'file URLs': (list) => list(NAMES.map((name) => pathToFileURL(join(album, name)).href)),
};

describe('a playlist plays as a clean one does', { concurrency: 2 }, () => {
  for (const [how, save] of Object.entries(SAVINGS)) {
    test(how, async () => {
      const paths = Object.entries({ m3u, pls }).map(([extension, list]) => {
        writeFileSync(join(album, `${how}.${extension}`), save(list));
        return join('album', `${how}.${extension}`);
      });
      const result = await play(paths, { cwd: root, env: { HOME: root } });
      assertPlayed(result, blips(1, 2, 3, 1, 2, 3));
      assert.deepEqual(
        result.lines.filter((line) => line.startsWith('title')),
        [0, 1, 2, 0, 1, 2].map((i) => `title: Né, ${i}`),
      );
    });
  }
});

test('a playlist is known by its content, and audio by its own', async () => {
  const cwd = folderOf({ 'a.wav': 1, x: '#EXTM3U\na.wav', y: '[Playlist]\nFile1=a.wav', z: 'a.wav\n', 'b.m3u': 2 });
  assertPlayed(await play(['x', 'y', 'z', 'b.m3u', '-'], { cwd, input: './a.wav\nx\n' }), blips(1, 1, 1, 2, 1, 1));
});

test('no audio is taken for a playlist, or for other text, whatever its tags say', async () => {
  const comment = 'comment=\n<html>\nTRACK 01 AUDIO\n'.padEnd(2000, 'x');
  for (const format of ['mp3', 'flac', 'ogg', 'opus', 'wav', 'aiff', 'au']) {
    const file = encoded(wav(noise(0.1)), format, '-metadata', comment);
    assert.equal(await isPlaylist(sourceOf([file]), 'a'), false, format);
  }
  const mp3 = encoded(wav(noise(1)), 'mp3', '-id3v2_version', 0, '-write_xing', 0);
  const joinedMidway = async (at) => !(await isPlaylist(sourceOf([mp3.subarray(at)]), 'listen.m3u'));
  await fc.assert(fc.asyncProperty(fc.nat(mp3.length - 1024), joinedMidway), { seed: 1 });
});

test('PLS goes by its numbers, in any case and spacing, and not by its count', async () => {
  const list = '; mine\n[playlist]\nNumberOfEntries=1\nfile10 = c.wav\nFILE2=b.wav\nLength2=-1\nFile1=a.wav\nFile3=\n';
  const cwd = folderOf({ 'a.wav': 1, 'b.wav': 2, 'c.wav': 3, 'twice.pls': list + list });
  assertPlayed(await play(['twice.pls'], { cwd }), blips(1, 2, 3, 1, 2, 3));
});

test('a name is taken as it stands before it is forgiven anything', async () => {
  const names = ['a\\b.wav', 'a/b.wav', 'a%20b.wav', 'a b.wav', 'A B.wav', '#1 hit.wav', '-', 'x:y.wav'];
  const files = Object.fromEntries(names.map((name, i) => [name, i + 1]));
  const cwd = folderOf({ ...files, 'l.m3u': [...names, 'A b.wav'].join('\n') });
  assertPlayed(await play(['l.m3u'], { cwd }), blips(1, 2, 3, 4, 5, 6, 7, 8), [
    'l.m3u:9: A b.wav: cannot open: no such file or directory',
  ]);
});

test('names on the disk that are not UTF-8 are found from a list and in a directory', async () => {
  const cwd = folderOf({ 'l.m3u': Buffer.from('é.wav', 'latin1') });
  writeFileSync(Buffer.from(join(cwd, 'é.wav'), 'latin1'), wav(blip(1)));
  const result = await play(['l.m3u', '.'], { cwd });
  assertPlayed(result, blips(1, 1));
  assert.deepEqual(result.lines, ['playing: é.wav', 'playing: ./é.wav']);
});

test('what cannot be played gets a message that names the cause', async () => {
  const files = {
    'bad.m3u': 'gone.wav\r\nC:\\Music\\a.wav\r\nrtsp://127.0.0.1/a\r\nhttp://\r\na.wav\r\n',
    'empty.m3u': '',
    'huge.m3u': '\n'.repeat(500_001),
    'comments.pls': '[playlist]\n; nothing\n',
    'hls.m3u8': '#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXT-X-ENDLIST\n',
    'page.m3u': '<!DOCTYPE html>\n<title>Sign in</title>',
    'l.xspf': '<?xml version="1.0"?>\n<playlist version="1" xmlns="http://xspf.org/ns/0/">',
    'a.cue': 'FILE "a.wav" WAVE\n  TRACK 01 AUDIO\n',
  };
  assertPlayed(await play(Object.keys(files), { cwd: folderOf({ ...files, 'a.wav': 1 }) }), blip(1), [
    'bad.m3u:1: gone.wav: cannot open: no such file or directory',
    'bad.m3u:2: C:\\Music\\a.wav: this is a path on a Windows machine; save the playlist with relative paths',
    'bad.m3u:3: rtsp://127.0.0.1/a: only http and https URLs can be played, not rtsp',
    'bad.m3u:4: http://: this is not a valid URL',
    'empty.m3u: the playlist is empty',
    'huge.m3u: the playlist is over the limit of 500000 lines',
    'comments.pls: the playlist is empty',
    'hls.m3u8: the HLS playlist has no segments',
    'page.m3u: this is a web page, not audio or a playlist',
    'l.xspf: this is an XSPF playlist; save it as M3U or PLS',
    'a.cue: this is a cue sheet; play the audio file that it names',
  ]);
});

test('a playlist that includes itself ends, by any name and through others', async () => {
  const cwd = folderOf({
    'a.wav': 1,
    'b.wav': 2,
    'l.m3u': 'a.wav\nl.m3u\nlink.m3u\nsub/m.pls\nsub/m.pls\n',
    'sub/m.pls': '[playlist]\nFile1=../l.m3u\nFile2=../b.wav\n',
  });
  symlinkSync('l.m3u', join(cwd, 'link.m3u'));
  const where = ['l.m3u:2: l.m3u', 'l.m3u:3: link.m3u', 'sub/m.pls:2: ../l.m3u', 'sub/m.pls:2: ../l.m3u'];
  const failures = where.map((place) => `${place}: the playlist includes itself`);
  assertPlayed(await play(['l.m3u'], { cwd }), blips(1, 2, 2), failures);
});

test('a directory plays in natural order, without what is not music', async () => {
  const order = ['1 a.wav', '02 b.WAV', '10 c.wav', 'cd 9/x.wav', 'CD 10/x.wav', 'é.wav', 'f.wav', 'F 2.wav'];
  const rest = { 'all.m3u': '1 a.wav', 'cover.jpg': 'x', '._f.wav': 'x', '.git/x.wav': 99, 'scans/1.png': 'x' };
  const cwd = folderOf({ ...Object.fromEntries(order.map((name, i) => [name, i + 1]).reverse()), ...rest });
  symlinkSync('..', join(cwd, 'cd 9/loop'));
  theirs('mkfifo', [join(cwd, 'pipe.wav')]);
  const result = await play([`${cwd}/`]);
  assertPlayed(result, blips(1, 2, 3, 4, 5, 6, 7, 8));
  assert.deepEqual(
    result.lines,
    order.map((name) => `playing: ${cwd}/${name}`),
  );
});

test('WebM and MP4 play from a directory if they have no video, and from a list in any case', async () => {
  const video = ['-f', 'lavfi', '-i', 'color=s=32x32:d=0.04', '-c:a', 'alac'];
  const cwd = folderOf({
    'd/1.webm': encoded(wav(blip(1)), 'mka', '-c:a', 'flac'),
    'd/2.mp4': encoded(wav(blip(2)), 'mp4', '-c:a', 'alac'),
    'd/3.mkv': encoded(wav(blip(3)), 'mkv', ...video),
    'd/4.ts': 'export {};',
    'd/5.mp4': encoded(wav(blip(5)), 'mp4', ...video, '-an'),
  });
  assertPlayed(await play(['d', '-'], { cwd, input: 'd/3.mkv\n' }), blips(1, 2, 3));
});

test('a directory tells of music that it cannot play, and of having none', async () => {
  const cwd = folderOf({ 'd/a.oma': 'x', 'd/c.wav': 1, 'd/d.webm': '', 'none/cover.jpg': 'x' });
  symlinkSync('gone', join(cwd, 'd/b.wav'));
  assertPlayed(await play(['d', 'none'], { cwd }), blip(1), [
    'd/a.oma: this is not audio in any format that audio9 knows',
    'd/b.wav: cannot open: no such file or directory',
    'd/d.webm: the input is empty',
    'none: the directory holds no audio files',
  ]);
});

test('a FIFO is played when its writer comes', async () => {
  const cwd = folderOf({ 'a.wav': 1 });
  theirs('mkfifo', [join(cwd, 'pipe')]);
  const player = startPlayer(['a.wav', 'pipe'], { cwd });
  writeFileSync(join(cwd, 'pipe'), wav(blip(2)));
  assertPlayed(await player.ended, blips(1, 2));
});

test('hundreds of tracks need only a few descriptors', async () => {
  const cwd = folderOf({ 'a.wav': wav(blip(1).subarray(0, 4)), 'l.m3u': 'a.wav\n'.repeat(300) });
  const player = startPlayer([], { cwd });
  theirs('prlimit', ['--pid', player.pid, '--nofile=64:64']);
  player.stdin.end('l.m3u\n');
  assertPlayed(await player.ended, Buffer.concat(Array(300).fill(blip(1).subarray(0, 4))));
});
