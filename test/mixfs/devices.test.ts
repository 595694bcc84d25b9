// The devices without the mixer, as a player uses them.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { createDevice, parseDeviceName } from '../../dist/lib/mix/devices/names';
import { start } from '../support/background';
import { ROOT, scratch, scratchFile } from '../support/run';
import { startPulse } from '../support/pulse';
import { assertSameSound, noise, RATE, withoutSilence } from '../support/sound';

/** libasound reads the real environment, so a player on a card needs a process of its own. */
async function player(pulse, script, ...files) {
  const whole = `
    const [a, b] = process.argv.slice(1).map((path) => require('fs').readFileSync(path));
    const { createDevice, parseDeviceName } = require(${JSON.stringify(join(ROOT, 'dist/lib/mix/devices/names'))});
    createDevice(parseDeviceName('default'), {})
      .then(async (device) => { await device.acquire(${RATE}); ${script}; await device.close(); });`;
  const { status, stdout, stderr } = await start(process.execPath, ['-e', whole, ...files], { env: pulse.env }).ended;
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  return stdout.toString();
}

async function openDevice(name) {
  const device = await createDevice(parseDeviceName(name), {});
  await device.acquire(0.08 * RATE);
  return device;
}

test('names are parsed, and bad ones are usage errors', () => {
  assert.deepEqual(parseDeviceName('/dev/audio'), { name: 'default', kind: 'alsa' });
  assert.deepEqual(parseDeviceName('hw:0,1'), { name: 'hw:0,1', kind: 'alsa' });
  assert.deepEqual(parseDeviceName('rtp:[::1]:5004'), { name: 'rtp:[::1]:5004', kind: 'rtp', host: '::1', port: 5004 });
  assert.equal(parseDeviceName('file:a b').path, join(process.cwd(), 'a b'));
  for (const name of ['', 'file:', 'rtp:', 'rtp:h', 'rtp:h:0', 'rtp:h:65536', 'rtp://h:1', './a.raw', 'a\nb']) {
    assert.throws(() => parseDeviceName(name), { kind: 'usage' }, name);
  }
});

test('a file gets every byte, no faster than the clock, and nothing for a rest', async () => {
  const path = scratchFile('what was there before');
  const sound = noise(0.4);
  const device = await openDevice(`file:${path}`);
  const began = performance.now();
  await device.write(sound);
  await device.rest(RATE / 10);
  assert.ok(device.delayFrames() <= device.bufferFrames + RATE / 100);
  await device.drain();
  assert.ok(performance.now() - began >= 495);
  await device.close();
  assertSameSound(readFileSync(path), sound);
});

test('drop ends a write that is under way', async () => {
  const path = join(scratch, 'dropped');
  const device = await openDevice(`file:${path}`);
  const writing = device.write(noise(30));
  await device.drop();
  await writing;
  assert.equal(device.delayFrames(), 0);
  await device.close();
  assert.ok(readFileSync(path).length < RATE);
});

test('a card plays bit for bit, drains a sound shorter than its buffer, and plays on after that', async (t) => {
  const pulse = await startPulse(t);
  const recording = await pulse.record();
  const [a, b] = [noise(0.005), noise(1.5, { seed: 2 })];
  const script = 'await device.write(a); await device.drain(); await device.write(b); await device.drain()';
  await player(pulse, script, scratchFile(a), scratchFile(b));
  const heard = await recording.finish();
  assertSameSound(heard.subarray(0, a.length), a);
  assertSameSound(heard.subarray(-b.length), b);
});

test('a card tells its delay, and forgets what is dropped', async (t) => {
  const pulse = await startPulse(t);
  const recording = await pulse.record();
  const [a, b] = [noise(2), noise(0.1, { seed: 2 })];
  const script = `await device.write(a); console.log(device.delayFrames() > 0); await device.drop();
    console.log(device.delayFrames()); await device.write(b); await device.drain()`;
  assert.equal(await player(pulse, script, scratchFile(a), scratchFile(b)), 'true\n0\n');
  const heard = withoutSilence(await recording.finish());
  assertSameSound(heard.subarray(-b.length), b);
  assert.ok(heard.length - b.length < a.length - RATE, 'the last quarter of a second was never heard');
});
