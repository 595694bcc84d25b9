// Runs the built commands, and the tools that we did not write.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const ROOT = join(__dirname, '../..');
export const ENGINES = ['native', 'portable'];

/** A folder of this test file's own, removed when it ends. */
export const scratch = mkdtempSync(join(tmpdir(), 'audio9-test-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

let serial = 0;

/** Writes bytes to a new file, and returns its path. */
export function scratchFile(bytes, extension = '') {
  const path = join(scratch, `${++serial}${extension}`);
  writeFileSync(path, bytes);
  return path;
}

/** The environment for a command. Extra certificates only slow Node's start. */
export function environment(extra = {}) {
  return {
    ...process.env,
    NODE_EXTRA_CA_CERTS: undefined,
    NODE_TEST_CONTEXT: undefined,
    // A first bash whose stdin is a socket, as Node's pipes are, takes itself for a remote shell and reads ~/.bashrc.
    SHLVL: '1',
    AUDIO9_ENGINE: undefined,
    AUDIO9_THREADS: undefined,
    ...extra,
  };
}

export const ourPath = (name) => join(ROOT, 'bin', name);

/** A system tool, by its full path, since vorbis-tools and opus-tools have programs named as ours are. */
export function theirPath(name) {
  const found = ['/usr/bin', '/bin', '/usr/sbin', '/opt/homebrew/bin', '/usr/local/bin']
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
  assert.ok(found, `${name} is missing: run make deps`);
  return found;
}

/**
 * Options: `input` (bytes), `from` and `to` ('pipe' or 'file'; pipes by default), `engine`, `threads`, `env`, `cwd`.
 * Returns `{ status, signal, stdout, stderr }`, with stdout as bytes and stderr as text.
 */
export function runProgram(
  path,
  args,
  { input = Buffer.alloc(0), from = 'pipe', to = 'pipe', engine, threads, env, cwd }: RunOptions = {},
) {
  const inPath = from === 'file' ? scratchFile(input) : undefined;
  const outPath = to === 'file' ? scratchFile('') : undefined;
  const stdio = [inPath ? openSync(inPath, 'r') : 'pipe', outPath ? openSync(outPath, 'w') : 'pipe', 'pipe'];
  const result = spawnSync(path, args.map(String), {
    input: inPath ? undefined : input,
    stdio,
    cwd,
    env: environment({ AUDIO9_ENGINE: engine, AUDIO9_THREADS: threads, ...env }),
    maxBuffer: 1 << 30,
    // Only a guard against a hang: no test judges speed.
    timeout: 300_000,
  });
  for (const fd of stdio) if (typeof fd === 'number') closeSync(fd);
  if (result.error && result.error.code !== 'EPIPE') throw result.error;
  const stdout = outPath ? readFileSync(outPath) : result.stdout;
  for (const used of [inPath, outPath]) if (used) rmSync(used);
  return { status: result.status, signal: result.signal, stdout, stderr: result.stderr.toString() };
}

interface RunOptions {
  input?: Uint8Array | string;
  from?: string;
  to?: string;
  engine?: string;
  threads?: number;
  env?: object;
  cwd?: string;
}

/** Runs one of our commands, whatever comes of it. */
export const run = (name, args = [], options = {}) => runProgram(ourPath(name), args, options);

/** Runs one of our commands, which must succeed silently, and returns its output. */
export function ours(name, args = [], options = {}) {
  const { status, stdout, stderr } = run(name, args, options);
  assert.deepEqual(
    { status, stderr },
    { status: 0, stderr: '' },
    `${name} ${args.join(' ')}: status ${status}: ${stderr}`,
  );
  return stdout;
}

/** As `ours`, for a filter that may say that it clipped. If `count` is given, it must have clipped that many samples. */
export function clipping(name, args = [], options = {}, count = undefined) {
  const { status, stdout, stderr } = run(name, args, options);
  const line = new RegExp(`^(?:${name}: clipped ([1-9]\\d*) samples?; [^\\n]+\\n)?$`).exec(stderr);
  assert.ok(status === 0 && line, `${name} ${args.join(' ')}: status ${status}: ${stderr}`);
  if (count !== undefined) assert.equal(Number(line[1] ?? 0), count, `clipped by ${name} ${args.join(' ')}`);
  return stdout;
}

/** Runs a system tool, which must succeed, and returns its output. */
export function theirs(name, args = [], options = {}) {
  const { status, stdout, stderr } = runProgram(theirPath(name), args, options);
  assert.equal(status, 0, `${name} ${args.join(' ')}: ${stderr}`);
  return stdout;
}

/** Runs a bash script under pipefail, with our commands first on PATH. */
export function shell(script, options: RunOptions = {}) {
  const env = { PATH: `${join(ROOT, 'bin')}:${process.env.PATH}`, ...options.env };
  return runProgram(theirPath('bash'), ['-o', 'pipefail', '-c', script], { cwd: scratch, ...options, env });
}

/** Asserts a failure: the status, and exactly one line, which names the tool and matches `pattern`. */
export function assertFails(result, name, status, pattern) {
  assert.match(result.stderr, new RegExp(`^${name}: [^\\n]+\\n$`));
  assert.match(result.stderr, pattern);
  assert.doesNotMatch(result.stderr, /internal error/);
  assert.equal(result.status, status, result.stderr);
}
