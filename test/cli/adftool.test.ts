import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { lstatSync, mkdtempSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { tune } from '../support/pcm';
import { assertFails, environment, ourPath, ours, run, scratch, shell } from '../support/run';

const plain = tune(100_000).subarray(1);
const hidden = plain.map((byte) => byte ^ 0x22);

function folder() {
  const cwd = mkdtempSync(join(scratch, 'adf'));
  writeFileSync(join(cwd, 'a'), plain, { mode: 0o640 });
  return cwd;
}

test('every byte is XORed with 0x22, as a filter and between files', () => {
  const cwd = folder();
  for (const args of [[], ['-'], ['-', '-'], ['a'], ['a', '/dev/stdout']]) {
    assert.ok(shell(`adftool ${args.join(' ')} | cat`, { input: plain, cwd }).stdout.equals(hidden));
  }
  ours('adftool', ['--', 'a', '-b $x'], { cwd });
  assert.ok(readFileSync(join(cwd, '-b $x')).equals(hidden));
  assert.equal(ours('adftool').length, 0);
});

test('naming the input as the output, through a link too, loses nothing', () => {
  const cwd = folder();
  symlinkSync('a', join(cwd, 'link'));
  ours('adftool', ['a', 'a'], { cwd });
  assert.ok(readFileSync(join(cwd, 'a')).equals(hidden));
  ours('adftool', ['a', 'link'], { cwd });
  assert.ok(readFileSync(join(cwd, 'a')).equals(plain) && lstatSync(join(cwd, 'link')).isSymbolicLink());
  assert.equal(statSync(join(cwd, 'a')).mode & 0o777, 0o640);
});

test('a failure names its file, and leaves the old output and nothing else', () => {
  const cwd = folder();
  assertFails(run('adftool', ['none', 'a'], { cwd }), 'adftool', 1, /none: cannot open/);
  assertFails(run('adftool', ['a', 'none/b'], { cwd }), 'adftool', 1, /none\/b: cannot create/);
  assertFails(shell('ulimit -f 10; adftool a a', { cwd }), 'adftool', 1, /a: cannot write: file too large/);
  assertFails(run('adftool', ['a', 'b', 'c'], { cwd }), 'adftool', 2, /unexpected operand 'c'/);
  assert.deepEqual(readdirSync(cwd), ['a']);
  assert.ok(readFileSync(join(cwd, 'a')).equals(plain));
});

test('the output appears only when complete, and an interrupt leaves nothing', { timeout: 120_000 }, async () => {
  const cwd = folder();
  const child = spawn(ourPath('adftool'), ['-', 'b'], { cwd, env: environment() });
  child.stdin.write('some');
  while (readdirSync(cwd).length < 2) await setTimeout(10);
  assert.ok(!readdirSync(cwd).includes('b'));
  child.kill('SIGINT');
  assert.deepEqual(await once(child, 'exit'), [null, 'SIGINT']);
  assert.deepEqual(readdirSync(cwd), ['a']);
});
