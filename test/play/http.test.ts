import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createServer as createTlsServer } from 'node:https';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { sourceOf } from '../../dist/lib/io/source';
import { download } from '../../dist/lib/net/http';
import { withoutIcy } from '../../dist/lib/play/stream-titles';
import { ours, theirs } from '../support/run';
import { noise, until } from '../support/sound';
import { assertPlayed, blip, blips, encoded, failuresOf, folderOf, listen, play } from './setting';
import { redirect, serve, startPlayer, wav } from './setting';

/** Answers every request with these bytes, and closes. */
const serveRaw = async (t, ...parts) => {
  const answer = Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
  const server = createServer((socket) => socket.once('data', () => socket.end(answer)));
  return `http://127.0.0.1:${await listen(t, server)}/`;
};

function icyBlock(text) {
  const block = Buffer.alloc(1 + Math.ceil(text.length / 16) * 16);
  block[0] = (block.length - 1) / 16;
  block.write(text, 1, 'latin1');
  return block;
}

function withIcy(audio, intervalBytes, texts) {
  const parts = [];
  for (let at = 0; at < audio.length; at += intervalBytes) {
    parts.push(audio.subarray(at, at + intervalBytes));
    if (at + intervalBytes <= audio.length) parts.push(icyBlock(texts[at / intervalBytes] ?? ''));
  }
  return Buffer.concat(parts);
}

test('files on a server play without gaps, through every kind of redirect', async (t) => {
  const chain = [301, 302, 303, 307, 308].map((status, i) => [
    `/${i}`,
    redirect(i < 4 ? `${i + 1}` : '\xc3\xa9.wav', status),
  ]);
  const chunked = (response) => response.write(wav(blip(3)), () => response.end());
  const url = await serve(t, { '/a b.wav': 1, '/é.wav': 2, '/chunked': chunked, ...Object.fromEntries(chain) });
  assertPlayed(await play([`${url}/a b.wav`, `${url}/0`, `${url}/chunked`]), blips(1, 2, 3));
});

test('-s works on a file from a server', async (t) => {
  const url = await serve(t, { '/a': encoded(wav(blips(1, 2, 3)), 'flac') });
  assertPlayed(await play(['-s', 0.02, `${url}/a`]), blip(3));
});

test('a remote playlist is relative to where it was found, and known by its type', async (t) => {
  const typed = (response) => response.writeHead(200, { 'content-type': 'audio/x-mpegurl' }).end('one\r\n/l.pls\r\n');
  const url = await serve(t, {
    '/listen': redirect('/music/list'),
    '/music/list': typed,
    '/music/one': 1,
    '/l.pls': '[playlist]\nFile1=music/two%20.wav\n',
    '/music/two .wav': 2,
  });
  const cwd = folderOf({ 'a.wav': 3, 'radio.m3u': `a.wav\n${url}/listen\n` });
  assertPlayed(await play(['radio.m3u'], { cwd }), blips(3, 1, 2));
});

test('a server cannot have a local file opened, by a playlist or a redirect', async (t) => {
  const cwd = folderOf({ 'a.wav': 9, '#b.wav': 9 });
  const path = join(cwd, 'a.wav');
  const lines = [path, 'a.wav', '-', `file://${path}`, `FILE:${path}`, `fi\tle:${path}`, '#b.wav', 'moved', 'ok'];
  const url = await serve(t, { '/l.m3u': lines.join('\n'), '/moved': redirect(`file://${path}`), '/ok': 1 });
  const local = `file://${path}: a playlist from the network may not name a local file`;
  const failures = [
    `1: ${url}${path}: the server answered 404 Not Found`,
    `2: ${url}/a.wav: the server answered 404 Not Found`,
    `3: ${url}/-: the server answered 404 Not Found`,
    `4: ${local}`,
    `5: ${local}`,
    `6: file://${path}: only http and https URLs can be played, not file`,
    `8: ${url}/moved: redirected to file://${path}: only http and https URLs can be played, not file`,
  ].map((failure) => `${url}/l.m3u:${failure}`);
  assertPlayed(await play([`${url}/l.m3u`], { cwd, input: wav(blip(9)) }), blip(1), failures);
});

