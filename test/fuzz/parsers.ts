// The parsers whose input is not a sound file. A row has a good sample, and a reader of it or of its damaged copies.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { AudioError } from '../../dist/lib/base/errors';
import { Client } from '../../dist/lib/fs/9p/client';
import { parseCueBlock, parseCueSheet } from '../../dist/lib/library/cue-sheet';
import { parseHls } from '../../dist/lib/library/hls-playlist';
import { playlistLines, readPlaylist } from '../../dist/lib/library/playlist';
import { mendHead } from '../../dist/lib/net/response-head';
import { SegmentUnpacker } from '../../dist/lib/play/hls/unpack';
import { withoutIcy } from '../../dist/lib/play/stream-titles';
import { sourceFor } from '../decode/decoding';
import { cat, ffmpeg, garbage, id3v2, lame, music, randomOf } from '../decode/inputs';
import { frame, str, T, u32 } from '../support/9p';
import { scratch } from '../support/run';
import { JUKEBOX_PARSERS } from './jukebox';
import { mutated, pick } from './mutations';
import { ROOM_PARSERS } from './rooms';
import { TAG_PARSERS } from './tags';

const lines = (...texts) => cat(texts.join('\n'));

async function joined(chunks) {
  const copies = [];
  for await (const chunk of chunks) copies.push(Buffer.from(chunk));
  return Buffer.concat(copies);
}

const readHls = async (source) => parseHls(await playlistLines(source));
const readSegment = (source) => joined(new SegmentUnpacker().audioOf(source));

/** Reads a file from a server that gives the next of these replies to each request. A failure gives its code. */
async function readNineP(source) {
  let rest = await joined(source.chunks());
  const server = createServer((socket) =>
    socket
      .on('error', () => undefined)
      .on('data', () => {
        const size = rest.length < 4 ? Infinity : Math.max(7, rest.readUInt32LE(0));
        if (size > rest.length) return socket.end(rest);
        socket.write(rest.subarray(0, size));
        rest = rest.subarray(size);
      }),
  );
  await once(server.listen(join(scratch, 'fuzz-9p')), 'listening');
  let client;
  try {
    client = await Client.connect(server.address());
    return await client.readFile('status');
  } catch (error) {
    if (error.name !== 'Error') throw error;
    return error.code;
  } finally {
    client?.close();
    await new Promise((resolve) => server.close(resolve));
  }
}

/** Each is `[makeSample, read]`, where `read` takes a ByteSource. */
const PARSERS = {
  ...ROOM_PARSERS,
  ...TAG_PARSERS,
  ...JUKEBOX_PARSERS,
  M3U: [() => lines('#EXTM3U', '#EXTINF:1 a="b,c",Title', 'a.mp3', '#b.mp3', 'http://host/c'), readPlaylist],
  PLS: [() => lines('[playlist]', 'File2=b.mp3', 'Title2=B', 'File1=a.mp3', 'NumberOfEntries=2'), readPlaylist],
  'cue sheet': [
    () =>
      lines(
        'REM DATE 1999',
        'FILE "a.wav" WAVE',
        'TRACK 01 AUDIO',
        'TITLE "A"',
        'INDEX 01 00:00:00',
        'TRACK 02 AUDIO',
        'INDEX 01 01:02:03',
      ),
    async (source) => parseCueSheet(await joined(source.chunks())),
  ],
  "FLAC's cue sheet block": [
    // A count of tracks, each of which has an offset, a number, a count of indexes, and one index.
    () =>
      cat(
        Buffer.alloc(395),
        '\x02',
        ...['\x01', '\x02'].flatMap((number) => [
          Buffer.alloc(7),
          number,
          number,
          Buffer.alloc(26),
          '\x01',
          Buffer.alloc(8),
          '\x01\0\0\0',
        ]),
      ),
    async (source) => parseCueBlock({ block: await joined(source.chunks()), rate: 44100 }),
  ],
  'HLS master playlist': [
    () =>
      lines(
        '#EXTM3U',
        '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="g",DEFAULT=YES,URI="a.m3u8"',
        '#EXT-X-STREAM-INF:BANDWIDTH=9,CODECS="avc1.4d,mp4a.40.2",AUDIO="g"',
        'v.m3u8',
      ),
    readHls,
  ],
  'HLS media playlist': [
    () =>
      lines(
        '#EXT-X-TARGETDURATION:2',
        '#EXT-X-MEDIA-SEQUENCE:7',
        '#EXT-X-KEY:METHOD=AES-128,URI="k",IV=0x01',
        '#EXT-X-MAP:URI="init",BYTERANGE="9@0"',
        '#EXTINF:1.5,',
        '#EXT-X-BYTERANGE:10@9',
        'a',
        '#EXT-X-ENDLIST',
      ),
    readHls,
  ],
  'transport stream': [() => ffmpeg(music(3000), '-c:a libmp3lame -b:a 32k -f mpegts'), readSegment],
  'bare HLS segment': [() => cat(id3v2('PRIV', 'time\0'), lame(music(3000), '-V 9')), readSegment],
  'ICY metadata': [
    () => cat(garbage(20), "\x01StreamTitle='a';", garbage(20), '\0', garbage(20)),
    (source) => joined(withoutIcy(source, 20, () => undefined)),
  ],
  '9P replies': [
    () =>
      cat(
        frame(T.version + 1, 0xffff, u32(8192), str('9P2000')),
        ...[T.attach, T.walk, T.open].map((type) => frame(type + 1, 0, garbage(15))),
        ...['device ok', ''].map((text) => frame(T.read + 1, 0, u32(text.length), cat(text))),
        frame(T.clunk + 1, 0),
      ),
    readNineP,
  ],
  'HTTP response head': [
    () => lines('ICY 200 OK\r', 'icy-name : x\r', 'Content-Length: 5, 5\r', 'no colon', 'Transfer-Encoding: chunked'),
    async (source) => {
      const head = mendHead((await joined(source.chunks())).toString('latin1'));
      assert.match(head, /^[^\r\n]*\r\n([^\s:]+: [^\r\n]*\r\n)*\r\n$/);
      return head;
    },
  ],
};

export const makeParserSamples = () =>
  Object.entries(PARSERS).map(([name, [make, read]]) => ({ name, sample: make(), read }));

async function outcome(read, source) {
  try {
    return { value: await read(source) };
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
    assert.doesNotMatch(error.message, /undefined|NaN|\[object|\n/);
    return { failure: error.message };
  }
}

/** The result must be a value or one clear line; and the same, however the input is cut into reads. */
export async function runParserCase(rows, number) {
  const random = randomOf(number);
  const { name, sample, read } = rows[number % rows.length];
  const input = mutated(random, sample, pick(random, rows).sample);
  try {
    // Tags are read from a file, to which a pipe is first copied.
    if (name in TAG_PARSERS) return (await outcome(read, sourceFor(input, 'file'))).failure === undefined;
    const whole = await outcome(read, sourceFor(input, 65536));
    assert.deepEqual(await outcome(read, sourceFor(input, pick(random, [7, 33, 333]))), whole);
    return whole.failure === undefined;
  } catch (error) {
    throw new Error(`case ${number} (${name}): ${error.message}`, { cause: error });
  }
}
