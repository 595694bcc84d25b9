// The http: device, against ffmpeg, mpg123 and curl.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { describe, test } from 'node:test';
import { IcyWriter } from '../../dist/lib/net/icy';
import { startMixfs, succeeds } from '../support/mixfs';
import { freePort } from '../support/network';
import { amplitudeOf } from '../support/pcm';
import { ENGINES, ourPath, ours, runProgram, scratchFile, theirPath, theirs } from '../support/run';
import { assertSameSound, noise, pcm, RATE, samplesOf, trimSilence, until } from '../support/sound';
import { loopback, onTime, startReceiver } from './setting';

const TONE = pcm(1.5, (frame) => 9000 * Math.sin((2000 * Math.PI * frame) / RATE));

async function startRadio(t, options = {}) {
  const port = await freePort();
  const mix = await startMixfs(t, { devices: [`http:${port}`], bufferMs: 500, ...options });
  const theirOwn = (name, words) => loopback(t).start(theirPath(name), words.split(' '));
  return { mix, port, url: `http://127.0.0.1:${port}`, theirOwn };
}

/** Whether half a second of the tone is at the end of what was decoded so far. */
function endsInTone(bytes) {
  const tail = samplesOf(bytes.subarray(0, bytes.length & ~3).subarray(-2 * RATE));
  return Math.abs(amplitudeOf(tail, 1000, RATE, 2) - 9000) < 500;
}

const decoded = (bytes) =>
  runProgram(theirPath('ffmpeg'), '-v quiet -i - -f s16le -'.split(' '), { input: bytes }).stdout;

describe('the http: device', { concurrency: 3 }, () => {
  for (const engine of ENGINES) {
    test(`each format plays, for its first listener and for a later one, with titles, ${engine}`, async (t) => {
      const { mix, url, theirOwn } = await startRadio(t, { env: { AUDIO9_ENGINE: engine } });
      await mix.control('volume', "title Björk – It's Oh So Quiet");
      mix.shell('while cat "$1"; do :; done >"$audio"', scratchFile(TONE));
      for (const format of ['mp3', 'opus', 'flac']) {
        const first = theirOwn('curl', `-sN ${url}/mix.${format}`);
        await until('the encoder is well under way', () => first.stdout().length > 20_000);
        const ffmpeg = theirOwn('ffmpeg', `-v warning -probesize 16384 -i ${url}/mix.${format} -ar 44100 -f s16le -`);
        const player = startReceiver(loopback(t), `${url}/mix.${format}`);
        const mpg123 = format === 'mp3' && theirOwn('mpg123', `--utf8 -s ${url}/mix.mp3`);
        await until('ffmpeg plays', () => endsInTone(ffmpeg.stdout()));
        await until('audioplay plays', () => endsInTone(player.heard()));
        await player.says(/^title: Björk – It's Oh So Quiet$/m);
        assert.doesNotMatch(player.stderr(), /^audioplay:/m);
        assert.doesNotMatch(ffmpeg.stderr(), /error|invalid/i);
        if (mpg123)
          await until(
            'mpg123 plays',
            () => endsInTone(mpg123.stdout()) && /StreamTitle=.*Quiet';/.test(mpg123.stderr()),
          );
        for (const program of [first, ffmpeg, player, mpg123]) if (program) program.kill('SIGKILL');
      }
      assert.equal(mix.server.stderr(), '');
    });
  }

  test(
    'of 100 listeners some stall, and the others get every bit, with silence while nothing plays',
    onTime(async (t) => {
      const { mix, url, port } = await startRadio(t);
      const listeners = await Promise.all(
        Array.from({ length: 100 }, async (_, index) => {
          const [response] = await once(get(`${url}/mix.flac?${index}`, { agent: false }), 'response');
          const chunks = [];
          t.after(() => response.destroy());
          response.on('error', () => undefined);
          if (index % 5 > 0) response.on('data', (chunk) => chunks.push(chunk));
          return index % 5 > 0 ? [() => Buffer.concat(chunks)] : [];
        }),
      ).then((all) => all.flat());
      const halfRequest = connect(port, '127.0.0.1').on('error', () => undefined);
      t.after(() => halfRequest.destroy());
      halfRequest.write('GET /mix');
      await until('silence flows', () => decoded(listeners[0]()).length > RATE);
      const sound = noise(1.013);
      await succeeds(mix.play(sound));
      await until('it has all come', () => trimSilence(decoded(listeners[0]())).length >= sound.length);
      assertSameSound(trimSilence(decoded(listeners[0]())), sound);
      const coded = listeners[0]().subarray(-sound.length * 0.9);
      await until('all have the same', () => listeners.every((bytes) => bytes().includes(coded)));
    }),
  );

  test('a mix too slow for the bitrate is still served as MP3', async (t) => {
    const { url, theirOwn } = await startRadio(t, { args: ['-o', 's16c1r8000'] });
    const curl = theirOwn('curl', `-sN ${url}/mix.mp3`);
    await until('sound comes', () => curl.stdout().length > 10_000 || !curl.running());
    assert.ok(decoded(curl.stdout()).length > 10_000);
  });

  test('other requests are answered in a line, and a port that is taken is named', async (t) => {
    const { url, port } = await startRadio(t);
    const curl = (...words) => theirs('curl', ['-si', ...words]).toString();
    assert.match(curl(`${url}/`), /^HTTP\/1.1 404[^]*The mix is at \/mix.mp3, \/mix.opus, \/mix.flac\n$/);
    assert.match(curl('-X', 'POST', `${url}/mix.mp3`), /^HTTP\/1.1 405/);
    assert.match(curl('-I', `${url}/mix.opus`), /^HTTP\/1.1 200[^]*Content-Type: audio\/ogg/);
    const wav = scratchFile(ours('wavenc', [], { input: TONE }));
    for (const kind of ['http', 'snap']) {
      const { status, stderr } = runProgram(ourPath('audioplay'), ['-o', `${kind}:${port}`, wav]);
      assert.deepEqual([status, stderr], [1, `audioplay: cannot listen on ${kind}:${port}: address already in use\n`]);
    }
  });
});

test('a title cannot end early, add a field, or outgrow its block', () => {
  const blockOf = (title) => [...new IcyWriter(1).withTitle(Buffer.of(0), title)][1];
  assert.match(blockOf("a';StreamUrl='b").toString('utf8', 1), /^StreamTitle='a’;StreamUrl='b';\0*$/);
  const long = blockOf('€'.repeat(5000));
  assert.equal(long.length, 1 + 16 * long[0]);
  assert.match(long.toString('utf8', 1), /^StreamTitle='€{1333}';\0*$/);
});