test('loops on a server end', async (t) => {
  const endless = Array.from({ length: 20 }, (_, i) => [`/${i}.m3u`, `${i + 1}.m3u`]);
  const url = await serve(t, { '/r': redirect('/r'), '/l.m3u': 'a\nl.m3u', '/a': 1, ...Object.fromEntries(endless) });
  assertPlayed(await play([`${url}/r`, `${url}/l.m3u`, `${url}/0.m3u`]), blip(1), [
    `${url}/r: redirected more than 10 times`,
    `${url}/l.m3u:2: ${url}/l.m3u: the playlist includes itself`,
    `${url}/7.m3u:1: ${url}/8.m3u: playlists are nested more than 8 deep`,
  ]);
});

test('a password goes to its own server only, and is never shown', async (t) => {
  const seen = [];
  const noting = (then) => (response, request) => {
    seen.push(request.headers.authorization);
    then(response);
  };
  const other = await serve(t, { '/a': noting((response) => response.end(wav(blip(1)))) });
  const url = await serve(t, {
    '/l.m3u': noting((response) => response.end('a')),
    '/a': noting(redirect(`${other}/a`)),
  });
  const withPassword = url.replace('//', '//me:se%40cret@');
  const result = await play([`${withPassword}/l.m3u`, `${withPassword}/gone`, 'http://me:secret@127.0.0.1:port/']);
  const basic = `Basic ${btoa('me:se@cret')}`;
  assert.deepEqual(seen, [basic, basic, undefined]);
  assert.equal(result.lines[0], `playing: ${url}/a`);
  assert.equal(result.lines.length, 3);
  assert.doesNotMatch(result.stderr, /cret/);
});

test('a password is kept for an absolute redirect or entry with the same origin', async (t) => {
  const guarded = (then) => (response, request) =>
    request.headers.authorization === `Basic ${btoa('me:pw')}` ? then(response) : response.writeHead(401).end();
  const url = await serve(t, {
    '/l.m3u': guarded((response) => response.end(`${url}/moved\n${url.replace('127.0.0.1', 'localhost')}/a`)),
    '/moved': guarded((response) => redirect(`${url}/a`)(response)),
    '/a': guarded((response) => response.end(wav(blip(1)))),
  });
  assertPlayed(await play([`${url.replace('//', '//me:pw@')}/l.m3u`]), blip(1), [
    `${url}/l.m3u:2: ${url.replace('127.0.0.1', 'localhost')}/a: the server answered 401 Unauthorized`,
  ]);
});

test('careless headers, and the statuses 203 and 206, all play', async (t) => {
  const file = wav(blip(1));
  const { length } = file;
  const chunked = Buffer.concat([Buffer.from(`${length.toString(16)}\r\n`), file, Buffer.from('\r\n0\r\n\r\n')]);
  const ok = 'HTTP/1.1 200 OK\r\n';
  const cases = [
    [`${ok}no colon here\r\n: no name\r\nbad name: x\r\nX: a\0b\r\n folded`, file],
    [`${ok}Content-Length: -1`, file],
    [`${ok}Content-Length: lots`, file],
    [`${ok}Content-Length: ${length}\r\nContent-Length: ${length}`, file],
    [`${ok}Content-Length: ${length}, ${length}`, file],
    [`${ok}Content-Length: 5\r\nContent-Length: 99999`, file],
    [`${ok}Content-Length : ${length}\r\nTransfer-Encoding: identity`, file],
    [`${ok}Content-Length: 5\r\nTransfer-Encoding: chunked`, chunked],
    [`${ok}Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked\r\nContent-Length: 99999`, chunked],
    [`HTTP/1.1 103 Early Hints\r\nLink: x\r\n\r\n${ok}no colon`, file],
    ['HTTP/1.0 203 Non-Authoritative Information', file],
    ['HTTP/1.1 206 Partial Content', file],
    [`HTTP/1.1 206 Partial Content\r\nContent-Range: bytes 0-${length - 1}/${length}`, file],
  ];
  const urls = await Promise.all(cases.map(([head, body]) => serveRaw(t, head, '\r\n\r\n', body)));
  assertPlayed(await play(urls), blips(...cases.map(() => 1)));

  const head = 'ICY 200 OK\r\nicy-name : Radio\r\nicy-metaint : 500\r\nIcy-MetaInt:500\r\nicy-name: Relay\r\n\r\n';
  const radio = await serveRaw(t, head, withIcy(file, 500, ["StreamTitle='Song';"]));
  const result = await play([radio]);
  assertPlayed(result, blip(1), [`${radio}: the broadcast has ended`]);
  assert.deepEqual(result.lines.slice(1, 3), ['station: Radio', 'title: Song']);
});

