// After a bad source, a full disk or a signal, nothing passes for done, and the next run finishes the job.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertFails, environment, ourPath, ours, run, runProgram, shell, theirPath, theirs } from '../support/run';
import { until } from '../support/sound';
import { theirEncoding, toneWav } from '../support/tags';
import { changedBy, filesIn, track, TRACK_FRAMES, workspace } from './trees';

const flac = track('flac');
const flipped = (bytes) => bytes.map((byte, at) => (at === bytes.length - 200 ? ~byte : byte));

const BAD = {
  'b cut.wav': track('wav').subarray(0, 9000),
  'c empty.mp3': '',
  'd flipped.flac': flipped(flac),
  'e flipped.ogg': flipped(track('ogg')),
  'f text.opus': 'not audio',
};

test('a bad source stops the run, or with -k costs only itself; once mended it is done', () => {
  const { src, dst, args } = workspace({ 'a.flac': flac, ...BAD, 'z.flac': flac });
  symlinkSync('nowhere', join(src, 'g dangling.flac'));
  assertFails(run('transcode', args), 'transcode', 1, /b cut\.wav: cut short/);
  assert.deepEqual(filesIn(dst), ['a.ogg']);

  const { status, stderr } = run('transcode', ['-k', '-j2', ...args]);
  const named = stderr
    .trimEnd()
    .split('\n')
    .map((line) => /^transcode: \/.*\/(.*?): ./.exec(line)?.[1]);
  assert.deepEqual([status, named.toSorted()], [1, [...Object.keys(BAD), 'g dangling.flac']]);
  assert.deepEqual(filesIn(dst), ['a.ogg', 'z.ogg']);

  for (const name of named) writeFileSync(join(src, name), flac);
  assert.equal(changedBy(dst, () => ours('transcode', args)).length, 6);
});

test('-k goes on among the files that share a job', () => {
  const names = Array.from({ length: 48 }, (_, index) => `${10 + index}.flac`);
  const { dst, args } = workspace({ ...Object.fromEntries(names.map((name) => [name, flac])), '10.flac': 'x' }, 'wav');
  assertFails(run('transcode', args), 'transcode', 1, /10\.flac/);
  assert.deepEqual(filesIn(dst), []);
  assertFails(run('transcode', ['-k', '-j2', ...args]), 'transcode', 1, /10\.flac/);
  assert.equal(filesIn(dst).length, 47);
});

test('a source that goes bad leaves its old output, and goes on failing', () => {
  const { src, dst, args } = workspace({ 'a.flac': flac });
  ours('transcode', args);
  writeFileSync(join(src, 'a.flac'), flipped(flac));
  const fail = () => assertFails(run('transcode', args), 'transcode', 1, /a\.flac: /);
  for (let round = 0; round < 2; round++) assert.deepEqual(changedBy(dst, fail), []);
});

test('check lists every damaged file, and writes nothing', () => {
  const { root, src } = workspace({ 'a.flac': flac, 'a.mp3': track('mp3'), 'cover.jpg': 'x', ...BAD });
  const { status, stdout, stderr } = run('transcode', ['check', `SRC=${src}`], { cwd: root });
  const listed = stdout
    .toString()
    .trimEnd()
    .split('\n')
    .map((line) => line.slice(src.length + 1, line.indexOf(': ')));
  assert.deepEqual({ status, stderr, listed }, { status: 1, stderr: '', listed: Object.keys(BAD) });
  assert.equal(filesIn(root).length, 8);
  assert.equal(ours('transcode', ['check', `SRC=${workspace({ 'a.flac': flac }).src}`]).length, 0);
});

test('check finds the MP3 and Ogg files that have lost audio, though a broadcast may look so', () => {
  const wav = toneWav(3);
  const files = {};
  for (const extension of ['mp3', 'ogg', 'opus']) {
    const whole = (files[`whole.${extension}`] = readFileSync(theirEncoding(wav, extension)));
    files[`cut.${extension}`] = whole.subarray(0, -1500);
  }
  files['hole.mp3'] = theirs('lame', ['--silent', '-t', wav, '-']).fill(0, 20000, 24096);
  const { status, stdout } = run('transcode', ['check', `SRC=${workspace(files).src}`]);
  const listed = stdout.toString().match(/[^/]+: (cut short|damage)/g);
  assert.deepEqual(
    [status, listed],
    [1, ['cut.mp3: cut short', 'cut.ogg: cut short', 'cut.opus: cut short', 'hole.mp3: damage']],
  );
});

test('a disk that takes no more leaves no part of a file', () => {
  const { dst, args } = workspace(
    { 'a.flac': flac, 'b.wav': readFileSync(toneWav(2)), 'c.jpg': Buffer.alloc(300_000) },
    'wav',
  );
  // A limit on the size of files refuses a write as a full disk does, and needs no privilege.
  const { status, stderr } = shell(`ulimit -f 100; transcode -k ${args.join(' ')}`);
  assert.equal(status, 1);
  assert.match(
    stderr,
    /^transcode: \S+b\.wav: cannot write \S+dst\/b\.wav: file too large\ntranscode: \S+c\.jpg: cannot write .*\n$/,
  );
  assert.deepEqual(filesIn(dst), ['a.wav']);
  assert.deepEqual(
    changedBy(dst, () => ours('transcode', args)),
    ['b.wav', 'c.jpg'],
  );
});

