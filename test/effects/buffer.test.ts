import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from '../support/background';
import { soxFile, tune } from '../support/pcm';
import { environment, ourPath, ours, shell, theirs } from '../support/run';
import { noise, until } from '../support/sound';

const SECOND_BYTES = 176400;
const HOUR_MS = 3_600_000;

/** A pcmbuf whose output is read only when asked for. `sent` counts the bytes that have left us. */
function startPaused(t, args) {
  const child = spawn(ourPath('pcmbuf'), args.map(String), { env: environment(), stdio: ['pipe', 'pipe', 'inherit'] });
  t.after(() => child.kill());
  child.stdin.on('error', () => undefined);
  const buffer = {
    child,
    sent: 0,
    send(bytes) {
      child.stdin.write(bytes, () => (buffer.sent += bytes.length));
    },
    receive: (count) => until(`${count} bytes come`, () => child.stdout.read(count)),
  };
  return buffer;
}

test('no byte changes, whatever the stream is', () => {
  const wav = Buffer.concat([soxFile(tune(50000)), Buffer.from('LIST\x04\0\0\0INFO', 'latin1')]);
  const flac = theirs('flac', ['-s', '-c', '-'], { input: soxFile(noise(1)) });
  for (const input of [
    noise(20).subarray(1),
    wav,
    flac,
    Buffer.concat([wav.subarray(0, 12), noise(1)]),
    Buffer.of(7),
  ]) {
    for (const way of ['pipe', 'file']) assert.ok(ours('pcmbuf', [], { input, from: way, to: way }).equals(input));
  }
});

test('--duration counts from the first byte', async () => {
  const buffer = start(ourPath('pcmbuf'), ['--duration', 400, '--size', 2]);
  await sleep(500);
  const sentAt = performance.now();
  buffer.stdin.write('abcd');
  await until('the bytes come', () => buffer.stdout().length === 4);
  assert.ok(performance.now() - sentAt >= 390);
  buffer.stdin.end('e');
  assert.equal((await buffer.ended).stdout.toString(), 'abcde');
});

test('--size holds output past the duration, and only once', async () => {
  const size = 3 * 1024 * 1024;
  const buffer = start(ourPath('pcmbuf'), ['-d', 1, '-s', size]);
  // More than a pipe holds, so when this is done pcmbuf has been reading for a while.
  await new Promise((resolve) => buffer.stdin.write(Buffer.alloc(size - 1), resolve));
  await sleep(100);
  assert.equal(buffer.stdout().length, 0);
  for (const total of [size, size + 1]) {
    buffer.stdin.write('x');
    await until(`${total} bytes come`, () => buffer.stdout().length === total);
  }
  buffer.stdin.end();
  assert.equal((await buffer.ended).status, 0);
});

test('the end of the input ends the hold', () => {
  assert.equal(ours('pcmbuf', ['-d', HOUR_MS, '-s', 1000000], { input: 'short' }).toString(), 'short');
});

test('a source that comes in bursts feeds a steady player', async (t) => {
  // Time is counted in ticks of half a second of audio. A tick ends only when the source has handed over all that it
  // has by then, and the player has had its share: one that is made to wait on the other hangs the test.
  const tickBytes = SECOND_BYTES / 2;
  const bursts = [2, 0, 2, 0, 0, 0, 16, ...Array(14).fill(0), 3, 0, 0, 1];
  const audio = noise(12);
  const buffer = startPaused(t, ['-d', 0, '-s', 4 * tickBytes]);
  const heard = [];
  let given = 0;
  for (let tick = 0; heard.length * tickBytes < audio.length; tick++) {
    buffer.send(audio.subarray(given, (given += (bursts[tick] ?? 0) * tickBytes)));
    await until('the burst is taken', () => buffer.sent === given);
    if (tick >= 2) heard.push(await buffer.receive(tickBytes));
  }
  assert.ok(Buffer.concat(heard).equals(audio));
  buffer.child.stdin.end();
  assert.deepEqual(await once(buffer.child, 'exit'), [0, null]);
});

test("it reads ten seconds ahead, in the stream's own format, and no further", async (t) => {
  const piece = Buffer.alloc(100000);
  const header = shell('wavenc -i s24r96000 </dev/null').stdout;
  for (const [args, head, capacity] of [
    [[], '', 10 * SECOND_BYTES],
    [['-i', 's32c2r96000'], '', 7680000],
    [[], header, 5760000],
  ]) {
    const buffer = startPaused(t, ['-d', 0, ...args]);
    buffer.child.stdin.write(head);
    let received = 0;
    // One piece at a time, so that `sent` is never far behind the truth.
    const pump = () => buffer.child.stdin.write(piece, (error) => error || ((buffer.sent += piece.length), pump()));
    pump();
    for (let round = 0; round < 5; round++) {
      await until('the buffer is full', () => buffer.sent - received >= capacity - piece.length);
      received += (await buffer.receive(500000)).length;
      assert.ok(buffer.sent - received < capacity + 2500000);
    }
    buffer.child.kill();
  }
});

test('a non-blocking stdout with a slow reader loses nothing', () => {
  const input = noise(3);
  const nonBlocking = `perl -MFcntl -e 'fcntl(STDOUT, F_SETFL, O_NONBLOCK) or die; exec @ARGV'`;
  const { status, stdout } = shell(`${nonBlocking} pcmbuf -d 0 | dd bs=333 status=none`, { input });
  assert.equal(status, 0);
  assert.ok(stdout.equals(input));
});