test('no compression is asked for, and a part of a file is not taken for the whole', async (t) => {
  const file = wav(blips(1, 2));
  const part = file.subarray(0, -blip(2).length);
  const url = await serve(t, {
    '/a': (response, { headers }) => response.end(headers['accept-encoding'] === 'identity' ? file : ''),
    '/b': (response) =>
      response.writeHead(206, { 'content-range': `bytes 0-${part.length - 1}/${file.length}` }).end(part),
  });
  assertPlayed(await play([`${url}/a`, `${url}/b`]), blips(1, 2, 1), [
    `${url}/b: the connection was dropped after ${part.length} of ${file.length} bytes`,
  ]);
});

test('a broadcast that is reset is a drop, and --reconnect rejoins it with back-off until it is back', async (t) => {
  const times = [];
  const sockets = [];
  const server = createServer((socket) =>
    socket.once('data', () => {
      const count = times.push(performance.now());
      sockets.push(socket);
      if (count === 3) return socket.end('HTTP/1.0 503 Busy\r\n\r\n');
      const head = Buffer.from(count === 4 ? 'HTTP/1.0 200 OK\r\n\r\n' : 'ICY 200 OK\r\nicy-name: R\r\n\r\n');
      socket[count === 4 ? 'end' : 'write'](Buffer.concat([head, wav(blip(count))]));
    }),
  );
  const url = `http://127.0.0.1:${await listen(t, server)}/`;
  const resetOnceHeard = async (player) => {
    await until('it plays', () => player.played().length > 0);
    sockets.at(-1).resetAndDestroy();
    return player.ended;
  };
  assertPlayed(await resetOnceHeard(startPlayer([url])), blip(1), [`${url}: the connection was dropped`]);
  const result = await resetOnceHeard(startPlayer(['--reconnect', url]));
  assert.deepEqual(result.lines, [
    `playing: ${url}`,
    'station: R',
    `audioplay: ${url}: the connection was dropped; reconnecting in 1 s`,
    `audioplay: ${url}: the server answered 503 Busy; reconnecting in 2 s`,
  ]);
  assert.deepEqual([result.status, result.sound], [0, blips(2, 4)]);
  assert.ok(times[3] - times[2] > 1900);
});

test('https plays from a trusted server, and no other', async (t) => {
  const folder = folderOf({});
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(folder, name));
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  const kind = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'];
  theirs('openssl', ['req', '-x509', ...kind, ...subject, '-keyout', key, '-out', cert]);
  const files = { key: readFileSync(key), cert: readFileSync(cert) };
  const server = createTlsServer(files, (_, response) => response.end(wav(blip(1))));
  const host = `127.0.0.1:${await listen(t, server)}`;
  const plain = await serve(t, { '/': redirect(`https://${host}/`) });
  assertPlayed(await play([`https://${host}/`, plain], { env: { NODE_EXTRA_CA_CERTS: cert } }), blips(1, 1));
  const refused = await play([`https://${host}/`, plain.replace('http', 'https')]);
  assertPlayed(refused, blips(), failuresOf(refused));
  assert.match(refused.lines[0], /cannot connect to [\d.:]+: self.signed certificate$/);
  assert.match(refused.lines[1], /TLS failed; if it serves plain HTTP, say http:/);
});

