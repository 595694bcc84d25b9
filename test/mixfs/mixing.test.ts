// What is written to `audio` is what the device gets.

import assert from 'node:assert/strict';
import { open } from 'node:fs/promises';
import { describe, test } from 'node:test';
import { startMixfs, succeeds } from '../support/mixfs';
import { startPulse } from '../support/pulse';
import { scratchFile } from '../support/run';
import { assertSameSound, FRAME_BYTES, noise, pcm, RATE, samplesOf, trimSilence, until } from '../support/sound';

const gainOf = (level) => (1001 ** (level / 100) - 1) / 1000;

/** Starts the sounds on the same frame, by holding them paused until all are queued. `lines` come first. */
async function playTogether(mix, sounds, lines = () => []) {
  await until('earlier streams are freed', async () => (await mix.streams()).length === 0);
  const files = [];
  for (let i = 0; i < sounds.length; i++) files.push(await open(mix.audio, 'r+'));
  const ids = (await mix.streams()).map(({ id }) => id);
  await mix.control('streams', [...lines(ids), ...ids.map((id) => `pause ${id}`)].join('\n'));
  for (const [i, sound] of sounds.entries()) await files[i].write(sound);
  await mix.control('streams', ids.map((id) => `resume ${id}`).join('\n'));
  for (const file of files) await file.close();
}

