// What programs do to the library: every kind of input, bad values, leaving early, and exiting.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { convert, decode, DEFAULT_FORMAT, encode, encodeFile, readPcm } from '../../dist/lib';
import { bytesOf, soxFile, tune } from '../support/pcm';
import { ourPath, ours, ROOT, runProgram, scratch, scratchFile, shell } from '../support/run';
import { until } from '../support/sound';

const raw = tune(150_000);
const wav = soxFile(raw);
const flac = ours('flacenc', [], { input: raw });

async function joined(items) {
  const parts = [];
  for await (const item of items) parts.push(item.data ?? item);
  return Buffer.concat(parts);
}

/** Runs the body of an async function, with the library as `audio9`, and returns what it prints. */
function program(body, options = {}) {
  const script = `const audio9 = require(${JSON.stringify(join(ROOT, 'dist/lib'))}); (async () => { ${body} })();`;
  const { status, stdout, stderr } = runProgram(process.execPath, ['--expose-gc', '-e', script], options);
  assert.deepEqual([status, stderr], [0, '']);
  return String(stdout).trim();
}

test('input may be an ArrayBuffer, any view, a Blob, a web stream or a file URL', async () => {
  const { buffer } = Uint8Array.from(wav);
  for (const input of [
    buffer,
    new DataView(buffer),
    new Int16Array(buffer),
    [buffer.slice(0, 8), new Uint32Array(buffer, 8)],
    new Blob([wav]),
    new Blob([wav]).stream(),
    pathToFileURL(scratchFile(wav, ' é#.wav')),
  ]) {
    assert.ok((await joined(decode(input))).equals(raw), input.constructor.name);
  }
});

test('a Float32Array is its bytes, as input and in a block', async () => {
  const samples = Float32Array.of(9, 9, 0.5, -0.25).subarray(2);
  const format = { ...DEFAULT_FORMAT, encoding: 'float', bits: 32 };
  for (const blocks of [readPcm(samples, 'f32'), [{ format, data: samples }]]) {
    assert.deepEqual(await joined(convert(blocks, 's16')), bytesOf(Int16Array.of(16384, -8192)));
  }
});

test('format converts before encoding, as the commands do', async () => {
  const encoded = await joined(encode(decode(wav), { codec: 'flac', format: 's8c1' }));
  assert.ok(encoded.equals(ours('flacenc', ['-o', 's8c1'], { input: wav })));
});