test('each way for a server to fail has its own message', async (t) => {
  const ok = 'HTTP/1.0 200 OK\r\n';
  const cases = [
    [await serveRaw(t), /closed the connection without an answer$/],
    [await serveRaw(t, 'SSH-2.0\r\n'), /does not answer in HTTP$/],
    [await serveRaw(t, 'HTTP/1.0 503 Full \x9b2J\r\n\r\n'), /answered 503 Full \\x9b2J$/],
    [await serveRaw(t, ok, '\r\n<html><body>Our station'), /this is a web page/],
    [await serveRaw(t, ok, 'Content-Encoding: gzip\r\n\r\n'), /compressed as gzip/],
    [await serveRaw(t, ok, 'Content-Length: 99\r\n\r\n#EXTM3U\na.mp'), /dropped after 12 of 99 bytes$/],
    [await serveRaw(t, ok, 'Content-Length: 99\r\n\r\n'), /dropped after 0 of 99 bytes$/],
    [await serveRaw(t, ok, '\r\n'), /the input is empty$/],
  ];
  const closed = createServer();
  cases.push([`http://127.0.0.1:${await listen(t, closed)}/`, /cannot connect to [\d.:]+: connection refused$/]);
  closed.close();
  const { lines, status } = await play(cases.map(([url]) => url));
  assert.equal(status, 1);
  assert.equal(lines.length, cases.length);
  cases.forEach(([, pattern], i) => assert.match(lines[i], pattern));
});

test('all that came before a dropped connection is played, and then the next track', async (t) => {
  const sound = noise(1.5);
  const file = wav(Buffer.concat([sound, sound]));
  const sent = file.subarray(0, -sound.length);
  const url = await serveRaw(t, `HTTP/1.1 200 OK\r\nContent-Length: ${file.length}\r\n\r\n`, sent);
  assertPlayed(await play([url, '-'], { input: wav(blip(1)) }), Buffer.concat([sound, blip(1)]), [
    `${url}: the connection was dropped after ${sent.length} of ${file.length} bytes`,
  ]);
});

test('a file that is dropped is resumed, unless it has changed or the server gives no more', async (t) => {
  const file = wav(blips(1, 2, 3));
  const step = blip(1).length;
  const dropping = (answer) => (response, request) => {
    const from = Number(/\d+/.exec(request.headers.range ?? 0));
    const how = from === 0 ? 'first' : request.headers['if-range'] === '"1"' ? answer : 'whole';
    const start = how === 'whole' ? 0 : from;
    const range = start > 0 ? { 'content-range': `bytes ${start}-${file.length - 1}/${file.length}` } : {};
    const headers = { 'accept-ranges': 'bytes', etag: '"1"', 'content-length': file.length - start, ...range };
    response.writeHead(start > 0 ? 206 : 200, headers).flushHeaders();
    response.socket.end(how === 'nothing' ? '' : file.subarray(start, Math.max(start, 44) + step));
  };
  const url = await serve(t, { '/a': dropping('rest'), '/b': dropping('whole'), '/c': dropping('nothing') });
  const dropped = `the connection was dropped after ${44 + step} of ${file.length} bytes`;
  const result = await play([`${url}/a`, `${url}/b`, `${url}/c`]);
  assertPlayed(result, blips(1, 2, 3, 1, 1), [`${url}/b: ${dropped}`, `${url}/c: ${dropped}`]);
});