describe('mixing', { concurrency: 3 }, () => {
  test('one stream reaches the card bit for bit, in writes that end inside a frame', async (t) => {
    const pulse = await startPulse(t);
    const [mix, recording] = [await startMixfs(t, { pulse }), await pulse.record()];
    const sound = Buffer.concat([noise(2), pcm(0.01, (_, channel) => (channel ? 32767 : -32768))]);
    await succeeds(mix.shell('dd if="$1" bs=1333 status=none >"$audio"', scratchFile(sound)));
    assertSameSound(await recording.finish(), sound);
    assert.equal(mix.server.stderr(), '');
  });

  for (const redirect of ['>', '>>']) {
    test(`32 cats with ${redirect} arrive as their exact sum, and none waits for another`, async (t) => {
      const pulse = await startPulse(t);
      const [mix, recording] = [await startMixfs(t, { pulse }), await pulse.record()];
      // The right channel marks the first frame, so the recording itself tells where each copy began.
      const sound = noise(3, { peak: 1000, only: 0 });
      sound.writeInt16LE(1, 2);
      const script = `for i in {1..32}; do (read -r <gate; exec cat "$1" ${redirect}"$audio") & done`;
      await succeeds(
        mix.shell(`mkfifo gate; exec 3<>gate; ${script}; printf '\\n%.0s' {1..32} >&3; wait`, scratchFile(sound)),
      );
      const heard = await recording.finish();
      const [samples, one] = [samplesOf(heard), samplesOf(sound)];
      const starts = [];
      for (let i = 0; i < samples.length; i += 2) starts.push(...Array(samples[i + 1]).fill(i));
      assert.equal(starts.length, 32);
      assert.ok(starts[31] < one.length, 'all played at once');
      const sum = new Int16Array(starts[31] + one.length);
      for (const start of starts) one.forEach((value, i) => (sum[start + i] += value));
      assertSameSound(heard, trimSilence(Buffer.from(sum.buffer)));
    });
  }

  test('a sound of 5 ms is heard, with the file still open, and the card is closed when idle', async (t) => {
    const pulse = await startPulse(t);
    const [mix, recording] = [await startMixfs(t, { pulse }), await pulse.record()];
    const sound = noise(0.005);
    await until('the card that was tried at the start is closed', () => pulse.players() === 0);
    const writer = mix.shell('exec cat >"$audio"');
    writer.stdin.write(sound);
    await until('it is heard', () => recording.heard().length >= sound.length);
    await until('the card is closed', () => pulse.players() === 0);
    assertSameSound(recording.heard(), sound);
    writer.stdin.end(sound);
    await succeeds(writer);
    assertSameSound((await recording.finish()).subarray(-sound.length), sound);
    assert.ok(recording.heard().length > 2 * sound.length, 'the card opened again');
  });

  test('a writer is held to the pace of the clock, and close waits until it has played', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 100 });
    const sound = noise(1);
    const file = await open(mix.audio, 'w');
    const began = performance.now();
    await file.writeFile(sound);
    assert.ok(performance.now() - began > 750);
    await file.close();
    assert.ok(performance.now() - began > 1000);
    assertSameSound(mix.played(), sound);
  });

  test('cp, and commands that share one open, lose nothing; half a frame at the end is left out', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 40 });
    const sound = noise(0.2);
    const script = 'cp "$1" "$audio" && { head -c 1001 "$1"; tail -c +1002 "$1"; printf xx; } >"$audio"';
    await succeeds(mix.shell(script, scratchFile(sound)));
    assertSameSound(mix.played(), Buffer.concat([sound, sound]));
  });

  test('the sum saturates, and only after the gain', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 200 });
    const loud = pcm(0.1, (_, channel) => (channel ? -30000 : 30000));
    await playTogether(mix, [loud, loud]);
    await mix.control('volume', 'mix 80 50');
    await playTogether(mix, [loud, loud]);
    const saturated = pcm(0.1, (_, channel) => (channel ? -32768 : 32767));
    const scaled = pcm(0.1, (_, channel) => Math.round(channel ? -60000 * gainOf(50) : 60000 * gainOf(80)));
    assertSameSound(mix.played(), Buffer.concat([saturated, scaled]));
  });

  test('each stream has a gain of its own', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 200 });
    const sounds = [20000, 3000, 999].map((value) => pcm(0.1, () => value));
    await playTogether(mix, sounds, ([a, , c]) => [`gain ${a} 70`, `gain ${a} -10`, `gain ${c} 0`]);
    assertSameSound(
      mix.played(),
      pcm(0.1, () => Math.round(20000 * gainOf(60) + 3000)),
    );
  });

  for (const file of ['volume', 'streams']) {
    test(`a change of gain in ${file} ramps over a few milliseconds`, async (t) => {
      const mix = await startMixfs(t);
      const writer = mix.play(pcm(60, () => 30000));
      const { id } = await mix.streamOf(writer, ({ seconds }) => seconds > 0);
      await mix.control(file, file === 'volume' ? 'mix 0' : `gain ${id} 0`);
      await until('it is silent', () => samplesOf(mix.played()).at(-1) === 0);
      const left = samplesOf(mix.played()).filter((_, i) => i % 2 === 0);
      const ramp = left.filter((value) => value > 0 && value < 30000);
      assert.ok(ramp.length > RATE / 500 && ramp.length < RATE / 100, `${ramp.length} frames`);
      assert.ok(left.every((value, i) => i === 0 || (value <= left[i - 1] && left[i - 1] - value < 200)));
    });
  }

  test('the 257th stream gets EBUSY, though a reader still gets in', async (t) => {
    const mix = await startMixfs(t);
    const files = [];
    t.after(() => Promise.allSettled(files.map((file) => file.close())));
    for (let i = 0; i < 256; i++) files.push(await open(mix.audio, 'w'));
    await assert.rejects(open(mix.audio, 'w'), { code: 'EBUSY' });
    files.push(await open(mix.audio, 'r'));
    await files.shift().close();
    await until('the stream is freed', async () => (await mix.streams()).length === 255);
    files.push(await open(mix.audio, 'w'));
  });

  test('a reader gets the mix after gain from now on, and waits while nothing plays', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 200 });
    await succeeds(mix.play(noise(0.1)));
    await mix.control('volume', 'mix 90');
    const reader = mix.shell('exec <"$audio"; echo open >&2; exec cat');
    await until('the reader is in', () => reader.stderr());
    const sound = noise(0.3, { seed: 2 });
    await succeeds(mix.play(sound));
    await until('the reader has it all', () => reader.stdout().length >= sound.length);
    assertSameSound(reader.stdout(), mix.played().subarray(-sound.length));
    assert.equal(samplesOf(reader.stdout())[0], Math.round(samplesOf(sound)[0] * gainOf(90)));
    assert.ok(reader.running());
    assert.equal((await reader.stop('SIGINT')).signal, 'SIGINT');
  });

  test('a slow reader skips ahead, and keeps its place within the frame', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 100 });
    const sound = noise(2);
    const reader = await open(mix.audio, 'r');
    const writer = mix.play(sound);
    assert.deepEqual((await reader.read(Buffer.alloc(3))).buffer, sound.subarray(0, 3));
    await succeeds(writer);
    const { buffer, bytesRead } = await reader.read(Buffer.alloc(sound.length));
    await reader.close();
    assert.ok(bytesRead < sound.length / 4);
    assert.equal(bytesRead % FRAME_BYTES, 1);
    // It finishes the frame that it was in.
    assert.deepEqual(
      buffer.subarray(0, bytesRead),
      Buffer.concat([sound.subarray(3, 4), sound.subarray(1 - bytesRead)]),
    );
    assertSameSound(mix.played(), sound);
  });
});
