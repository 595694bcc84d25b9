// The mixer on each kind of device, and on devices that fail.

import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { start } from '../support/background';
import { newFolder, startMixfs, succeeds } from '../support/mixfs';
import { startPulse } from '../support/pulse';
import { ENGINES, theirPath, theirs } from '../support/run';
import { assertSameSound, FRAME_BYTES, noise, pcm, RATE, samplesOf, trimSilence, until } from '../support/sound';

const ONE_WARNING = /^mixfs: cannot (open|play on) [^\n]+; sound is discarded until it works\n$/;

async function bindLoopback(t) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 20 });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  t?.after(() => socket.close());
  return socket;
}

/** Waits for the stream to move on by that much. */
async function playsOn(mix, writer, seconds) {
  const from = (await mix.streamOf(writer)).seconds;
  await mix.streamOf(writer, (stream) => stream.seconds > from + seconds);
}

describe('outputs', { concurrency: 3 }, () => {
  test('ffmpeg receives the RTP stream bit for bit', async (t) => {
    const probe = await bindLoopback();
    const { port } = probe.address();
    probe.close();
    const mix = await startMixfs(t, { devices: [`rtp:127.0.0.1:${port}`] });
    const url = `rtp://127.0.0.1:${port}?localaddr=127.0.0.1`;
    const receiver = start(theirPath('ffmpeg'), [
      '-v',
      'error',
      '-probesize',
      32,
      '-i',
      url,
      '-t',
      1.5,
      '-f',
      's16le',
      '-',
    ]);
    t.after(() => receiver.stop('SIGKILL'));
    const sound = noise(90);
    mix.play(sound);
    const heard = await succeeds(receiver);
    const at = sound.indexOf(heard.subarray(0, 64));
    assertSameSound(heard, sound.subarray(at, at + 1.5 * RATE * FRAME_BYTES));
  });

  test('RTP packets count up, and mark a new sound with the time that has passed', async (t) => {
    const socket = await bindLoopback(t);
    const packets = [];
    socket.on('message', (packet) => packets.push(packet));
    const mix = await startMixfs(t, { devices: [`rtp:127.0.0.1:${socket.address().port}`] });
    const sound = noise(0.1);
    await succeeds(mix.play(sound));
    await succeeds(mix.play(sound));
    const payload = () => Buffer.concat(packets.map((packet) => packet.subarray(12)));
    await until('all have come', () => payload().length >= 2 * sound.length);
    assertSameSound(payload().swap16(), Buffer.concat([sound, sound]));
    let sentBytes = 0;
    for (const [i, packet] of packets.entries()) {
      const begins = sentBytes % sound.length === 0;
      assert.deepEqual([packet[0], packet[1], packet.length < 1280], [0x80, begins ? 0x8a : 10, true]);
      sentBytes += packet.length - 12;
      if (i === 0) continue;
      const last = packets[i - 1];
      assert.equal(packet.readUInt16BE(2), (last.readUInt16BE(2) + 1) % 65536);
      assert.equal(packet.readUInt32BE(8), last.readUInt32BE(8));
      const gap = ((packet.readUInt32BE(4) - last.readUInt32BE(4)) >>> 0) - (last.length - 12) / FRAME_BYTES;
      assert.ok(begins ? gap > RATE / 10 : gap === 0, `a gap of ${gap} frames`);
    }
  });

  test('a FIFO feeds a speaker command that comes late, leaves and comes again', async (t) => {
    const fifo = join(newFolder(), 'fifo');
    theirs('mkfifo', [fifo]);
    const mix = await startMixfs(t, { devices: [`file:${fifo}`], bufferMs: 100 });
    assert.equal(mix.server.stderr(), '');
    const sound = noise(90);
    const writer = mix.play(sound);
    await playsOn(mix, writer, 0.2);
    assert.match(mix.server.stderr(), ONE_WARNING);
    for (let visit = 0; visit < 2; visit++) {
      const heard = await succeeds(mix.shell('head -c 50000 "$1"', fifo));
      const at = sound.indexOf(heard.subarray(0, 64));
      assert.equal(at % FRAME_BYTES, 0);
      assertSameSound(heard, sound.subarray(at, at + 50000));
      await playsOn(mix, writer, 0.3);
    }
  });

  test('a FIFO that is never read, and a full disk, are each reported once and hold up no writer', async (t) => {
    const fifo = join(newFolder(), 'fifo');
    theirs('mkfifo', [fifo]);
    for (const [path, cause] of [
      [fifo, /takes nothing/],
      ['/dev/full', /no space left/],
    ]) {
      const mix = await startMixfs(t, { devices: [`file:${path}`], bufferMs: 100 });
      const reader = mix.shell('exec 3<>"$1"; echo open; exec sleep 600', fifo);
      await until('the reader is in', () => reader.stdout().length);
      const began = performance.now();
      await succeeds(mix.play(noise(1.8)));
      assert.ok(performance.now() - began > 1500, 'at the pace of the clock');
      assert.match(mix.server.stderr(), ONE_WARNING);
      assert.match(mix.server.stderr(), cause);
    }
  });

  test('it outlives the death and return of the sound server', async (t) => {
    const pulse = await startPulse(t);
    const mix = await startMixfs(t, { pulse });
    const sound = noise(120);
    const writer = mix.play(sound);
    await playsOn(mix, writer, 0.1);
    await pulse.kill();
    await until('it says so', () => mix.server.stderr());
    await playsOn(mix, writer, 1.5);
    assert.equal((await mix.volume())[5], 'mute off');
    await pulse.start();
    const recording = await pulse.record();
    await until('it is heard again', () => recording.heard().length > RATE * FRAME_BYTES);
    const heard = recording.heard().subarray(0, RATE * FRAME_BYTES);
    const at = sound.indexOf(heard.subarray(0, 64));
    assertSameSound(heard, sound.subarray(at, at + heard.length));
    assert.match(mix.server.stderr(), ONE_WARNING);
  });

  test('it starts before the sound server, and then plays the first sound whole', async (t) => {
    const pulse = await startPulse(t);
    await pulse.kill();
    const mix = await startMixfs(t, { pulse });
    await pulse.start();
    const [recording, sound] = [await pulse.record(), noise(0.2)];
    await succeeds(mix.play(sound));
    assertSameSound(await recording.finish(), sound);
    assert.match(mix.server.stderr(), ONE_WARNING);
  });

  test('a sound server that hangs stops neither the writers nor the exit', async (t) => {
    const pulse = await startPulse(t);
    const mix = await startMixfs(t, { pulse, bufferMs: 200 });
    pulse.signal('SIGSTOP');
    await succeeds(mix.play(noise(0.5)));
    await until('it says so', () => mix.server.stderr());
    assert.match(mix.server.stderr(), ONE_WARNING);
    assert.equal((await mix.server.stop()).status, 0);
  });

  for (const engine of ENGINES) {
    test(`a card that runs only at 48 kHz gets the same tone, to its end (${engine})`, async (t) => {
      const alsaConfig = 'pcm.fixed { type plug slave { pcm default rate 48000 } }';
      const pulse = await startPulse(t, { rate: 48000, alsaConfig });
      const mix = await startMixfs(t, { pulse, devices: ['fixed'], env: { AUDIO9_ENGINE: engine } });
      const recording = await pulse.record();
      assert.deepEqual((await mix.volume()).slice(2, 4), ['fmtout s16c2r48000', 'speed 48000']);
      await succeeds(mix.play(pcm(1, (frame) => Math.round(20000 * Math.sin((2 * Math.PI * 1000 * frame) / RATE)))));
      const left = samplesOf(await recording.finish()).filter((_, i) => i % 2 === 0);
      const length =
        left.findLastIndex((value) => Math.abs(value) > 999) - left.findIndex((value) => Math.abs(value) > 999);
      assert.ok(Math.abs(length - 48000) <= 3, `${length} frames`);
      // A period is now 48 frames, so half a period on is the same value, negated.
      for (let i = 1000; i < 47000; i++) assert.ok(Math.abs(left[i] + left[i + 24]) <= 3, `at frame ${i}`);
    });
  }

  test('a card that takes only mono floats gets the mean of the channels', async (t) => {
    const alsaConfig = `
      pcm.mono { type multi slaves.a { pcm { type plug slave.pcm default } channels 2 } bindings.0 { slave a channel 0 } }
      pcm.odd { type lfloat slave { pcm mono format S16_LE } }`;
    const pulse = await startPulse(t, { alsaConfig });
    const [mix, recording] = [await startMixfs(t, { pulse, devices: ['odd'] }), await pulse.record()];
    assert.equal((await mix.volume())[2], 'fmtout f32c1r44100');
    await succeeds(mix.play(pcm(0.2, (frame, channel) => 1 + frame + (channel ? 2000 : 0))));
    assertSameSound(
      await recording.finish(),
      pcm(0.2, (frame, channel) => (channel ? 0 : 1001 + frame)),
    );
  });

  test('an ALSA plugin with no pace of its own is paced by the clock', async (t) => {
    const out = join(newFolder(), 'out.raw');
    const pulse = await startPulse(t, { alsaConfig: `pcm.disk { type file slave.pcm { type null } file "${out}" }` });
    const mix = await startMixfs(t, { pulse, devices: ['disk'] });
    const [sound, began] = [noise(1.5), performance.now()];
    await succeeds(mix.play(sound));
    assert.ok(performance.now() - began > 1500);
    await until('it is all written', () => trimSilence(readFileSync(out)).length >= sound.length);
    assertSameSound(trimSilence(readFileSync(out)), sound);
  });
});