test('a slow reader loses nothing to a drop', async (t) => {
  const sent = noise(3);
  const url = await serveRaw(t, `HTTP/1.1 200 OK\r\nContent-Length: ${sent.length + 1}\r\n\r\n`, sent);
  const chunks = [];
  await assert.rejects(async () => {
    for await (const chunk of (await download(new URL(url), t.signal)).body) {
      await sleep(10);
      chunks.push(chunk);
    }
  }, /dropped/);
  assert.ok(Buffer.concat(chunks).equals(sent));
});

test('a server that says nothing is given up on, before its answer or after', async (t) => {
  const url = await serve(t, { '/mute': () => undefined, '/stalls': (response) => response.flushHeaders() });
  await assert.rejects(download(new URL(`${url}/mute`), t.signal, { patienceMs: 50 }), /no answer in 0.05 seconds/);
  const { body } = await download(new URL(`${url}/stalls`), t.signal, { patienceMs: 2000 });
  await assert.rejects(body.next(), /sent nothing for 2 seconds/);
});

test('a stream that stalls plays what it has, and goes on with no frame lost', async (t) => {
  const sound = noise(0.3);
  const file = wav(sound);
  let rest;
  const url = await serve(t, { '/': (response) => (rest = response).write(file.subarray(0, 20044)) });
  const player = startPlayer([url]);
  await until('the first part has played', () => player.played().length === 20000);
  rest.end(file.subarray(20044));
  assertPlayed(await player.ended, sound);
});

test('SHOUTcast: its own status line, bare newlines, and titles in Latin-1', async (t) => {
  const mp3 = encoded(wav(noise(1)), 'mp3');
  const texts = ["StreamTitle='Caf\xe9';", '', "StreamTitle='Caf\xe9';", "StreamTitle='\x1b[2J';StreamUrl='';"];
  const url = await serveRaw(t, 'ICY 200 OK\nicy-name:R\xe9\nicy-metaint:3000\n\n', withIcy(mp3, 3000, texts));
  const result = await play([url]);
  assertPlayed(result, ours('mp3dec', [], { input: mp3 }), [`${url}: the broadcast has ended`]);
  assert.deepEqual(result.lines.slice(1, -1), ['station: Ré', 'title: Café', 'title: \\x1b[2J']);
});

test('AAC radio plays from its first whole frame, with its titles', async (t) => {
  const adts = encoded(wav(noise(0.5, { peak: 9000 })), 'aac');
  const secondFrame = (adts.readUIntBE(3, 3) >> 5) & 0x1fff;
  const head = 'ICY 200 OK\r\ncontent-type: audio/aacp\r\nicy-metaint: 1000\r\n\r\n';
  const url = await serveRaw(t, head, withIcy(adts.subarray(secondFrame - 50), 1000, ["StreamTitle='Song';"]));
  const result = await play([url]);
  assertPlayed(result, ours('anydec', [], { input: adts.subarray(secondFrame) }), [`${url}: the broadcast has ended`]);
  assert.equal(result.lines[1], 'title: Song');
});

test('ICY metadata is taken out however the stream is cut into reads', async () => {
  const titles = ["It's", "a';b", "Guns N' Roses; live", 'x'.repeat(4000)];
  const texts = titles.map((title, i) => `StreamTitle='${title}';${i % 2 ? "StreamUrl='u';" : ''}`);
  const audio = blip(1);
  const property = async (intervalBytes, readBytes) => {
    const stream = withIcy(audio, intervalBytes, texts);
    const count = Math.ceil(stream.length / readBytes);
    const reads = Array.from({ length: count }, (_, i) => stream.subarray(i * readBytes, (i + 1) * readBytes));
    const [told, chunks] = [[], []];
    for await (const chunk of withoutIcy(sourceOf(reads), intervalBytes, (title) => told.push(title))) {
      chunks.push(Buffer.from(chunk));
    }
    assert.deepEqual([told, Buffer.concat(chunks)], [titles, audio]);
  };
  const upTo = (max) => fc.integer({ min: 1, max });
  await fc.assert(fc.asyncProperty(upTo(400), upTo(999), property), { seed: 1, numRuns: 40 });
});
