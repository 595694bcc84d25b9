// HLS as ffmpeg makes it. Segments must sound as the stream that they were cut from does, to the bit.

import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { parseHls } from '../../dist/lib/library/hls-playlist';
import { cat, id3v2 } from '../decode/inputs';
import { ENGINES, ours, scratchFile, theirs } from '../support/run';
import { FRAME_BYTES, noise, RATE, until } from '../support/sound';
import { assertPlayed, blips, encoded, failuresOf, folderOf, play, redirect, serve, startPlayer, wav } from './setting';

const SOUND = noise(0.6, { peak: 9000 });
const MP3 = encoded(wav(SOUND), 'mp3', '-write_xing', '0');
const WHOLE = {
  mp3: scratchFile(MP3, '.mp3'),
  aac: scratchFile(encoded(wav(SOUND), 'aac'), '.aac'),
  m4a: scratchFile(encoded(wav(SOUND), 'm4a', '-use_editlist', '0'), '.m4a'),
};
const decoded = (path, options = {}) => ours('anydec', [path], options);

const HLS = '-f hls -hls_time 0.15 -hls_list_size 0';
const SEGMENT = '-f segment -segment_time 0.15 -segment_list i.m3u8';
const KEYS = { 'key.bin': '0123456789abcdef', 'key.info': 'key.bin\nkey.bin\n' };

/** Cuts a file up with no new encoding, and returns the folder. */
function cut(path, words) {
  const cwd = folderOf(KEYS);
  theirs('ffmpeg', ['-v', 'error', '-i', path, ...`-c:a copy ${words}`.split(' ')], { cwd });
  return cwd;
}

const filesOf = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [`/${name}`, readFileSync(join(folder, name))]));

const list = (...lines) => ['#EXTM3U', '#EXT-X-TARGETDURATION:1', ...lines, ''].join('\n');
const segments = (...names) => names.map((name) => `#EXTINF:1,\n${name}`);
const finished = (...lines) => list(...lines, '#EXT-X-ENDLIST');

/** The segments 0 to 9, each a WAV of its blip. */
const BLIPS = Object.fromEntries(Array.from({ length: 10 }, (_, number) => [`/${number}`, number]));

const PACKAGINGS = [
  ['MP3 in a transport stream', 'mp3', `${HLS} i.m3u8`],
  ['AAC in a transport stream', 'aac', `${HLS} i.m3u8`],
  ['byte ranges of one transport stream', 'mp3', `${HLS} -hls_flags single_file i.m3u8`],
  ['AES-128', 'mp3', `${HLS} -hls_key_info_file key.info i.m3u8`],
  ['bare ADTS', 'aac', `${SEGMENT} s%d.aac`],
  ['bare MP3', 'mp3', `${SEGMENT} -segment_format_options write_xing=0 s%d.mp3`],
  ['bare MP3 with a Xing frame in each segment', 'mp3', `${SEGMENT} s%d.mp3`],
  ['fragmented MP4', 'm4a', `${HLS} -hls_segment_type fmp4 i.m3u8`],
  ['byte ranges of one fragmented MP4', 'm4a', `${HLS} -hls_segment_type fmp4 -hls_flags single_file i.m3u8`],
];

