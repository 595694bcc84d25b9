// The snap: device and the snap:// receiver, against Snapcast's own programs and against each other.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { hostname } from 'node:os';
import { describe, test } from 'node:test';
import { parseDeviceName } from '../../dist/lib/mix/devices/names';
import { MAX_BODY_BYTES, messageBytes, MessageReader } from '../../dist/lib/net/snapcast';
import { startMixfs, succeeds } from '../support/mixfs';
import { freePort, startNetwork } from '../support/network';
import { amplitudeOf } from '../support/pcm';
import { assertFails, run, scratchFile } from '../support/run';
import { assertSameSound, noise, pcm, RATE, samplesOf, until } from '../support/sound';
import { loopback, onTime, roomsOf, startReceiver, startSnapclient, startSnapserver } from './setting';

/** It ends in the middle of a block. */
const SOUND = noise(1.013);

/** snapclient drops the first chunks if the machine wakes it late. */
const withLead = (sound) => Buffer.concat([Buffer.alloc(48000), sound]);

async function startServer(t, { query = '', port = undefined, ...options } = {}) {
  port ??= await freePort();
  return { port, mix: await startMixfs(t, { devices: [`snap:${port}${query}`], bufferMs: 500, ...options }) };
}

/** A client of the test's own, which keeps what it is sent. */
function join(t, port, id) {
  const socket = connect(port, '127.0.0.1').on('error', () => undefined);
  const reader = new MessageReader(MAX_BODY_BYTES.fromServer);
  const bodies = [];
  const asking = setInterval(() => socket.write(messageBytes({ kind: 'time', transitMs: 0 }, 0)), 1000);
  t.after(() => (clearInterval(asking), socket.destroy()));
  socket.on('data', (bytes) => bodies.push(...[...reader.read(bytes)].map(({ body }) => body)));
  socket.write(messageBytes({ kind: 'hello', id, hostName: `${id}-pi` }, 0));
  return { socket, all: (kind) => bodies.filter((body) => body.kind === kind) };
}

test('a bad name for a network device says what is wrong with it', () => {
  assert.deepEqual(parseDeviceName('snap:1704'), { name: 'snap:1704', kind: 'snap', host: '127.0.0.1', port: 1704 });
  assert.deepEqual(parseDeviceName('http:[::]:80'), { name: 'http:[::]:80', kind: 'http', host: '::', port: 80 });
  for (const [name, message] of [
    ['snap:den', /the form is snap:\[HOST:\]PORT/],
    ['http://den:80', /the form is http:\[HOST:\]PORT/],
    ['snap:1?opus', /no option 'opus'; the options are flac, pcm, buffer$/],
    ['snap:1?flac&pcm', /one codec/],
    ['snap:1?buffer=3', /from 400 to 10000$/],
    ['rtp:den:1?fec=0', /fec takes no value$/],
    ['rtp:den:65533?fec', /the highest port is 65531$/],
  ]) {
    assert.throws(() => parseDeviceName(name), { kind: 'usage', message });
  }
});

