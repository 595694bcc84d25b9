import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { start } from '../support/background';
import { startMixfs } from '../support/mixfs';
import { startPulse } from '../support/pulse';
import { assertFails, ourPath, ours, run, scratchFile, shell } from '../support/run';
import { assertSameSound, noise, until } from '../support/sound';
import { blip, encoded, folderOf, LARGE_BUFFER, SECLUDED, wav } from './setting';

const tracks = ['flac', 'mp3', 'ogg', 'wav'].map((format, seed) =>
  scratchFile(encoded(wav(noise(0.6, { seed, peak: 9000 })), format)),
);
const album = ours('anydec', tracks);
const long = scratchFile(wav(Buffer.alloc(8000 * 2 * 600, 1), { rate: 8000, channels: 1 }));

function startAudioplay(t, args, env = {}) {
  const player = start(ourPath('audioplay'), args, { env: { ...SECLUDED, ...env } });
  t.after(() => player.stop('SIGKILL'));
  return player;
}

async function assertPlaysAlbum(player) {
  const { status, stdout, stderr } = await player.ended;
  assert.deepEqual([status, stdout.length, stderr], [0, 0, tracks.map((path) => `playing: ${path}\n`).join('')]);
}

test('with no mixer, an album reaches the sound card to the bit', async (t) => {
  const pulse = await startPulse(t);
  const recording = await pulse.record();
  await assertPlaysAlbum(startAudioplay(t, [...LARGE_BUFFER, ...tracks], pulse.env));
  assertSameSound(await recording.finish(), album);
});

test('a sound shorter than the buffer is heard', async (t) => {
  const pulse = await startPulse(t);
  const recording = await pulse.record();
  const { status } = await startAudioplay(t, ['-o', 'default', scratchFile(wav(blip(1)))], pulse.env).ended;
  assert.equal(status, 0);
  assertSameSound(await recording.finish(), blip(1));
});

test('a mounted mixer is found, and an album reaches its card to the bit', async (t) => {
  const pulse = await startPulse(t);
  await startMixfs(t, { pulse });
  const recording = await pulse.record();
  await assertPlaysAlbum(startAudioplay(t, [...LARGE_BUFFER, ...tracks]));
  assertSameSound(await recording.finish(), album);
});

test('-o chooses a mixer by its folder or its file, or a device in spite of mixers', async (t) => {
  const [chosen, newer] = [await startMixfs(t, { bufferMs: 100 }), await startMixfs(t)];
  for (const name of [chosen.path, chosen.audio, 'null']) {
    assert.equal((await startAudioplay(t, ['-o', name, scratchFile(wav(blip(1)))]).ended).status, 0);
  }
  assertSameSound(chosen.played(), Buffer.concat([blip(1), blip(1)]));
  assert.equal(newer.played().length, 0);
});

test('a stream that is stopped in the mixer ends the player as a closed pipe does', async (t) => {
  const mix = await startMixfs(t);
  const player = startAudioplay(t, [long, long]);
  await until('it plays', () => player.stderr());
  const { id, command } = await mix.streamOf(player);
  assert.equal(command, 'audioplay');
  await mix.control('streams', `stop ${id}\n`);
  const { status, stderr } = await player.ended;
  assert.deepEqual([status, stderr], [141, `playing: ${long}\n`]);
});

test('a mixer or a sound server that dies is one message, not one for each track', async (t) => {
  const pulse = await startPulse(t);
  const mix = await startMixfs(t);
  const cases = [
    [[], () => mix.server.stop('SIGKILL'), /^audioplay: \S+\/audio: the mixer has ended\n$/],
    [['-o', 'default'], () => pulse.kill(), /^audioplay: cannot play on default: .*\n$/],
  ];
  for (const [args, kill, pattern] of cases) {
    const player = startAudioplay(t, [...args, long, long], pulse.env);
    await until('it plays', () => player.stderr());
    await kill();
    const { status, stderr } = await player.ended;
    assert.match(stderr.replace(`playing: ${long}\n`, ''), pattern);
    assert.equal(status, 1);
  }
});

test('a frozen sound server is one line, and does not keep it from ending', async (t) => {
  const pulse = await startPulse(t);
  const playing = startAudioplay(t, ['-o', 'default', '--repeat', ...tracks], pulse.env);
  await until('it plays', () => pulse.players() > 0);
  pulse.signal('SIGSTOP');
  for (const player of [playing, startAudioplay(t, ['-o', 'default', ...tracks], pulse.env)]) {
    const { status, stderr } = await player.ended;
    assert.match(stderr.replace(/^playing: .*\n/gm, ''), /^audioplay: cannot \S.* default: .*\n$/);
    assert.equal(status, 1);
  }
});

test('rtp: sends the sound', async (t) => {
  const socket = createSocket('udp4');
  const payloads = [];
  t.after(() => socket.close());
  socket.on('message', (packet) => payloads.push(packet.subarray(12).swap16()));
  await new Promise((resolve) => socket.bind(0, '127.0.0.1', resolve));
  await startAudioplay(t, ['-o', `rtp:127.0.0.1:${socket.address().port}`, scratchFile(wav(blip(1)))]).ended;
  await until('it has all come', () => Buffer.concat(payloads).length >= blip(1).length);
  assertSameSound(Buffer.concat(payloads), blip(1));
});

test('file: never empties what is about to be played, but may be beside it', () => {
  const cwd = folderOf({ 'album/a.wav': 1, 'album/out.raw': 'old' });
  const play = (words) => shell(`audioplay ${words}`, { cwd, env: SECLUDED });
  for (const input of ['<album/a.wav', '"file://$PWD/album/a.wav"', 'album', '.']) {
    assertFails(play(`-o file:album/a.wav ${input}`), 'audioplay', 2, /would overwrite/);
  }
  assert.equal(play('-o file:album/out.raw album').status, 0);
  assertSameSound(readFileSync(join(cwd, 'album/out.raw')), blip(1));
});

test('an output that cannot be had, and bad usage, get one line', () => {
  const cases = [
    [[], 1, /cannot open default/],
    [['-o', 'nosuch'], 1, /cannot open nosuch/],
    [['-o', 'file:/dev/null/x'], 1, /cannot create file:/],
    [['-o', './out.raw'], 2, /no mixfs is mounted there.*say file:\.\/out\.raw/],
    [['-o', `file:${tracks[0]}`], 2, /would overwrite/],
    [['-o', 'rtp:x'], 2, /rtp:HOST:PORT/],
    [['-o', 'null', '-s', 'soon'], 2, /'soon' is not a time/],
    [['-o', 'null', '-b', '0'], 2, /from 5 to 5000/],
  ];
  for (const [args, status, pattern] of cases) {
    assertFails(run('audioplay', [...args, tracks[0]], { env: SECLUDED }), 'audioplay', status, pattern);
  }
  const full = run('audioplay', ['-o', 'file:/dev/full', ...tracks], { env: SECLUDED });
  assert.match(full.stderr, /(^|\n)audioplay: cannot play on file:\/dev\/full: no space left on device\n$/);
  assert.equal(full.status, 1);
});
