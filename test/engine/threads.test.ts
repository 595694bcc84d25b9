import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { onePacket } from '../../dist/lib/engine/codec';
import { runPieces } from '../../dist/lib/engine/pieces';
import { fixture } from '../support/cache';
import { soxFile, tune } from '../support/pcm';
import { ENGINES, ourPath, ours, runProgram, scratchFile } from '../support/run';

const raw = Buffer.concat(new Array(6).fill(tune(441_001)));
const wav = scratchFile(soxFile(raw), '.wav');

const JOBS = [
  ['mp3dec', [], fixture('lame', ['--quiet', '-f', '-V5', wav, '-'])],
  ['flacdec', [], fixture('flac', ['-sc', wav])],
  ['oggdec', ['-o', 'f32'], fixture('oggenc', ['-Q', '-q0', '-o', '-', wav])],
  ['opusdec', ['-o', 'f32'], fixture('opusenc', ['--quiet', '--comp', 0, wav, '-'])],
  ['flacenc', [], raw],
  ['pcmconv', ['-o', 'f32r48000'], raw],
];

/** Makes a command note each worker that it starts. */
function workersStarted(tool, args, options) {
  const log = scratchFile('');
  const spy = scratchFile(`process.on('worker', () => require('fs').appendFileSync('${log}', 'x'));`, '.js');
  const { status } = runProgram(process.execPath, ['-r', spy, ourPath(tool), ...args], options);
  assert.equal(status, 0);
  return readFileSync(log).length;
}

for (const [tool, args, input] of JOBS) {
  for (const engine of ENGINES) {
    test(`${tool} gives the same bytes for any number of threads, ${engine}`, () => {
      const expected = ours(tool, args, { input, engine, threads: 1 });
      assert.ok(ours(tool, args, { input, engine, threads: 2, from: 'file' }).equals(expected));
      assert.ok(ours(tool, args, { input, engine, threads: 4 }).equals(expected));
    });
  }
}

test('a long input starts threads, as many as allowed, and a short one none', () => {
  const started = (input, threads) => workersStarted('flacenc', [], { input, from: 'file', threads });
  assert.deepEqual([started(raw, 1), started(raw, 2), started(raw.subarray(0, 800_000), 2)], [0, 1, 0]);
});

/** A codec that answers each packet with its first byte and the thread's id, and misbehaves in a worker when told to. */
const module = scratchFile(
  `const { threadId } = require('worker_threads');
   exports.open = (fault) => ({
     feed({ data }, out) {
       if (threadId > 0 && fault === 'exit') process.exit(1);
       if (threadId > 0 && fault === 'throw') throw new Error('broken');
       out.addPacket(Uint8Array.of(data[0], threadId));
     },
     close() {},
   });`,
  '.js',
);

/** Feeds runs until one has gone to a worker, or `most` have been fed, and checks that they come back in order. */
async function runUntilAway(fault, most = Infinity) {
  let wentAway = false;
  async function* pieces() {
    for (let note = 0; !wentAway && note < most; note++) {
      yield { job: { module, settings: fault }, packets: onePacket(Uint8Array.of(note)), endsRun: true, note };
    }
  }
  let count = 0;
  for await (const { packets, note } of runPieces(pieces(), { threads: 2 })) {
    assert.deepEqual([note, packets.data[0]], [count, count++ % 256]);
    wentAway ||= packets.data[1] > 0;
    await setTimeout(1);
  }
  return { count, wentAway };
}

test('runs go to a worker and come back in order', { timeout: 120_000 }, async () => {
  assert.ok((await runUntilAway()).wentAway);
});

test('a failure in a worker is one plain error', { timeout: 120_000 }, () =>
  assert.rejects(runUntilAway('throw'), { name: 'AudioError', message: 'the codec failed: broken' }),
);

test('the runs of a worker that dies are done by the main thread', async () => {
  assert.deepEqual(await runUntilAway('exit', 200), { count: 200, wentAway: false });
});

test('a slow reader holds back the input', async () => {
  let fed = 0;
  async function* pieces() {
    for (; ; fed++) yield { job: { module }, packets: onePacket(Uint8Array.of(0)), endsRun: true, note: fed };
  }
  for await (const { note } of runPieces(pieces(), { threads: 2 })) {
    await setTimeout(2);
    assert.ok(fed - note <= 12, `${fed - note} runs ahead`);
    if (note === 50) break;
  }
});

test('an exit waits for a worker that is inside a codec, and lets none in afterwards', () => {
  const script = `
    const { Worker } = require('worker_threads');
    const path = ${JSON.stringify(require.resolve('../../dist/lib/engine/gate'))};
    const { gate, closeGate, throughGate } = require(path);
    const steps = new Int32Array(new SharedArrayBuffer(4));
    const work = \`const { path, gate, steps } = require('worker_threads').workerData;
      require(path).throughGate(gate, () => {
        Atomics.store(steps, 0, 1);
        while (!Atomics.load(gate, 0));
        Atomics.wait(steps, 0, 1, 50);
        Atomics.store(steps, 0, 2);
      });\`;
    new Worker(work, { eval: true, workerData: { path, gate, steps } }).on('online', () => {
      while (!Atomics.load(steps, 0));
      closeGate();
      throughGate(gate, () => Atomics.store(steps, 0, 3));
      console.log(Atomics.load(steps, 0));
    });`;
  assert.equal(runProgram(process.execPath, ['-e', script]).stdout.toString(), '2\n');
});
