// Runs every row of a corpus's expected.tsv, from a file and from a pipe, in both engines: `make conformance CORPUS=dir`.
//
// A row gives a path, its tool, the source's rate and channels, the frames that it decodes to (or -), and a check:
//   md5:HEX  the MD5 of `tool -o s32`
//   pcm      `tool -o s16` is within 2 LSB of PATH.pcm over their common length
//   frames   the count alone
//   plays    it decodes to the end, though its format changes
//   refuse   status 1, no output, and a message that names the encoding

import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assertFails, ENGINES, run, theirs } from '../support/run';

const corpus = process.argv[2];
assert.ok(corpus, 'usage: make conformance CORPUS=dir');

function largestDifference(a, b) {
  let largest = 0;
  for (let at = 0; at + 2 <= Math.min(a.length, b.length); at += 2) {
    largest = Math.max(largest, Math.abs(a.readInt16LE(at) - b.readInt16LE(at)));
  }
  return largest;
}

/** Of a FLAC file that begins with its STREAMINFO. */
const isWideFlac = (bytes) => bytes.toString('latin1', 0, 4) === 'fLaC' && ((bytes.readUInt16BE(20) >> 4) & 31) >= 24;

/** Of a WAV file that begins with its format chunk. */
const isWavOf64BitIntegers = (bytes) =>
  bytes.toString('latin1', 8, 16) === 'WAVEfmt ' && bytes.readUInt16LE(20) === 1 && bytes.readUInt16LE(34) === 64;

/** sox, which makes the references for WAV, takes 64-bit integers for floats. ffmpeg reads them as the header says. */
function reference(path, input) {
  if (!isWavOf64BitIntegers(input)) return readFileSync(join(corpus, `${path}.pcm`));
  console.log(`note: ${path} is judged against ffmpeg, since sox misreads 64-bit integers`);
  return theirs('ffmpeg', ['-v', 'error', '-i', join(corpus, path), '-f', 's16le', '-']);
}

function check({ path, tool, rate, channels, frames, rule }, input, engine, from) {
  const bits = rule.startsWith('md5:') ? 32 : 16;
  const result = run(tool, ['-o', `s${bits}`], { input, engine, from });
  const { status, stdout, stderr } = result;
  if (rule === 'refuse' || (engine === 'portable' && isWideFlac(input))) {
    assertFails(result, tool, 1, rule === 'refuse' ? /with \S.* encoding/ : /needs libFLAC: install/);
    assert.doesNotMatch(stderr, /unknown/);
    return assert.equal(stdout.length, 0);
  }
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  if (frames !== '-') assert.equal(stdout.length / (bits / 8) / channels, Number(frames));
  assert.ok(stdout.length > 0);
  if (bits === 32) assert.equal(`md5:${createHash('md5').update(stdout).digest('hex')}`, rule);
  if (rule === 'pcm') {
    const difference = largestDifference(stdout, reference(path, input));
    assert.ok(difference <= 2, `off by ${difference} LSB`);
  }
  // Naming the rate and channels that the source already has must change nothing.
  if (from === 'file' && engine === 'native') {
    assert.ok(
      run(tool, ['-o', `s${bits}c${channels}r${rate}`], { input, engine, from }).stdout.equals(stdout),
      'wrong rate or channels',
    );
  }
}

const rows = readFileSync(join(corpus, 'expected.tsv'), 'utf8').trim().split('\n').slice(1);
let failures = 0;
for (const row of rows) {
  const [path, tool, rate, channels, frames, rule] = row.split('\t');
  const input = readFileSync(join(corpus, path));
  for (const engine of ENGINES) {
    for (const from of ['file', 'pipe']) {
      try {
        check({ path, tool, rate, channels, frames, rule }, input, engine, from);
      } catch (error) {
        failures++;
        console.log(`FAIL ${path} (${engine}, ${from}): ${error.message.replace(/\s+/g, ' ')}`);
      }
    }
  }
}
console.log(`conformance: ${rows.length} files, ${rows.length * 4} runs, ${failures} failed`);
process.exitCode = failures > 0 || rows.length === 0 ? 1 : 0;
