// Reading at the clock's pace, and reading and writing without waiting.

import assert from 'node:assert/strict';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { startMixfs, succeeds } from '../support/mixfs';
import { scratchFile } from '../support/run';
import { assertSameSound, FRAME_BYTES, noise, RATE, trimSilence, until } from '../support/sound';

/** Plays a file and hears it back, through one descriptor that never blocks. */
const POLLER = `
import os, select, sys
data = open(sys.argv[2], 'rb').read()
fd = os.open(sys.argv[1], os.O_RDWR | os.O_NONBLOCK)
poller = select.epoll()
poller.register(fd, select.EPOLLIN | select.EPOLLOUT)
assert poller.poll(0) == [(fd, select.EPOLLOUT)]
try:
    os.read(fd, 4)
    sys.exit('a read of silence did not fail')
except BlockingIOError:
    pass
refusals = heard = 0
while heard < int(sys.argv[3]):
    [(_, events)] = poller.poll()
    if events & select.EPOLLIN:
        heard += sys.stdout.buffer.write(os.read(fd, 65536))
    if events & select.EPOLLOUT:
        data = data[os.write(fd, data):]
        try:
            while data:
                data = data[os.write(fd, data):]
            poller.modify(fd, select.EPOLLIN)
        except BlockingIOError:
            refusals += 1
assert 0 < refusals < 200, refusals
`;

describe('waiting', { concurrency: 3 }, () => {
  test('record gives silence and sound, never ahead of the clock and without falling behind it', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 300 });
    const beganAt = performance.now();
    const file = await open(join(mix.path, 'record'), 'r');
    const openedAt = performance.now();
    const chunks = [];
    const recordedMs = () => (1000 * Buffer.concat(chunks).length) / FRAME_BYTES / RATE;
    const readTo = async (ms) => {
      while (recordedMs() < ms) {
        const { buffer, bytesRead } = await file.read(Buffer.alloc(65536));
        chunks.push(buffer.subarray(0, bytesRead));
      }
    };
    await readTo(300);
    const [sound, playedFromMs] = [noise(0.25), performance.now() - openedAt];
    await succeeds(mix.play(sound));
    const playedToMs = performance.now() - beganAt;
    await readTo(playedToMs + 300);
    assert.ok(recordedMs() <= performance.now() - beganAt + 1);
    await file.close();
    const whole = Buffer.concat(chunks);
    assertSameSound(trimSilence(whole), sound);
    const soundAtMs = (1000 * whole.indexOf(sound)) / FRAME_BYTES / RATE;
    assert.ok(soundAtMs >= playedFromMs && soundAtMs < playedToMs, `at ${soundAtMs} ms`);
    await assert.rejects(open(join(mix.path, 'record'), 'w'), { code: 'EACCES' });
  });

  test('a recorder of a silent mixer runs, and can be stopped', async (t) => {
    const mix = await startMixfs(t, { devices: ['null'], args: ['-o', 'u8c1r8000'] });
    const recorder = mix.shell('exec cat "$mix/record"');
    await until('it has some', () => recorder.stdout().length > 800);
    const { signal, stdout } = await recorder.stop('SIGINT');
    assert.deepEqual([signal, new Set(stdout)], ['SIGINT', new Set([128])]);
  });

  test('with O_NONBLOCK nothing waits, and poll tells when to go on', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 200 });
    const sound = noise(1);
    const poller = mix.shell('exec python3 -c "$1" "$audio" "$2" "$3"', POLLER, scratchFile(sound), sound.length);
    assertSameSound(await succeeds(poller), sound);
    assertSameSound(mix.played(), sound);
  });
});

test('status gives the delay of a stream that is playing', async (t) => {
  const mix = await startMixfs(t);
  mix.play(noise(10));
  // A second in the device's buffer, and up to as much again in the stream's queue.
  await until('it is nearly two seconds', async () =>
    /^stream 1 delay 1\.[89]\d{3}$/.test((await mix.status()).at(-1)),
  );
});