describe('segments join with no gap, from a server and from a folder', { concurrency: 2 }, () => {
  for (const [index, [name, format, words]] of PACKAGINGS.entries()) {
    test(name, async (t) => {
      const engine = ENGINES[index % 2];
      const cwd = cut(WHOLE[format], words);
      assert.ok(readFileSync(join(cwd, 'i.m3u8'), 'utf8').match(/#EXTINF/g).length >= 4);
      const url = await serve(t, filesOf(cwd));
      const sound = decoded(WHOLE[format], { engine });
      const result = await play([`${url}/i.m3u8`, 'i.m3u8'], { cwd, env: { AUDIO9_ENGINE: engine } });
      assertPlayed(result, cat(sound, sound));
    });
  }
});

test('segments may begin with ID3 tags, be cut anywhere, or be whole MP3 files', async (t) => {
  const stamp = id3v2('PRIV', 'com.apple.streaming.transportStreamTimestamp\0\0\0\0\0\0\0\0\x01');
  const stream = readFileSync(join(cut(WHOLE.mp3, 'all.ts'), 'all.ts'));
  const file = encoded(wav(noise(0.1)), 'mp3');
  const url = await serve(t, {
    '/a.m3u8': finished(...segments('a1', 'a2')),
    '/a1': cat(stamp, MP3.subarray(0, 5000)),
    '/a2': cat(stamp, stamp, MP3.subarray(5000)),
    '/b.m3u8': finished(...segments('b1', 'b2')),
    '/b1': stream.subarray(0, 7 * 188),
    '/b2': stream.subarray(7 * 188),
    '/c.m3u8': finished(...segments('c', 'c')),
    '/c': file,
  });
  const expected = ours('anydec', [WHOLE.mp3, WHOLE.mp3, scratchFile(file), scratchFile(file)]);
  assertPlayed(await play([...'abc'].map((name) => `${url}/${name}.m3u8`)), expected);
});

test('a master playlist with video leads to its audio, and -s is exact', async (t) => {
  const cwd = folderOf({});
  const words = `-f lavfi -i color=s=32x32:d=0.6 -map 1 -map 0 -c:v libx264 -g 2 -c:a copy ${HLS} -master_pl_name m.m3u8 i.m3u8`;
  theirs('ffmpeg', ['-v', 'error', '-i', WHOLE.mp3, ...words.split(' ')], { cwd });
  const moved = Object.entries(filesOf(cwd)).map(([name, bytes]) => [`/moved${name}`, bytes]);
  const url = await serve(t, { ...Object.fromEntries(moved), '/listen': redirect('/moved/m.m3u8') });
  const tail = decoded(WHOLE.mp3).subarray(0.4 * RATE * FRAME_BYTES);
  assertPlayed(await play(['-s', '0.4', `${url}/listen`]), tail);
});

test('of a master playlist, the best audio with the least video is chosen', () => {
  const variant = (uri, attributes) => [`#EXT-X-STREAM-INF:${attributes}`, uri];
  const lines = [
    '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="g",NAME="a, b",URI="dubbed"',
    '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="g",DEFAULT=YES,URI="rendition"',
    '#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",DEFAULT=YES,URI="subtitles"',
    ...variant('he', 'BANDWIDTH=900,CODECS="mp4a.40.5"'),
    ...variant('large', 'BANDWIDTH=9000,CODECS="avc1.4d,mp4a.40.2"'),
    ...variant('small', 'BANDWIDTH=5000,RESOLUTION=2x2'),
    ...variant('silent', 'BANDWIDTH=1,CODECS="avc1.4d"'),
    ...variant('low', 'BANDWIDTH=64,CODECS="mp4a.40.2"'),
    ...variant('high', 'BANDWIDTH=128'),
    ...variant('video', 'BANDWIDTH=100,CODECS="avc1.4d,mp4a.40.2",AUDIO="g"'),
  ];
  assert.deepEqual(parseHls(lines).uris, ['high', 'rendition', 'low', 'small', 'large', 'he']);
});

test('a master playlist falls back on its next stream, and the format may change at a discontinuity', async (t) => {
  const url = await serve(t, {
    ...BLIPS,
    '/m': '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=2\ngone\n#EXT-X-STREAM-INF:BANDWIDTH=1\nthere\n',
    '/there': finished(...segments(1), '#EXT-X-DISCONTINUITY', ...segments('mp3')),
    '/mp3': MP3,
  });
  assertPlayed(await play([`${url}/m`]), cat(blips(1), decoded(WHOLE.mp3)));
});

test('a playlist as people save it plays as a clean one does', async () => {
  const clean = finished(...segments('1.wav', '2.wav'));
  const savings = [
    clean.replaceAll('\n', '\r\n'),
    `\ufeff${clean}`,
    `\n${clean.replaceAll('\n', ' \n\n# note\n')}`,
    clean.toLowerCase().trimEnd(),
    clean.replace('#EXTM3U\n', ''),
  ];
  const files = Object.fromEntries(savings.map((text, index) => [`${index}.m3u8`, text]));
  const result = await play(Object.keys(files), { cwd: folderOf({ ...files, '1.wav': 1, '2.wav': 2 }) });
  assertPlayed(result, blips(...savings.flatMap(() => [1, 2])));
});

/** Serves each of these at one request, and the last from then on. */
function inTurn(...answers) {
  return (response) => {
    const answer = answers.length > 1 ? answers.shift() : answers[0];
    if (typeof answer === 'number') response.writeHead(answer).end();
    else response.end(answer);
  };
}

const sliding = (from, to, name = (number) => number) =>
  list(
    `#EXT-X-MEDIA-SEQUENCE:${from}`,
    ...segments(...Array.from({ length: to - from + 1 }, (_, i) => name(from + i))),
  );

const END = '#EXT-X-ENDLIST\n';

describe('a live playlist', { concurrency: 4 }, () => {
  test('is followed with no gap, through a stale answer and a failed one', async (t) => {
    const files = filesOf(cut(WHOLE.mp3, `${HLS} i.m3u8`));
    const last = Object.keys(files).filter((name) => name.endsWith('.ts')).length - 1;
    const window = (from, to) => sliding(from, to, (number) => `i${number}.ts`);
    const live = inTurn(window(0, 0), window(0, 1), window(0, 0), 503, window(1, 2), window(2, last) + END);
    assertPlayed(await play([`${await serve(t, { ...files, '/live': live })}/live`]), decoded(WHOLE.mp3));
  });

  test('is joined near its end, and says what left it unplayed', async (t) => {
    const url = `${await serve(t, { ...BLIPS, '/live': inTurn(sliding(0, 5), sliding(8, 9) + END) })}/live`;
    assertPlayed(await play([url]), blips(3, 4, 5, 8, 9), [
      `${url}: 2 of its segments left the playlist before they were played`,
      `${url}: the broadcast has ended, and not all of it was played`,
    ]);
  });

  for (const [format, words] of [
    ['aac', HLS],
    ['m4a', `${HLS} -hls_segment_type fmp4`],
  ]) {
    test(`of ${format} is heard before it grows`, async (t) => {
      const files = filesOf(cut(WHOLE[format], `${words} i.m3u8`));
      const whole = String(files['/i.m3u8']).replace(/TARGETDURATION:\d+/, 'TARGETDURATION:1');
      let text = whole.slice(0, whole.lastIndexOf('#EXTINF'));
      const url = await serve(t, { ...files, '/live': (response) => response.end(text) });
      const player = startPlayer([`${url}/live`]);
      await until('most of it has played', () => player.played().length > SOUND.length / 2);
      text = whole;
      assertPlayed(await player.ended, decoded(WHOLE[format]));
    });
  }

  test('fails when its server has gone, unless --reconnect waits for it, which repeats nothing', async (t) => {
    const answers = [sliding(0, 1), 404, 404, 404, sliding(0, 1), sliding(0, 3) + END];
    const url = await serve(t, { ...BLIPS, '/a': inTurn(...answers), '/b': inTurn(...answers) });
    const [plain, patient] = await Promise.all([play([`${url}/a`]), play(['--reconnect', `${url}/b`])]);
    const message = 'the live playlist: the server answered 404 Not Found';
    assertPlayed(plain, blips(0, 1), [`${url}/a: ${message}`]);
    assert.deepEqual(failuresOf(patient), [`${url}/b: ${message}; reconnecting in 1 s`]);
    assert.deepEqual([patient.status, patient.sound], [0, blips(0, 1, 2, 3)]);
  });
});

test('a segment is tried twice; one that is lost is named, and the rest plays', async (t) => {
  const url = await serve(t, {
    ...BLIPS,
    '/flaky': inTurn(503, wav(blips(2))),
    '/a': finished(...segments(1, 'flaky', 'gone', 3)),
    '/b': finished(...segments(4), '#EXT-X-GAP', ...segments(9, 5)),
    '/c': finished(...segments(6, 'x', 'y', 'z', 9)),
  });
  assertPlayed(await play([...'abc'].map((name) => `${url}/${name}`)), blips(1, 2, 3, 4, 5, 6), [
    `${url}/a: ${url}/gone: the server answered 404 Not Found`,
    `${url}/b: the playlist marks segment 1 as a gap`,
    `${url}/c: ${url}/z: the server answered 404 Not Found; giving up after 3 lost segments in a row`,
  ]);
});

test('nothing in a playlist from a server can name a local file', async (t) => {
  const path = join(folderOf({ 'a.wav': 9 }), 'a.wav');
  const local = `file://${path}`;
  const refusal = 'a playlist from the network may not name a local file';
  const lists = {
    '/segment': [finished(...segments(local)), `${local}: ${refusal}`],
    '/map': [finished(`#EXT-X-MAP:URI="${local}"`, ...segments(1)), `${local}: ${refusal}`],
    '/key': [
      finished(`#EXT-X-KEY:METHOD=AES-128,URI="${local}"`, ...segments(1)),
      `URL/1: its key, ${local}: ${refusal}`,
    ],
    '/variant': [`#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n${local}\n`, `${local}: ${refusal}`],
    '/rendition': [`#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,URI="${local}"\n`, `${local}: ${refusal}`],
    '/path': [finished(...segments(path)), `URL${path}: the server answered 404 Not Found`],
    '/moved': [
      finished(...segments('away')),
      `URL/away: redirected to ${local}: only http and https URLs can be played, not file`,
    ],
  };
  const routes = Object.fromEntries(Object.entries(lists).map(([name, [text]]) => [name, text]));
  const url = await serve(t, { ...BLIPS, ...routes, '/away': redirect(local) });
  assertPlayed(
    await play(Object.keys(lists).map((name) => url + name)),
    blips(),
    Object.entries(lists).map(([name, [, message]]) => `${url}${name}: ${message.replace('URL/', `${url}/`)}`),
  );
});

test('what cannot be played gets a message that names the cause', async () => {
  const key = (attributes) => finished(`#EXT-X-KEY:${attributes}`, ...segments('1.wav'));
  const cases = {
    drm: [key('METHOD=SAMPLE-AES,URI="skd://a",KEYFORMAT="fairplay"'), 'the stream is protected by DRM (fairplay)'],
    short: [key('METHOD=AES-128,URI="1.wav"'), '1.wav: its key, 1.wav: it is not 16 bytes long'],
    number: [finished('#EXTINF:soon', '1.wav'), 'line 3 of the HLS playlist: EXTINF needs a number'],
    loop: [
      '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nloop\n',
      'loop: this is a master playlist, where one of segments should be',
    ],
    video: ['#EXTM3U\n#EXT-X-STREAM-INF:CODECS="avc1.4d"\nv\n', 'the HLS playlist offers no audio'],
  };
  const cwd = folderOf({
    ...Object.fromEntries(Object.entries(cases).map(([name, [text]]) => [name, text])),
    '1.wav': 1,
  });
  const messages = Object.entries(cases).map(([name, [, message]]) => `${name}: ${message}`);
  assertPlayed(await play(Object.keys(cases), { cwd }), blips(), messages);
});
