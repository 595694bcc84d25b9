// Runs every row of each folder's expected.tsv, from a file and from a pipe, in both engines:
// `make conformance CORPUS='dir ...'`.
//
// A row gives a path, its tool, the source's rate and channels, the frames that it decodes to (or -), and a check:
//   md5:HEX  the MD5 of `tool -o s32`
//   pcm      `tool -o s16` is within 2 LSB of PATH.pcm over their common length
//   snr      it differs from PATH.pcm, over their common length, by at least 40 dB less than that's level
//   frames   the count alone
//   plays    it decodes to the end
//   refuse   status 1, no output, and a message that names the encoding
// A last column may say `native`: the portable engine may then refuse the file instead, naming what to install.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { viewAs } from '../support/pcm';
import { assertFails, ENGINES, environment, ourPath } from '../support/run';

const LEAST_SNR_DB = 40;

/** Only a guard against a hang. */
const TIMEOUT_MS = 300_000;

function rowsOf(folder) {
  const lines = readFileSync(join(folder, 'expected.tsv'), 'utf8').trim().split(/\r?\n/).slice(1);
  assert.ok(lines.length > 0, `${folder}/expected.tsv has no rows`);
  return lines.map((line) => {
    const [path, tool, rate, channels, frames, rule, engines] = line.split('\t');
    return { path: join(folder, path), tool, rate, channels, frames, rule, engines };
  });
}

async function decode({ path, tool }, output, engine, from) {
  const fd = from === 'file' ? openSync(path, 'r') : 'pipe';
  const options = { stdio: [fd, 'pipe', 'pipe'], env: environment({ AUDIO9_ENGINE: engine }), timeout: TIMEOUT_MS };
  const child = spawn(ourPath(tool), ['-o', output], options);
  if (fd !== 'pipe') closeSync(fd);
  // A tool that refuses its input does not read it all.
  child.stdin?.on('error', () => {}).end(readFileSync(path));
  const [stdout, stderr, [status]] = await Promise.all([
    child.stdout.toArray(),
    child.stderr.toArray(),
    once(child, 'close'),
  ]);
  return { status, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString() };
}

/** Of s16, over the common length. */
function compare(actual, expected) {
  const [ours, theirs] = [viewAs(Int16Array, actual), viewAs(Int16Array, expected)];
  let [largest, signal, noise] = [0, 0, 0];
  for (let i = 0; i < Math.min(ours.length, theirs.length); i++) {
    largest = Math.max(largest, Math.abs(ours[i] - theirs[i]));
    signal += theirs[i] ** 2;
    noise += (ours[i] - theirs[i]) ** 2;
  }
  return { largest, snr: noise === 0 ? Infinity : 10 * Math.log10(signal / noise) };
}

/** Of a FLAC file that begins with its STREAMINFO. */
const isWideFlac = (bytes) => bytes.toString('latin1', 0, 4) === 'fLaC' && ((bytes.readUInt16BE(20) >> 4) & 31) >= 24;

/** The message with which a run must fail, if it is to. */
function refusalOf({ path, rule, engines }, engine, { status }) {
  if (rule === 'refuse') return /with (?!.*unknown)\S.* encoding/;
  if (engine !== 'portable' || status === 0) return undefined;
  return engines === 'native' || isWideFlac(readFileSync(path)) ? /needs \S+: install \S/ : undefined;
}

function judge(row, bits, engine, result) {
  const { path, tool, channels, frames, rule } = row;
  const { status, stdout, stderr } = result;
  const refusal = refusalOf(row, engine, result);
  if (refusal) {
    assertFails(result, tool, 1, refusal);
    return assert.equal(stdout.length, 0);
  }
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  assert.ok(stdout.length > 0, 'no audio');
  if (frames !== '-') assert.equal(stdout.length / (bits / 8) / channels, Number(frames));
  if (bits === 32) assert.equal(`md5:${createHash('md5').update(stdout).digest('hex')}`, rule);
  else if (rule === 'pcm' || rule === 'snr') {
    const { largest, snr } = compare(stdout, readFileSync(`${path}.pcm`));
    assert.ok(rule === 'pcm' ? largest <= 2 : snr >= LEAST_SNR_DB, `off by ${largest} LSB, at ${snr.toFixed(1)} dB`);
  } else assert.match(rule, /^(frames|plays)$/);
}

/** The run from a pipe names the rate and channels that the source should have, and that must change nothing. */
async function check(row, engine) {
  const bits = row.rule.startsWith('md5:') ? 32 : 16;
  const fromFile = await decode(row, `s${bits}`, engine, 'file');
  judge(row, bits, engine, fromFile);
  const shape = row.rule === 'refuse' ? '' : `c${row.channels}r${row.rate}`;
  const fromPipe = await decode(row, `s${bits}${shape}`, engine, 'pipe');
  assert.deepEqual([fromPipe.status, fromPipe.stderr], [fromFile.status, fromFile.stderr]);
  assert.ok(fromPipe.stdout.equals(fromFile.stdout), 'a pipe gives other audio, or the rate or channels are wrong');
}

async function main(folders) {
  assert.ok(folders.length > 0, "usage: make conformance CORPUS='dir ...'");
  const rows = folders.flatMap(rowsOf);
  const waiting = rows.flatMap((row) => ENGINES.map((engine) => [row, engine]));
  let failures = 0;

  async function work() {
    for (let next; (next = waiting.shift());) {
      const [row, engine] = next;
      await check(row, engine).catch((error) => {
        failures++;
        console.log(`FAIL ${row.path} (${engine}): ${error.message.replace(/\s+/g, ' ')}`);
      });
    }
  }
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  console.log(`conformance: ${rows.length} files, each from a file and a pipe in both engines; ${failures} failed`);
  process.exitCode = failures > 0 ? 1 : 0;
}

main(process.argv.slice(2));
