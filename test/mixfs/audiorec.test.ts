// The microphone is the monitor of a private PulseAudio's sink, or a file behind ALSA's `file` plugin.

import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { describe, test } from 'node:test';
import { start } from '../support/background';
import { NO_CARDS } from '../support/mixfs';
import { startPulse } from '../support/pulse';
import { assertFails, ENGINES, ourPath, ours, ROOT, run, runProgram, scratchFile } from '../support/run';
import { shell, theirPath, theirs } from '../support/run';
import { assertSameSound, noise, pcm, RATE, samplesOf, trimSilence, until } from '../support/sound';

/** `default` gives these bytes, in whatever format it is asked for. `fixed` has only 48 kHz. */
function fileMicrophone(bytes) {
  const config = `pcm.default { type file slave.pcm { type null } file "/dev/null" infile "${scratchFile(bytes)}" }
    pcm.fixed { type plug slave { pcm default rate 48000 format S16_LE channels 2 } }`;
  return { ALSA_CONFIG_PATH: scratchFile(config) };
}

async function pulseMicrophone(t) {
  const pulse = await startPulse(t, { alsaConfig: 'pcm.mic { type pulse device "t.monitor" }' });
  // A null sink that no one has asked for less runs two seconds at a time.
  await pulse.record({ onOutput: () => undefined });
  return pulse;
}

describe('audiorec', { concurrency: 2 }, () => {
  const sound = noise(5);

  test('-t is exact to the frame, in the format of -o, raw or as a WAV', () => {
    const env = fileMicrophone(sound);
    assertSameSound(ours('audiorec', ['-t', '0:02.5'], { env }), sound.subarray(0, 10 * RATE));
    assert.equal(ours('audiorec', ['-t', 0], { env }).length, 0);
    const wav = scratchFile(ours('audiorec', ['-w', '-o', 's24c1r8000', '-t', 0.25], { env, to: 'file' }));
    const facts = ['-b', '-c', '-r', '-s'].map((flag) => Number(theirs('sox', ['--i', flag, wav])));
    assert.deepEqual(facts, [24, 1, 8000, 2000]);
    assert.deepEqual(theirs('sox', ['-t', 'wav', wav, '-t', 's24', '-']), sound.subarray(0, 6000));
  });

  for (const engine of ENGINES) {
    test(`a card that has only 48 kHz is resampled (${engine})`, () => {
      const wave = (rate) => (frame) => Math.round(20000 * Math.sin((2 * Math.PI * 1000 * frame) / rate));
      const env = fileMicrophone(pcm(5, wave(48000)));
      const heard = samplesOf(ours('audiorec', ['-t', 0.5, 'fixed'], { env, engine }));
      const expected = samplesOf(pcm(0.5, wave(RATE)));
      assert.equal(heard.length, expected.length);
      assert.equal(
        heard.findIndex((value, i) => i > 1000 && Math.abs(value - expected[i]) > 2),
        -1,
      );
    });
  }

  test('it records a sound server bit for bit, and a signal finishes the WAV', async (t) => {
    const { env } = await pulseMicrophone(t);
    const [out, take] = [scratchFile(''), noise(0.3)];
    const recorder = start(theirPath('bash'), ['-c', 'exec "$0" -w mic >"$1"', ourPath('audiorec'), out], { env });
    t.after(() => recorder.stop('SIGKILL'));
    await until('it records', () => statSync(out).size > 1000);
    await start(theirPath('pacat'), ['--raw', scratchFile(take)], { env }).ended;
    await until('it has the sound', () => readFileSync(out).includes(take));
    const { signal, stderr } = await recorder.stop('SIGINT');
    assert.deepEqual([signal, stderr], ['SIGINT', '']);
    assert.equal(readFileSync(out).readUInt32LE(4), statSync(out).size - 8);
    assertSameSound(trimSilence(theirs('sox', ['-t', 'wav', out, '-t', 's16', '-'])), take);
  });

  test('an overrun is reported', async (t) => {
    const pulse = await pulseMicrophone(t);
    // At this rate, the 4 MiB that the server keeps for a client are under two seconds.
    const recorder = start(ourPath('audiorec'), ['-o', 's32c4r192000', 'mic'], {
      env: pulse.env,
      onOutput: () => (hasBegun = true),
    });
    let hasBegun = false;
    t.after(() => recorder.stop('SIGKILL'));
    await until('it records', () => hasBegun);
    recorder.kill('SIGSTOP');
    let passedBytes = 0;
    await pulse.record({ onOutput: ({ length }) => (passedBytes += length) });
    await until('four seconds have passed', () => passedBytes > 4 * 4 * RATE);
    recorder.kill('SIGCONT');
    await until('it says so', () => recorder.stderr());
    assert.match(recorder.stderr(), /^audiorec: overrun (at|before) 0:\d\d\.\d+: .* lost\n/);
  });

  test('a frozen sound server is one line, and does not keep it from ending', async (t) => {
    const pulse = await startPulse(t);
    pulse.signal('SIGSTOP');
    assertFails(await start(ourPath('audiorec'), [], { env: pulse.env }).ended, 'audiorec', 1, /does not answer/);
  });

  test('a terminal gets a level meter, and never the sound', () => {
    const env = fileMicrophone(pcm(5, (_, side) => (side === 0 ? 32767 : 1036)));
    const shown = String(shell("script -qec 'audiorec -t 1 >/dev/null' /dev/null", { env }).stdout);
    assert.match(shown, /0:01 {2}\[#{20}\]\[#{10} {10}\] +-?0\.0 dB {2}clipped/);
    assert.match(String(shell("script -qec 'audiorec -t 1' /dev/null", { env }).stdout), /will not write audio/);
  });

  test('a failure is one line', () => {
    assertFails(run('audiorec', ['-w', 'hw:9'], { env: NO_CARDS }), 'audiorec', 1, /cannot open hw:9: /);
    assertFails(run('audiorec', ['-t', 'x'], { env: NO_CARDS }), 'audiorec', 2, /not a time/);
    assertFails(shell('audiorec >/dev/full', { env: fileMicrophone(sound) }), 'audiorec', 1, /no space left/);
    assert.equal(shell('audiorec | head -c 1; exit ${PIPESTATUS[0]}', { env: fileMicrophone(sound) }).status, 141);
  });

  test('the library records too, and a program that leaves the loop ends', () => {
    const script = `(async () => {
      const { record } = require(${JSON.stringify(ROOT)});
      for await (const { data } of record({ durationSeconds: 0.1, format: 'c1' })) process.stdout.write(data);
      for await (const block of record()) break;
    })()`;
    const { status, stdout, stderr } = runProgram(process.execPath, ['-e', script], { env: fileMicrophone(sound) });
    assert.deepEqual([status, stderr], [0, '']);
    assertSameSound(stdout, sound.subarray(0, RATE / 5));
  });
});
