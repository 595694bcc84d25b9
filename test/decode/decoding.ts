// Decodes an input in every way that must not matter, and judges what comes out.

import assert from 'node:assert/strict';
import { decodeSource } from '../../dist/lib/media/decode';
import { AudioError } from '../../dist/lib/base/errors';
import { ByteSource, sourceOf } from '../../dist/lib/io/source';
import { completeFormat, parseFormat } from '../../dist/lib/pcm/format';
import { assertFails, ENGINES, run } from '../support/run';

/** A seekable source over `bytes`, which adds up what is read from it in `meter.bytes`. */
export function fileOf(bytes, meter = { bytes: 0 }) {
  let position = 0;
  function readAt(into, offset) {
    const count = offset < bytes.length ? bytes.copy(into, 0, offset) : 0;
    meter.bytes += count;
    return count;
  }
  function read(into) {
    const count = readAt(into, position);
    position += count;
    return count;
  }
  return new ByteSource({ read, file: { sizeInBytes: bytes.length, readAt }, close() {} });
}

/** Reads are slow under the test runner. Only this many at either end of an input are small, where headers and tags lie. */
const SMALL_READS = 700;

function* cut(bytes, size) {
  const tail = bytes.length - SMALL_READS * size;
  for (let at = 0; at < bytes.length;) {
    const end = at < SMALL_READS * size || at >= tail ? at + size : Math.min(tail, at + 101 * size);
    yield bytes.subarray(at, (at = end));
  }
}

/** `reads` is 'file', or the size of each read from a pipe. */
export const sourceFor = (bytes, reads) => (reads === 'file' ? fileOf(bytes) : sourceOf(cut(bytes, reads)));

/** In this process. Gives `{ pcm, format, failure }`, the last being the message of an AudioError; any other is thrown. */
export async function decode(bytes, { tool = 'anydec', output, reads = 'file', source, threads = 1, ...options } = {}) {
  const target = (own) => (output ? completeFormat(parseFormat(output), own) : own);
  const chunks = [];
  let format;
  let failure;
  try {
    for await (const block of decodeSource(source ?? sourceFor(bytes, reads), {
      tool,
      target,
      threads,
      ...options,
    })) {
      format ??= block.format;
      chunks.push(Buffer.from(block.data));
    }
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
    failure = error.message;
  }
  return { pcm: Buffer.concat(chunks), format, failure };
}

/** In this process, where it must succeed. */
export async function decoded(bytes, options = {}) {
  const { pcm, failure } = await decode(bytes, options);
  assert.equal(failure, undefined);
  return pcm;
}

/** Several inputs, each decoded by itself to the format `output`. The engines resample differently. */
export const eachAlone = (inputs, output) => async (engine) => {
  const parts = [];
  for (const input of inputs) parts.push(await decoded(input, { output, engine }));
  return Buffer.concat(parts);
};

export function assertSame(actual, expected, what = '') {
  if (actual.equals(expected)) return;
  const at = expected.findIndex((byte, i) => byte !== actual[i]);
  assert.fail(`${what}: ${actual.length} bytes for ${expected.length}; the first to differ is ${at}`);
}

export const shortsOf = (bytes) => new Int16Array(Uint8Array.from(bytes).buffer);

/** Of s16: the same length, and no sample off by more than `lsb`. */
export function assertClose(actual, expected, lsb, what = '') {
  if (lsb === 0) return assertSame(actual, expected, what);
  assert.equal(actual.length, expected.length, `${what}: ${actual.length} bytes for ${expected.length}`);
  const [ours, theirs] = [shortsOf(actual), shortsOf(expected)];
  const at = ours.findIndex((sample, i) => Math.abs(sample - theirs[i]) > lsb);
  assert.equal(at, -1, `${what}: sample ${at} is ${ours[at]} for ${theirs[at]}`);
}

let turn = 0;

/**
 * Checks that `input` decodes to `expected` (or to what that gives for an engine), within `lsb`; and to the same bytes in this process, on one thread and two,
 * as a file and in reads of several sizes, in both engines. `fails` is a pattern for the one line that must then follow.
 * The built command is run once too: calls take turns at the engines, and at files and pipes.
 */
export async function assertDecodes(tool, input, expected, { lsb = 0, output, fails, engines = ENGINES } = {}) {
  const commandEngine = engines[turn % engines.length];
  const from = turn++ & 2 ? 'file' : 'pipe';
  for (const engine of engines) {
    const first = await decode(input, { tool, output, engine });
    if (fails) assert.match(first.failure ?? 'no failure', fails);
    else assert.equal(first.failure, undefined);
    assertClose(first.pcm, typeof expected === 'function' ? await expected(engine) : expected, lsb, engine);
    // Framing is the same under both engines, so one of them is enough for the small reads.
    for (const reads of engine === commandEngine ? [1, 7, 333] : [65536]) {
      const other = await decode(input, { tool, output, engine, reads, threads: reads > 7 ? 2 : 1 });
      assertSame(other.pcm, first.pcm, `${engine}, in reads of ${reads}`);
      assert.equal(other.failure, first.failure);
    }
    if (engine !== commandEngine) continue;
    // A part that is left out is the source's, so naming the rate alone asks for the source's own format.
    const result = run(tool, ['-o', output ?? `r${first.format?.rate ?? 44100}`], { input, engine, from });
    if (fails) assertFails(result, tool, 1, fails);
    else assert.deepEqual([result.status, result.stderr], [0, '']);
    assertSame(result.stdout, first.pcm, `the command, ${engine}, from a ${from}`);
  }
}

/** For PCM containers, where no codec is at work and so one engine stands for both. */
export const assertReads = (tool, input, expected, options = {}) =>
  assertDecodes(tool, input, expected, { engines: [undefined], ...options });

/** Checks that nothing comes out but one line, from a file and from a pipe. */
export async function assertRefuses(tool, input, pattern, options = {}) {
  for (const reads of ['file', 333]) {
    const { pcm, failure } = await decode(input, { tool, reads, ...options });
    assert.match(failure ?? 'no failure', pattern);
    assert.equal(pcm.length, 0);
  }
}

/** Of s16, for each channel: which of `tones`, in radians a frame, is the strongest in it. */
export function strongestTones(pcm, channels, tones) {
  const samples = shortsOf(pcm);
  return Array.from({ length: channels }, (_, channel) => {
    const strengths = tones.map((tone) => {
      let [real, imaginary] = [0, 0];
      for (let frame = 0; frame < samples.length / channels; frame++) {
        real += samples[frame * channels + channel] * Math.cos(tone * frame);
        imaginary += samples[frame * channels + channel] * Math.sin(tone * frame);
      }
      return Math.hypot(real, imaginary);
    });
    return strengths.indexOf(Math.max(...strengths));
  });
}
