// Several devices at once, devices that hang, and libao.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { Aligner } from '../../dist/lib/mix/aligner';
import { newFolder, startMixfs, succeeds } from '../support/mixfs';
import { freePort } from '../support/network';
import { startPulse } from '../support/pulse';
import { theirs } from '../support/run';
import { assertSameSound, noise, RATE, until, withoutSilence } from '../support/sound';

const outLines = async (mix) => (await mix.volume()).filter((line) => /^(dev|out) /.test(line));

describe('several devices', { concurrency: 3 }, () => {
  test('out turns operands on and off, and each that is on gets every frame', async (t) => {
    const folder = newFolder();
    const [a, b] = ['a', 'b c'].map((name) => `file:${folder}/${name}`);
    const mix = await startMixfs(t, { devices: [a, b], bufferMs: 100 });
    const [first, second, third] = [1, 2, 3].map((seed) => noise(0.2, { seed }));
    await mix.control('volume', `out ${b} on`);
    assert.deepEqual(await outLines(mix), [`dev ${a}`, `out ${a} on`, `out ${b} on`]);
    await succeeds(mix.play(first));
    await mix.control('volume', `out ${a} off`);
    await succeeds(mix.play(second));
    await mix.control('volume', `out ${b} off`);
    assert.deepEqual(await outLines(mix), ['dev null', `out ${a} off`, `out ${b} off`]);
    await succeeds(mix.play(first));
    await mix.control('volume', `out ${a} on`);
    assert.deepEqual(await outLines(mix), [`dev ${a}`, `out ${a} on`, `out ${b} off`]);
    await succeeds(mix.play(third));
    assertSameSound(readFileSync(`${folder}/a`), Buffer.concat([first, third]));
    assertSameSound(readFileSync(`${folder}/b c`), Buffer.concat([first, second]));
    for (const line of ['out', 'out on', `out ${a}`, `out ${a} yes`, 'out default on', `out file:${folder}/new on`]) {
      await assert.rejects(mix.control('volume', line), { code: 'EINVAL' }, line);
    }
  });

  test('a slow FIFO, an unread one and a full disk hold up no other, and status tells of them', async (t) => {
    const folder = newFolder();
    const [slow, unread, good] = ['slow', 'unread', 'good'].map((name) => join(folder, name));
    theirs('mkfifo', [slow, unread]);
    const devices = [slow, unread, '/dev/full', good].map((path) => `file:${path}`);
    const mix = await startMixfs(t, { devices, bufferMs: 100 });
    // At this reader's pace the sound would take minutes.
    const script = 'exec 3<>"$1" 4<>"$2"; echo; while head -c 4096 <&3 >/dev/null; do sleep 1 3<&- 4<&-; done';
    const reader = mix.shell(script, slow, unread);
    await until('the readers are in', () => reader.stdout().length);
    await mix.control('volume', devices.map((name) => `out ${name} on`).join('\n'));
    const sound = noise(4.5);
    const writer = mix.play(sound);
    await until('the writer is done', () => !writer.running());
    await succeeds(writer);
    await until('the file has it all', () => readFileSync(good).length >= sound.length);
    assertSameSound(readFileSync(good), sound);
    const status = await mix.status();
    assert.deepEqual([status[0], status[4]], ['device ok', `out file:${good} lost 0.00 ok`]);
    for (const line of status.slice(1, 4)) assert.match(line, / lost [1-4]\.\d\d /);
    assert.match(status[3], /lost 4.50 failed: .*no space left/);
    assert.equal(mix.server.stderr().match(/; sound is discarded until it works\n/g).length, 3);
  });

  test('a frozen sound server holds up neither writers nor volume, and plays again when it thaws', async (t) => {
    const pulse = await startPulse(t);
    const mix = await startMixfs(t, { pulse, bufferMs: 200 });
    const writer = mix.play(noise(90));
    await mix.streamOf(writer, ({ seconds }) => seconds > 0.3);
    const before = await mix.volume();
    pulse.signal('SIGSTOP');
    // The stream moves on and volume answers while the card's call is still under way.
    const { seconds: from } = await mix.streamOf(writer);
    await mix.streamOf(writer, ({ seconds }) => seconds > from + 0.6);
    assert.notEqual((await mix.status())[0], 'device ok');
    assert.deepEqual(await mix.volume(), before);
    await mix.control('volume', before.join('\n'));
    await assert.rejects(mix.control('volume', 'master 3'), { code: 'EIO' });
    await until('it has failed', async () => /^device failed: cannot /.test((await mix.status())[0]));
    pulse.signal('SIGCONT');
    const recording = await pulse.record();
    await until('it is heard again', () => withoutSilence(recording.heard()).length > 4 * RATE);
    await until('it is well', async () => (await mix.status())[0] === 'device ok');
  });

  test('a card beside a file plays bit for bit', async (t) => {
    const pulse = await startPulse(t);
    const out = join(newFolder(), 'out');
    const [mix, recording] = [
      await startMixfs(t, { pulse, devices: [`file:${out}`, 'default'] }),
      await pulse.record(),
    ];
    await mix.control('volume', 'out default on');
    const sound = noise(0.5);
    await succeeds(mix.play(sound));
    assertSameSound(readFileSync(out), sound);
    await until('the card has played it', () => recording.heard().length >= sound.length);
    assertSameSound(await recording.finish(), sound);
  });

  test('a card is delayed for the clients of a snap: device, unless sync is off', async (t) => {
    const pulse = await startPulse(t);
    const snap = `snap:${await freePort()}?buffer=2500`;
    const mix = await startMixfs(t, { pulse, devices: ['default', snap], bufferMs: 200 });
    let heardAt;
    await pulse.record({ onOutput: (chunk) => chunk.some(Boolean) && (heardAt ??= performance.now()) });
    await mix.control('volume', `out ${snap} on\nsync off`);
    // A close waits for the clients, so by then a card that is not delayed has long played the sound.
    await succeeds(mix.play(noise(0.2)));
    assert.ok(heardAt < performance.now() - 500);
    await mix.control('volume', 'sync on');
    await until('the card is closed', () => pulse.players() === 0);
    const writtenAt = performance.now();
    heardAt = undefined;
    await succeeds(mix.play(noise(0.2)));
    assert.ok((await until('it is heard', () => heardAt)) - writtenAt > 2400);
  });

  test("libao's pulse driver plays bit for bit, and its null driver at the clock's pace", async (t) => {
    const pulse = await startPulse(t);
    const [mix, recording] = [await startMixfs(t, { pulse, devices: ['ao:pulse', 'ao:null'] }), await pulse.record()];
    const sound = noise(1.5);
    await succeeds(mix.play(sound));
    await until('the card has played it', () => withoutSilence(recording.heard()).length >= sound.length);
    assertSameSound(withoutSilence(await recording.finish()), sound);
    await mix.control('volume', 'dev ao:null\ndelay 4410');
    const began = performance.now();
    await succeeds(mix.play(noise(0.8)));
    assert.ok(performance.now() - began > 600);
  });
});

for (const ppm of [-200, 200]) {
  test(`a card whose clock is ${ppm} ppm off, with noisy reports, is kept within a millisecond by single frames`, () => {
    const [aligner, periodMs] = [new Aligner(RATE), 40];
    const jitter = new Int16Array(Uint8Array.from(noise(0.1, { peak: 100 })).buffer);
    let lateMs = -1000;
    jitter.forEach((hundredths, i) => {
      const frames = aligner.correction(lateMs + hundredths / 100, periodMs, false);
      lateMs += (1000 * frames) / RATE + periodMs * ppm * 1e-6;
      if (i > 0) assert.ok(Math.abs(frames) <= 1);
      if (i > 600) assert.ok(Math.abs(lateMs) < 1, `${lateMs} ms at piece ${i}`);
    });
  });
}
