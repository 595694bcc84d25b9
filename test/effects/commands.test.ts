// What the effects and the meter have in common with every tool.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { start } from '../support/background';
import { soxFile, tune } from '../support/pcm';
import { assertFails, clipping, ENGINES, ourPath, ours, run, scratchFile, shell, theirs } from '../support/run';
import { until } from '../support/sound';

const RAW = ours('pcmamp', ['-g', -10], { input: tune(30001) });
const CHANGING = {
  pcmamp: [],
  pcmcompress: ['-b', 10],
  pcmcut: ['-s', 0.01, '-e', -0.01, '--silence', -60],
  pcmfade: ['--in', 0.2, '--out', 0.02],
  pcmeq: ['--highpass', 80, '--treble', -3],
  pcmnorm: ['-p', -9],
  pcmtempo: [0.9],
};
const TOOLS = { ...CHANGING, pcmbuf: [], pcmstat: [], pcmmix: ['-g', 1, '--at', 0.01] };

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
      `pcm_s24le,48000,5.1,${{ pcmcut: 4040, pcmtempo: 5556 }[name] ?? 5000}\n`,
    );
  });

  test(`${name} writes all the audio of a WAV that is cut short, then fails`, () => {
    const result = run(name, args, { input: soxFile(Buffer.concat([RAW, RAW])).subarray(0, -RAW.length), to: 'file' });
    assertFails(result, name, 1, /cut short/);
    assert.ok(rawOf(result.stdout).equals(expected));
  });

  test(`${name} reads past a length that is too small, if told to`, () => {
    const input = Buffer.from(soxFile(RAW));
    input.writeUInt32LE(4000, 40);
    assert.ok(rawOf(ours(name, ['--ignore-length', ...args], { input, from: 'file' })).equals(expected));
  });

  test(`${name} warns of a partial frame, and takes empty input`, () => {
    const result = run(name, args, { input: Buffer.concat([RAW, Buffer.of(1)]) });
    assertFails(result, name, 0, /partial frame/);
    assert.ok(result.stdout.equals(expected));
    assert.equal(ours(name, args).length, 0);
  });

  if (name === 'pcmnorm') continue;

  test(`${name} does not hold live input back`, async (t) => {
    const effect = start(ourPath(name), args);
    t.after(() => effect.stop());
    // 100 ms; twice that for pcmtempo, which needs 60 ms to find a splice in.
    const input = RAW.subarray(0, name === 'pcmtempo' ? 35280 : 17640);
    effect.stdin.write(input);
    await until('most of it has come out', () => effect.stdout().length >= input.length * 0.6);
    effect.stdin.end();
    assert.ok((await effect.ended).stdout.equals(ours(name, args, { input })));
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
      const { status, stderr } = shell(`exec 3> >(:); wait $!; ${command} >&3`, { input: RAW });
      assert.deepEqual({ status, stderr }, { status: 141, stderr: '' });
    });
  }

  if (name !== 'pcmbuf' && name !== 'pcmmix') {
    test(`${name} refuses a compressed file, unless -i says that it is raw`, () => {
      const input = Buffer.concat([Buffer.from('fLaC'), RAW]);
      assertFails(run(name, args, { input }), name, 1, /this is FLAC.*flacdec/);
      assert.ok(clipping(name, ['-i', 's16', ...args], { input }).length > 0);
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
    ...['pcmcut', 'anydec', 'audiocut'].map((name) => [name, ['-t', 1, '-e', 2], /a length or an end, not both/]),
    ['pcmcut', ['-s', 2, '-e', 1], /before the start/],
    ['pcmcut', ['-s', -1], /'-1' is not a time/],
    ['pcmcut', ['--silence', 40], /from -200 to 0/],
    ['pcmcut', ['--pad', '1,2,3'], /more than two/],
    ['pcmfade', ['--in', '2s'], /'2s' is not a time/],
    ['pcmeq', ['--peak', 300], /'300' is not Hz,dB/],
    ['pcmeq', ['--lowpass', 30000], /under half the rate, 22050 Hz/],
    ['pcmnorm', ['-l', 16], /from -60 to 0/],
    ['pcmtempo', [], /give a factor/],
    ['pcmtempo', [4.1], /from 0.25 to 4/],
    ['pcmmix', ['a', '-g', 1], /-g applies to the next file/],
    ['pcmmix', ['--track', 2, '-'], /no track 2/],
    ['pcmmix', ['-', '-'], /only once/],
    ['pcmmix', ['--duck', 9, '-'], /every file is ducked/],
    ['pcmmix', ['--crossfade', 1, 'a', '--at', 1, 'b'], /cannot also be placed/],
    ['pcmstat', ['--png', '-'], /stdout carries the figures/],
    ['pcmstat', ['a.wav'], /input comes from stdin/],
  ]) {
    assertFails(run(name, args), name, 2, pattern);
  }
});

test("an encoder's --format counts what it clips", () => {
  const input = Buffer.from(Float32Array.of(0.5, 1.5, -2, 0, 3, 0.25).buffer);
  for (const name of ['flacenc', 'wavenc']) clipping(name, ['-i', 'f32', '-o', 's24'], { input }, 3);
});

test('with no memory for WebAssembly, plain loops give the same bytes, or one line gives the cure', () => {
  const limited = (command) => shell(`ulimit -v 4000000; ${command}`, { input: RAW });
  assert.ok(limited('pcmmix -g 1').stdout.equals(ours('pcmamp', ['-g', 1], { input: RAW })));
  const result = limited('pcmeq --bass 1');
  // Later versions of Node reserve less.
  if (result.status === 0) assert.ok(result.stdout.equals(ours('pcmeq', ['--bass', 1], { input: RAW })));
  else assertFails(result, 'pcmeq', 1, /raise ulimit -v/);
});
