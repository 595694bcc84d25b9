import assert from 'node:assert/strict';
import { createReadStream, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { AudioError, convert, decode, DEFAULT_FORMAT, encode, encodeFile, formatString, readPcm } from '../../dist/lib';
import { soxFile, tune } from '../support/pcm';
import { ENGINES, ours, ROOT, runProgram, scratch, scratchFile, theirs } from '../support/run';

const raw = tune(150_000);
const flac = theirs('flac', ['-sc', scratchFile(soxFile(raw), '.wav')]);
const path = scratchFile(flac);

async function all(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}
const audioOf = async (blocks) => Buffer.concat((await all(blocks)).map(({ data }) => data));

test('decode takes a path, bytes or a stream, and its blocks are the caller’s to keep', async () => {
  for (const input of [
    path,
    flac,
    createReadStream(path, { highWaterMark: 999 }),
    [flac.subarray(0, 9), flac.subarray(9)],
  ]) {
    assert.ok((await audioOf(decode(input))).equals(raw));
  }
});

for (const engine of ENGINES) {
  test(`it gives what the commands give, ${engine}`, async () => {
    const expected = ours('flacdec', ['-o', 's24r48000'], { input: flac, engine });
    assert.ok((await audioOf(convert(decode(path, { engine }), 's24r48000', { engine }))).equals(expected));
    assert.ok(
      (await audioOf(decode(path, { engine, format: 's24r48000', startSeconds: 1 }))).equals(
        expected.subarray(6 * 48000),
      ),
    );
    const tags = { fields: [['title', 'é']] };
    for (const [tool, args, options] of [
      ['mp3enc', ['-V2'], { codec: 'mp3', vbrQuality: 2 }],
      ['oggenc', ['-q3'], { codec: 'vorbis', quality: 3 }],
      ['opusenc', ['-b64'], { codec: 'opus', kbps: 64 }],
      ['flacenc', ['-l1'], { codec: 'flac', level: 1 }],
      ['wavenc', [], { codec: 'wav' }],
    ]) {
      const input = raw.subarray(0, 100_000);
      const command = (to) => ours(tool, [...args, '-TTITLE=é'], { input, engine, to });
      assert.ok(
        Buffer.concat(await all(encode(readPcm(input), { ...options, tags, engine }))).equals(command('pipe')),
        tool,
      );
      const output = scratchFile('');
      await encodeFile(output, [{ format: DEFAULT_FORMAT, data: input }], { ...options, tags, engine });
      assert.ok(readFileSync(output).equals(command('file')), tool);
    }
  });

  test(`streams that run at once do not disturb each other, ${engine}`, async () => {
    const inputs = ['mp3enc', 'oggenc', 'flacenc', 'opusenc'].flatMap((tool) =>
      [0, 40_000].map((from) => ours(tool, [], { input: raw.subarray(from, 200_000) })),
    );
    const slowly = async function* (bytes) {
      for (let at = 0; at < bytes.length; at += 3000) yield bytes.subarray(at, at + 3000);
    };
    const work = async (input) =>
      Buffer.concat(
        await all(encode(decode(slowly(input), { engine, threads: 1 }), { codec: 'flac', engine, threads: 1 })),
      );
    const together = await Promise.all(inputs.map(work));
    for (const [index, input] of inputs.entries()) assert.ok(together[index].equals(await work(input)));
  });
}

test('a stream with no audio still tells its format', async () => {
  const blocks = await all(decode(soxFile(Buffer.alloc(0), 'wav', { channels: 1, rate: 8000 })));
  assert.deepEqual(
    blocks.map(({ format, data }) => [formatString(format), data.length]),
    [['s16c1r8000', 0]],
  );
});

test('failures are AudioErrors with a kind, and leave no file and no descriptor', async () => {
  const descriptors = readdirSync('/proc/self/fd').length;
  const fails = (promise, kind) =>
    assert.rejects(promise, (error) => error instanceof AudioError && error.kind === kind);
  const output = join(scratch, 'never');
  await fails(all(decode(join(scratch, 'none'))), 'io');
  await fails(all(decode(raw)), 'malformed');
  await fails(all(decode(path, { format: 's99' })), 'usage');
  await fails(all(convert([{ format: DEFAULT_FORMAT, data: Buffer.alloc(3) }], 's8')), 'usage');
  await fails(all(encode(decode(path, { format: 'f32' }), { codec: 'flac' })), 'unsupported');
  for (const options of [
    { codec: 'wma' },
    { codec: 'flac', level: 9 },
    { codec: 'mp3', kbps: 100 },
    { codec: 'wav', tags: { fields: [['a=b', '']] } },
  ]) {
    await fails(encodeFile(output, decode(path), options), 'usage');
  }
  await fails(encodeFile(output, decode(flac.subarray(0, 50_000)), { codec: 'wav' }), 'malformed');
  for await (const block of decode(path)) if (block) break;
  await new Promise(setImmediate);
  assert.ok(!existsSync(output));
  assert.equal(readdirSync('/proc/self/fd').length, descriptors);
});

test('a program that imports it, and uses threads, ends by itself', () => {
  const long = scratchFile(Buffer.concat(new Array(20).fill(raw)));
  const script = `import { encode, readPcm } from '${join(ROOT, 'dist/lib/index.js')}';
    let size = 0;
    for await (const chunk of encode(readPcm('${long}'), { codec: 'flac', threads: 2 })) size += chunk.length;
    console.log(size);`;
  const { status, stdout } = runProgram(process.execPath, ['--input-type=module', '-e', script]);
  assert.deepEqual([status, Number(stdout)], [0, ours('flacenc', [], { input: readFileSync(long) }).length]);
});

test('every decoder works in a worker thread of the caller’s', () => {
  const files = ['mp3enc', 'oggenc', 'flacenc', 'opusenc'].map((tool) =>
    scratchFile(ours(tool, [], { input: raw.subarray(0, 40_000), to: 'file' })),
  );
  const work = `(async () => {
    const { decode } = require(${JSON.stringify(join(ROOT, 'dist/lib'))});
    for (const engine of ${JSON.stringify(ENGINES)}) for (const file of ${JSON.stringify(files)}) {
      let size = 0;
      for await (const { data } of decode(file, { engine, format: 's16c2r44100' })) size += data.length;
      console.log(size);
    }
  })();`;
  const script = `new (require('node:worker_threads').Worker)(${JSON.stringify(work)}, { eval: true });`;
  const { status, stdout, stderr } = runProgram(process.execPath, ['-e', script]);
  assert.deepEqual([status, stderr, String(stdout)], [0, '', '40000\n'.repeat(ENGINES.length * files.length)]);
});
