// What the effects and the meter have in common with every tool.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { start } from '../support/background';
import { soxFile, tune } from '../support/pcm';
import { assertFails, ENGINES, ourPath, ours, run, scratchFile, shell, theirs } from '../support/run';
import { until } from '../support/sound';

const RAW = ours('pcmamp', ['-g', -10], { input: tune(30001) });
const CHANGING = { pcmamp: [], pcmcompress: ['-b', 10] };
const TOOLS = { ...CHANGING, pcmbuf: [], pcmstat: [] };

for (const [name, args] of Object.entries(CHANGING)) {
  const expected = ours(name, args, { input: RAW });
  const rawOf = (wav) => theirs('sox', ['-V1', '-t', 'wav', '-', '-t', 's16', '-'], { input: wav });

  test(`${name} gives a WAV for a WAV, AU or AIFF, in either engine`, () => {
    assert.ok(!expected.equals(RAW));
    for (const [index, type] of ['wav', 'au', 'aiff'].entries()) {
      const wav = ours(name, args, { input: soxFile(RAW, type), engine: ENGINES[index % 2] });
      assert.ok(rawOf(wav).equals(expected), type);
    }
  });

  test(`${name} keeps a WAV's format, and finishes its header in a file`, () => {
    const input = soxFile(tune(5000, { channels: 6 }), 'wav', { channels: 6, rate: 48000, output: ['-b', 24] });
    const entries = ['-show_entries', 'stream=codec_name,sample_rate,channel_layout,duration_ts', '-of', 'csv=p=0'];
    const output = ours(name, args, { input, to: 'file' });
    assert.equal(
      theirs('ffprobe', ['-v', 'error', ...entries, scratchFile(output)]).toString(),
      'pcm_s24le,48000,5.1,5000\n',
    );
  });

  test(`${name} writes all the audio of a WAV that is cut short, then fails`, () => {
    const result = run(name, args, { input: soxFile(Buffer.concat([RAW, RAW])).subarray(0, -RAW.length), to: 'file' });
    assertFails(result, name, 1, /cut short/);
    assert.ok(rawOf(result.stdout).equals(expected));
  });

  test(`${name} warns of a partial frame, and takes empty input`, () => {
    const result = run(name, args, { input: Buffer.concat([RAW, Buffer.of(1)]) });
    assertFails(result, name, 0, /partial frame/);
    assert.ok(result.stdout.equals(expected));
    assert.equal(ours(name, args).length, 0);
  });

  test(`${name} does not hold live input back`, async () => {
    const effect = start(ourPath(name), args);
    effect.stdin.write(RAW.subarray(0, 17640));
    await until('most of 100 ms has come out', () => effect.stdout().length >= 17640 * 0.6);
    effect.stdin.end();
    assert.equal((await effect.ended).stdout.length, 17640);
  });
}

for (const [name, args] of Object.entries(TOOLS)) {
  const command = [name, ...args].join(' ');

  test(`${name} gives the same bytes however its input is cut`, () => {
    const expected = ours(name, args, { input: RAW, from: 'file' });
    for (const size of [7, 333]) {
      assert.ok(shell(`dd bs=${size} status=none | ${command}`, { input: RAW }).stdout.equals(expected), `${size}`);
    }
  });

  test(`${name} reports a full disk`, () => {
    assertFails(shell(`${command} >/dev/full`, { input: RAW }), name, 1, /no space left/);
  });

  if (name !== 'pcmstat') {
    test(`${name} ends silently on a closed pipe`, () => {
      const { status, stderr } = shell(`${command} </dev/zero | head -c 10`);
      assert.deepEqual({ status, stderr }, { status: 141, stderr: '' });
    });
  }

  if (name !== 'pcmbuf') {
    test(`${name} refuses a compressed file, unless -i says that it is raw`, () => {
      const input = Buffer.concat([Buffer.from('fLaC'), RAW]);
      assertFails(run(name, args, { input }), name, 1, /this is FLAC.*flacdec/);
      assert.ok(ours(name, ['-i', 's16'], { input }).length > 0);
    });
  }
}

test('bad usage names the value', () => {
  for (const [name, args, pattern] of [
    ['pcmamp', ['--amp', -1], /'-1' is not a whole number from 0/],
    ['pcmamp', ['-g', 'loud'], /'loud' is not a number/],
    ['pcmamp', ['--album'], /--album needs --replaygain/],
    ['pcmamp', ['--replaygain', '-'], /needs a file/],
    ['pcmcompress', ['--blocksize', 32], /from 1 to 31/],
    ['pcmcompress', ['--aggressiveness', 11], /from 0 to 10/],
    ['pcmcompress', ['--inertia', 0], /from 1 to 14/],
    ['pcmcompress', ['--target-level', 32768], /from 0 to 32767/],
    ['pcmcompress', ['--damp', 17], /from 0 to 16/],
    ['pcmbuf', ['--size', 2 ** 30], /from 0 to 67108864/],
    ['pcmbuf', ['-i', 'x9'], /bad format/],
    ['pcmstat', ['--png', '-'], /stdout carries the figures/],
    ['pcmstat', ['a.wav'], /input comes from stdin/],
  ]) {
    assertFails(run(name, args), name, 2, pattern);
  }
});