test('a bad value is a usage error that names it', async () => {
  const encoding = (options) => () => encode(readPcm(raw), options);
  for (const [call, pattern] of [
    [() => decode(42), /input is 42/],
    [() => decode(['text']), /chunk of the input is 'text'/],
    [() => decode(new URL('data:,')), /'data:,'/],
    [() => decode('a\0b'), /path/],
    [() => decode(wav, null), /options is null/],
    [() => decode(wav, { engine: 'fast' }), /engine is 'fast'/],
    [() => decode(wav, { threads: 1.5 }), /threads is 1.5/],
    [() => decode(wav, { startSeconds: '1' }), /startSeconds is '1'/],
    [() => decode(wav, { quality: 'superb' }), /quality is 'superb'/],
    [() => decode(wav, { signal: true }), /signal is true/],
    [() => readPcm(raw, 16), /format is 16/],
    [() => convert(undefined, 's8'), /blocks is undefined/],
    [() => convert([raw], 's8'), /format is undefined/],
    [() => convert([{ format: DEFAULT_FORMAT, data: [0, 0, 0, 0] }], 's8'), /data is \[/],
    [() => convert([{ format: { ...DEFAULT_FORMAT, encoding: 'pcm' }, data: raw }], 's8'), /format is \{/],
    [encoding(undefined), /options is undefined/],
    [encoding({ codec: 'toString' }), /codec is 'toString'/],
    [encoding({ codec: 'mp3', mode: 'dual' }), /mode is 'dual'/],
    [encoding({ codec: 'mp3', crc: 'no' }), /crc is 'no'/],
    [encoding({ codec: 'opus', kbps: NaN }), /kbps is NaN/],
    [encoding({ codec: 'wav', tags: { title: 'a' } }), /title/],
    [encoding({ codec: 'wav', tags: { fields: [['DATE', 1999]] } }), /1999/],
    [encoding({ codec: 'wav', tags: { pictures: [{}] } }), /picture/],
  ]) {
    await assert.rejects(joined(call()), { name: 'AudioError', kind: 'usage', message: pattern });
  }
});

test('an unknown option gets a warning that names it, and the work goes on', () => {
  const printed = program(`process.removeAllListeners('warning').on('warning', ({ message }) => console.log(message));
    for await (const chunk of audio9.encode(audio9.readPcm(Buffer.alloc(4)), { codec: 'wav', kbps: 9 }));`);
  assert.equal(printed, "audio9: encode ignores the unknown option 'kbps'");
});

/** Each gives all of a FLAC file and then stalls. */
const STALLED = {
  'a Node stream'() {
    const input = new PassThrough();
    input.write(flac);
    return { input, isClosed: () => input.destroyed };
  },
  'a web stream'() {
    let isCancelled = false;
    const input = new ReadableStream({ start: (into) => into.enqueue(flac), cancel: () => void (isCancelled = true) });
    return { input, isClosed: () => isCancelled };
  },
};

for (const [kind, stalled] of Object.entries(STALLED)) {
  test(`leaving a loop closes ${kind} that has stalled, through a chain of calls`, async () => {
    const { input, isClosed } = stalled();
    const chain = encode(convert(decode(input, { threads: 2 }), 's24'), { codec: 'flac', threads: 2 });
    let sizeInBytes = 0;
    for await (const chunk of chain) if ((sizeInBytes += chunk.length) > 10_000) break;
    await until('it is closed', isClosed);
  });

  test(`a signal stops the work on ${kind}, throws its reason, and leaves no file`, async () => {
    const output = join(scratch, 'never');
    for (const work of [
      (input, signal) => joined(decode(input, { signal })),
      (input, signal) => joined(readPcm(input, undefined, { signal })),
      (input, signal) => joined(convert(decode(input), 's8', { signal })),
      (input, signal) => joined(encode(decode(input), { codec: 'wav', signal })),
      (input, signal) => encodeFile(output, decode(input), { codec: 'flac', signal }),
    ]) {
      const [{ input, isClosed }, stop, reason] = [stalled(), new AbortController(), new Error('enough')];
      setTimeout(() => stop.abort(reason), 50);
      await assert.rejects(work(input, stop.signal), (error) => error === reason);
      await until('it is closed', isClosed);
      await assert.rejects(work(flac, stop.signal), (error) => error === reason);
      assert.ok(!existsSync(output));
    }
  });
}

test('a stream that fails gives its own error, even to an encoder', async () => {
  for (const codec of ['flac', 'mp3', 'vorbis', 'opus', 'wav']) {
    const input = new PassThrough();
    const failed = once(input, 'error');
    setImmediate(() => input.destroy(new Error('the cable came out')));
    await assert.rejects(joined(encode(decode(input), { codec })), /the cable came out/, codec);
    await failed;
  }
});

const long = scratchFile(ours('flacenc', ['-l0'], { input: Buffer.concat(new Array(20).fill(raw)) }));

test('loops that are left early hold no memory', () => {
  const printed = program(`const sizes = [];
    for (let round = 0; round < 2; round++) {
      for (let i = 0; i < 30; i++) for await (const block of audio9.decode('${long}', { threads: 2 })) break;
      gc();
      sizes.push(process.memoryUsage.rss() / 1e6);
    }
    console.log(sizes[1] - sizes[0]);`);
  assert.ok(Number(printed) < 40, `${printed} MB more`);
});

test('a program may exit while workers start or run', () => {
  for (const delayMs of [0, 15, 30, 45, 80]) {
    program(`process.on('worker', () => setTimeout(process.exit, ${delayMs}));
      for (;;) for await (const block of audio9.decode('${long}', { threads: 3 }));`);
  }
});

test('under ulimit -v, the work goes on with fewer threads', () => {
  const floorKiB = Number(program(`console.log(/VmPeak:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status'))[1])`));
  const expected = String(shell(`flacdec ${long} | cksum`).stdout);
  for (const spareMiB of [500, 1200]) {
    const script = `(ulimit -v ${floorKiB + 1024 * spareMiB}; exec ${ourPath('flacdec')} ${long}) | cksum`;
    const { status, stdout, stderr } = shell(script, { threads: 8, env: { MALLOC_ARENA_MAX: 2 } });
    assert.deepEqual([status, stderr, String(stdout)], [0, '', expected]);
  }
});

test('no codec sets a global', () => {
  const printed = program(
    `const before = Reflect.ownKeys(globalThis), engine = 'portable';
    const pcm = fs.readFileSync(0);
    for (const options of [{ codec: 'mp3', effort: 5 }, { codec: 'flac' }, { codec: 'vorbis' }, { codec: 'opus' }]) {
      for await (const block of audio9.decode(audio9.encode(audio9.readPcm(pcm), { ...options, engine }), { engine }));
    }
    console.log(Reflect.ownKeys(globalThis).filter((key) => !before.includes(key)));`,
    { input: raw.subarray(0, 40_000) },
  );
  assert.equal(printed, '[]');
});