describe('the snap: device', { concurrency: 3 }, () => {
  for (const [query, engine] of [
    ['', 'native'],
    ['?flac', 'portable'],
    ['?pcm&buffer=1500', 'native'],
  ]) {
    test(
      `snapclient and audioplay hear every bit of '${query}', ${engine}`,
      onTime(async (t) => {
        const env = { AUDIO9_ENGINE: engine };
        const { port, mix } = await startServer(t, { query, env });
        const clients = [
          startSnapclient(loopback(t), port, 'den'),
          startReceiver(loopback(t), `snap://127.0.0.1:${port}?id=attic`, { env }),
        ];
        assert.deepEqual(
          (await roomsOf(mix, 2)).sort(),
          ['attic', 'den'].map((id) => `${id} volume 100 mute off latency 0 127.0.0.1 ${hostname()}`),
        );
        await clients[0].says(/Player name/);
        await succeeds(mix.play(withLead(SOUND)));
        for (const client of clients) assertSameSound(await client.hears(SOUND.length / 2), SOUND);
      }),
    );
  }

  test(
    'snapclient hears every bit of a mix of 24 bits at 96 kHz',
    onTime(async (t) => {
      const { port, mix } = await startServer(t, { args: ['-o', 's24c2r96000'] });
      const client = startSnapclient(loopback(t), port, 'den');
      await roomsOf(mix, 1);
      await client.says(/Player name/);
      const sound = noise(1.5);
      await succeeds(mix.shell('cat "$1" >"$mix/s24c2r96000"', scratchFile(withLead(sound))));
      const inFourBytes = Int32Array.from({ length: sound.length / 3 }, (_, at) => sound.readIntLE(3 * at, 3));
      assertSameSound(await client.hears(sound.length / 2), Buffer.from(inFourBytes.buffer));
    }),
  );

  test(
    'a volume is as loud in audioplay as in snapclient',
    onTime(async (t) => {
      const { port, mix } = await startServer(t);
      const clients = [
        startSnapclient(loopback(t), port, 'den'),
        startReceiver(loopback(t), `snap://127.0.0.1:${port}/?id=attic`),
      ];
      await roomsOf(mix, 2);
      await mix.control('rooms', `volume ${hostname()} 50\n`);
      await clients[0].says(/Player name/);
      await succeeds(mix.play(pcm(0.5, () => 20000)));
      const levels = await Promise.all(clients.map(async (client) => samplesOf(await client.hears(40_000))[20_000]));
      assert.ok(Math.abs(levels[0] - levels[1]) <= 1 && levels[0] < 10000, String(levels));
    }),
  );

  test('rooms takes volume, mute and latency, and keeps them for a client that comes back', async (t) => {
    const { port, mix } = await startServer(t);
    const [den, odd] = [join(t, port, 'den'), join(t, port, 'a b\n\x1b[2J')];
    assert.match((await roomsOf(mix, 2)).sort()[0], /^a_b\\n\\x1b\[2J volume 100 mute off latency 0 127.0.0.1 \S+$/);
    await mix.control('rooms', 'volume den 40\r\nvolume den-pi +5\n\nmute den\nlatency den -30\n');
    const wanted = { kind: 'settings', volume: 45, muted: true, latency: -30, bufferMs: 1000 };
    await until('it is told', () => den.all('settings').length === 5);
    assert.deepEqual(den.all('settings').at(-1), wanted);
    assert.equal(odd.all('settings').length, 1);

    const bad = [
      'volume den 101',
      'volume den',
      'mute',
      'mute den 1',
      'latency den 1001',
      'latency den x',
      'mute hall',
    ];
    for (const line of [...bad, 'unmute den\nlouder den']) {
      await assert.rejects(mix.control('rooms', line), { code: 'EINVAL' }, line);
    }
    den.socket.destroy();
    await roomsOf(mix, 1);
    const again = join(t, port, 'den');
    assert.deepEqual(await until('it is told', () => again.all('settings')[0]), wanted);
    await mix.control('rooms', 'unmute den');
    assert.equal((await roomsOf(mix, 2))[1], 'den volume 45 mute off latency -30 127.0.0.1 den-pi');
  });

  test(
    'chunks follow one another in time through a pause, whatever other clients do',
    onTime(async (t) => {
      const { port, mix } = await startServer(t, { query: '?pcm&buffer=400' });
      const client = join(t, port, 'den');
      join(t, port, 'stalled').socket.pause();
      const hello = messageBytes({ kind: 'hello', id: 'x', hostName: 'x' }, 0);
      const patched = (at, ...bytes) => Buffer.from(hello).fill(Buffer.of(...bytes), at, at + bytes.length);
      const faults = [
        Buffer.from('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'),
        patched(25, 1),
        patched(27, 9),
        patched(30, 0),
      ];
      for (const bytes of faults) {
        const socket = connect(port, '127.0.0.1').on('error', () => undefined);
        socket.resume().write(bytes);
        await new Promise((resolve) => socket.on('close', resolve));
      }
      await roomsOf(mix, 2);
      const [first, second] = [noise(0.2), noise(0.2, { seed: 2 })];
      for (const sound of [first, second]) await succeeds(mix.play(sound));
      const sent = () => Buffer.concat(client.all('chunk').map(({ payload }) => payload));
      await until('all has come', () => sent().includes(first) && sent().includes(second));
      let endMs = client.all('chunk')[0].timeMs;
      for (const { timeMs, payload } of client.all('chunk')) {
        assert.ok(Math.abs(timeMs - endMs) < 0.1, `a chunk is ${timeMs - endMs} ms out`);
        endMs = timeMs + (payload.length / 4 / RATE) * 1000;
      }
    }),
  );

  test(
    'audioplay waits for a server if asked to, and rejoins one that returns',
    onTime(async (t) => {
      const port = await freePort();
      const url = `snap://127.0.0.1:${port}`;
      assertFails(run('audioplay', ['-o', 'null', url]), 'audioplay', 1, /cannot connect: connection refused/);
      const client = startReceiver(loopback(t), url, { args: ['--reconnect'] });
      await client.says(/connection refused; trying again/);
      for (const round of [1, 2]) {
        const { mix } = await startServer(t, { port });
        await roomsOf(mix, 1);
        const sound = noise(0.3, { seed: round });
        await succeeds(mix.play(sound));
        await until('it is heard', () => client.heard().includes(sound));
        await mix.server.stop();
      }
      assert.match(client.stderr(), /the server is back\n[^]*(hung up|reset by peer); trying again/);
    }),
  );
});

describe('the snap:// receiver', { concurrency: 3 }, () => {
  const tone = (rate, seconds) =>
    pcm((seconds * rate) / RATE, (frame) => 9000 * Math.sin((2000 * Math.PI * frame) / rate));
  const isTone = (heard) => {
    const amplitude = amplitudeOf(samplesOf(heard).subarray(RATE * 0.4, RATE * 1.4), 1000, RATE, 2);
    assert.ok(Math.abs(amplitude - 9000) < 300, `the tone is ${amplitude} high`);
  };
  const isExact = (heard) => assertSameSound(heard.subarray(0, SOUND.length), SOUND);
  const wide = Buffer.from(Int32Array.from(samplesOf(SOUND), (sample) => sample << 8).buffer);
  const cases = [
    ['flac&chunk_ms=60', '44100:16:2', SOUND, isExact],
    ['flac', '44100:24:2', wide, isExact],
    ['pcm', '44100:24:2', wide, isExact],
    ['flac', '48000:16:2', tone(48000, 1), isTone],
    ['opus', '48000:16:2', tone(48000, 1), isTone],
    ['ogg', '44100:16:2', tone(44100, 1), isTone],
  ];
  for (const [codec, format, sound, check] of cases) {
    test(
      `plays snapserver's ${codec} at ${format}`,
      onTime(async (t) => {
        const network = await startNetwork(t);
        const server = await startSnapserver(network, { codec, format, bufferMs: 1500 });
        const client = startReceiver(network, 'snap://127.0.0.1');
        await server.joined();
        await server.play(Buffer.concat([Buffer.alloc(48000), sound, Buffer.alloc((sound.length / 2) & ~7)]));
        check(await client.hears(SOUND.length * 0.9));
        assert.equal(client.stderr(), 'playing: snap://127.0.0.1\n');
      }),
    );
  }

  test(
    'rejoins snapserver after a partition',
    onTime(async (t) => {
      const network = await startNetwork(t);
      const server = await startSnapserver(network, { codec: 'pcm' });
      const client = startReceiver(network, 'snap://127.0.0.1');
      await server.play(Buffer.alloc(48000));
      await server.joined();
      await server.play(Buffer.alloc(48000));
      await client.says(/playing/);
      network.drop('meta l4proto tcp');
      await client.says(/the server does not answer; trying again/);
      network.heal();
      await client.says(/the server is back/);
      await server.play(Buffer.concat([Buffer.alloc(48000), SOUND, Buffer.alloc(48000)]));
      isExact(await client.hears(SOUND.length / 2));
    }),
  );

  test('a server that is none of Snapcast gets one line', async (t) => {
    const settings = messageBytes({ kind: 'settings', volume: 100, muted: false, latency: 0, bufferMs: 1000 }, 0);
    const codec = (name, header) => Buffer.concat([settings, messageBytes({ kind: 'codec', codec: name, header }, 0)]);
    const replies = [
      [Buffer.from('HTTP/1.1 400 Bad Request\r\n\r\n'), /this is not Snapcast's stream protocol/],
      [Buffer.from(settings).fill(0xff, 22, 26), /of 4294967295 bytes is over the limit/],
      [messageBytes({ kind: 'settings', volume: 900, latency: 0 }, 0), /the volume .* is not a number from 0 to 100/],
      [codec('null\x1b', Buffer.alloc(0)), /codec is 'null\\x1b', and not flac, pcm, opus, ogg/],
      [codec('flac', Buffer.alloc(50)), /FLAC header is not valid/],
    ];
    for (const [reply, pattern] of replies) {
      const server = createServer((socket) =>
        socket
          .on('error', () => undefined)
          .resume()
          .write(reply),
      );
      await once(server.listen(0, '127.0.0.1'), 'listening');
      t.after(() => server.close());
      const client = startReceiver(loopback(t), `snap://127.0.0.1:${server.address().port}`);
      assertFails(await client.ended, 'audioplay', 1, pattern);
    }
  });
});