const LONG = ['long 1.wav', 'long 2.wav'];

/** Starts a run in a process group of its own, and waits until both of its tracks, of a day each, are under way. */
async function startLongRun(context, command = (args) => [ourPath('transcode'), '-j2', ...args]) {
  const endless = Buffer.from(track('wav')).fill(0xff, 40, 44);
  const space = workspace({ 'a.flac': flac, [LONG[0]]: endless, [LONG[1]]: endless }, 'mp3');
  for (const name of LONG) truncateSync(join(space.src, name), 2 ** 34);
  const [program, ...args] = command(space.args, space.root);
  const child = spawn(program, args, { env: environment({ MAKEFLAGS: undefined }), detached: true });
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  child.stdout.resume();
  let outcome;
  child.on('close', (status, signal) => (outcome = { status, signal, stderr }));
  const ended = () => until('the run has ended', () => outcome);
  const signalGroup = (signal) => {
    try {
      return process.kill(-child.pid, signal);
    } catch {
      return false;
    }
  };
  context.after(() => signalGroup('SIGKILL'));
  const parts = () => filesIn(space.dst).filter((name) => name.endsWith('.part'));
  await until('two jobs run at once', () => filesIn(space.dst).includes('a.mp3') && parts().length === 2);
  return { ...space, child, ended, signalGroup, parts };
}

function assertNextRunFinishes({ src, dst, args }) {
  for (const name of LONG) writeFileSync(join(src, name), track('wav'));
  assert.deepEqual(
    changedBy(dst, () => ours('transcode', args)),
    ['long 1.mp3', 'long 2.mp3'],
  );
  assert.deepEqual(filesIn(dst), ['a.mp3', 'long 1.mp3', 'long 2.mp3']);
  assert.equal(ours('mp3dec', [join(dst, 'long 2.mp3')]).length, 4 * TRACK_FRAMES);
}

const childrenOf = (pid) => theirs('pgrep', ['-P', pid]).toString().trim().split('\n').map(Number);
const isInState = (pid, letter) => theirs('ps', ['-o', 'stat=', '-p', pid]).includes(letter);

/** On a busy machine, make may have had its say about the signal before the launcher next runs. */
async function interruptWhileLauncherWaits({ child, signalGroup }) {
  const [make] = childrenOf(child.pid);
  child.kill('SIGSTOP');
  await until('the launcher has stopped', () => isInState(child.pid, 'T'));
  signalGroup('SIGINT');
  await until('make has ended', () => isInState(make, 'Z'));
  child.kill('SIGCONT');
}

const SIGNALS = [
  ['Ctrl-C', 'SIGINT', ({ signalGroup }) => signalGroup('SIGINT')],
  ['Ctrl-C that the launcher is the last to see', 'SIGINT', interruptWhileLauncherWaits],
  ['SIGTERM to every process', 'SIGTERM', ({ signalGroup }) => signalGroup('SIGTERM')],
  ['SIGTERM to the command alone', 'SIGTERM', ({ child }) => child.kill('SIGTERM')],
];
for (const [what, signal, send] of SIGNALS) {
  test(`${what} ends the jobs, which leave nothing behind`, async (context) => {
    const running = await startLongRun(context);
    await send(running);
    assert.deepEqual(await running.ended(), { status: null, signal, stderr: '' });
    assert.deepEqual(filesIn(running.dst), ['a.mp3']);
    assertNextRunFinishes(running);
  });
}

test('kill -9 leaves only hidden parts, which the next run removes', async (context) => {
  const running = await startLongRun(context);
  running.signalGroup('SIGKILL');
  await running.ended();
  assert.deepEqual(
    filesIn(running.dst).filter((name) => !name.startsWith('.')),
    ['a.mp3'],
  );
  ours('transcode', ['-n', ...running.args]);
  assert.equal(running.parts().length, 2);
  assertNextRunFinishes(running);
});

test('jobs that are killed, as for want of memory, are named', async (context) => {
  const running = await startLongRun(context);
  for (const job of childrenOf(childrenOf(running.child.pid)[0])) process.kill(job, 'SIGKILL');
  const { status, stderr } = await running.ended();
  const lines = LONG.map((name) => `transcode: ${name}: the job ended: Killed`);
  assert.deepEqual([status, stderr.trimEnd().split('\n').toSorted()], [1, lines]);
  assertNextRunFinishes(running);
});

test("a calling make's -j reaches the jobs", async (context) => {
  const { signalGroup, ended } = await startLongRun(context, (args, root) => {
    writeFileSync(join(root, 'Makefile'), `all: ; +'${ourPath('transcode')}' ${args.join(' ')}\n`);
    return [theirPath('make'), '-j2', '-C', root];
  });
  signalGroup('SIGINT');
  assert.doesNotMatch((await ended()).stderr, /jobserver/);
});

test('without make, the message says what to install', () => {
  const result = runProgram(process.execPath, [ourPath('transcode'), ...workspace({}).args], {
    env: { PATH: '/no/such' },
  });
  assertFails(result, 'transcode', 1, /GNU make is needed: install make/);
});
