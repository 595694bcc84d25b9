// What audioplay does with a mixer, beyond playing into its mount. keys.test.ts has their shared pause.

import assert from 'node:assert/strict';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { start } from '../support/background';
import { newFolder, startMixfs } from '../support/mixfs';
import { freePort } from '../support/network';
import { assertFails, ourPath, runProgram, scratchFile, theirPath } from '../support/run';
import { assertSameSound, noise, until } from '../support/sound';
import { blip, LARGE_BUFFER, SECLUDED, wav } from './setting';

const short = scratchFile(wav(blip(1)));
const long = scratchFile(wav(Buffer.alloc(8000 * 2 * 600, 1), { rate: 8000, channels: 1 }));

function startAudioplay(t, args) {
  const player = start(ourPath('audioplay'), args, { env: SECLUDED });
  t.after(() => player.stop('SIGKILL'));
  return player;
}

test("a mixer's socket and its mount each take sound to the bit, even if it looks like a header", async (t) => {
  const mix = await startMixfs(t);
  const sound = Buffer.concat([wav(noise(0.1), { rate: 8000 }), noise(0.2)]);
  const path = scratchFile(wav(sound));
  for (const name of [mix.socket, mix.path]) {
    const { status, stderr } = await startAudioplay(t, ['-o', name, ...LARGE_BUFFER, path]).ended;
    assert.deepEqual([status, stderr], [0, `playing: ${path}\n`]);
  }
  assertSameSound(mix.played(), Buffer.concat([sound, sound]));
});

test('on a socket, a stream that is stopped is as a closed pipe, and a mixer that dies is one message', async (t) => {
  const mix = await startMixfs(t);
  const cases = [
    [({ id }) => mix.control('streams', `stop ${id}\n`), 141, ''],
    [() => mix.server.stop('SIGKILL'), 1, `audioplay: ${mix.socket}: the mixer has ended\n`],
  ];
  for (const [end, expected, message] of cases) {
    const player = startAudioplay(t, ['-o', mix.socket, long, long]);
    await until('it plays', () => player.stderr());
    await end(await mix.streamOf(player, ({ seconds }) => seconds > 0));
    const { status, stderr } = await player.ended;
    assert.deepEqual([status, stderr], [expected, `playing: ${long}\n${message}`]);
  }
});

test("a socket that is not a mixer's is named as such", async (t) => {
  const path = join(newFolder(), 'socket');
  const server = createServer((socket) => socket.on('error', () => undefined).write('220 hello, who is there?\r\n'));
  await new Promise((resolve) => server.listen(path, resolve));
  t.after(() => server.close());
  const { status, stderr } = await startAudioplay(t, ['-o', path, short]).ended;
  assert.deepEqual([status, stderr], [1, `audioplay: cannot open ${path}: it does not answer in 9P\n`]);
});

test("a mixer's failed device is told once, while it plays or at the end of a short sound", async (t) => {
  const mix = await startMixfs(t, { devices: ['nosuch'], bufferMs: 100 });
  const told = /^playing: .*\naudioplay: the mixer's device has failed, so nothing is heard: .*nosuch.*\n$/;
  const { status, stderr } = await startAudioplay(t, ['-o', mix.path, short]).ended;
  assert.match(stderr, told);
  assert.equal(status, 1);
  const player = startAudioplay(t, ['-o', mix.socket, long]);
  await until('it is told', () => told.test(player.stderr()));
});

test('a mixer that does not let us in is a refused permission, by its mount, its file or its socket', async (t) => {
  if (process.getuid() !== 0) return t.skip('only root can act as another user');
  const mix = await startMixfs(t);
  // The capability lets that user run Node and our commands, wherever they are. The mixer goes by the user alone.
  const asNobody = '--reuid=65534 --regid=65534 --clear-groups --inh-caps=+dac_override --ambient-caps=+dac_override';
  for (const name of [mix.path, mix.audio, mix.socket]) {
    const words = [...asNobody.split(' '), ourPath('audioplay'), '-o', name, short];
    assertFails(
      runProgram(theirPath('setpriv'), words, { env: SECLUDED }),
      'audioplay',
      1,
      /open \S+: permission denied/,
    );
  }
});

test("a mixer's own stream is not played into it", async (t) => {
  const [snap, http, rtp] = [await freePort(), await freePort(), await freePort()];
  const devices = [`snap:${snap}`, `http:localhost:${http}`, `rtp:127.0.0.1:${rtp}`];
  const mix = await startMixfs(t, { devices });
  await mix.control('volume', devices.map((name) => `out ${name} on`).join('\n'));
  const urls = [`snap://localhost:${snap}`, `http://127.0.0.1:${http}/mix.mp3`, `rtp://:${rtp}`];
  const { status, stderr } = await startAudioplay(t, ['-o', mix.socket, ...urls]).ended;
  assert.deepEqual([status, stderr.match(/would go round for ever/g)?.length], [1, 3], stderr);
  await mix.control('volume', `out ${devices[1]} off`);
  assert.match((await startAudioplay(t, ['-o', mix.path, urls[1]]).ended).stderr, /connection refused/);
});
