// `make deps` against stand-ins for the package managers, which only note how they are called.

import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ROOT, runProgram, scratch, theirPath } from '../support/run';

const NOTE = 'echo "${0##*/} $*" >>"$CALLS"';

function deps(scripts) {
  const folder = mkdtempSync(join(scratch, 'path-'));
  for (const name of ['awk', 'grep']) symlinkSync(theirPath(name), join(folder, name));
  for (const [name, script] of Object.entries(scripts)) {
    writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }
  const CALLS = join(folder, 'calls');
  const result = runProgram(theirPath('sh'), ['test/deps.sh'], { cwd: ROOT, env: { PATH: folder, CALLS } });
  return { ...result, calls: existsSync(CALLS) ? readFileSync(CALLS, 'utf8').trim().split('\n') : [] };
}

const aptWithoutLame = { 'apt-get': NOTE, 'dpkg-query': '[ "$3" != lame ] && echo installed' };

test('with all there, it does nothing', () => {
  const { status, stdout, stderr, calls } = deps({ 'apt-get': NOTE, sudo: NOTE, 'dpkg-query': 'echo installed' });
  assert.deepEqual([status, stdout.toString(), stderr, calls], [0, '', '', []]);
});

test('an ordinary user goes through sudo', () => {
  const { status, calls } = deps({ ...aptWithoutLame, id: 'echo 1000', sudo: NOTE });
  assert.deepEqual([status, calls], [0, ['sudo -n true', 'sudo sh test/deps.sh']]);
});

test('with no way to be root, it names what is missing', () => {
  const { status, stderr, calls } = deps({ ...aptWithoutLame, id: 'echo 1000' });
  assert.deepEqual([status, stderr, calls], [1, 'make deps: run it as root, or install these with apt: lame\n', []]);
});

test('dnf is asked for only what is missing', () => {
  const { status, calls } = deps({ dnf: NOTE, rpm: '[ "$3" != soxr ]', id: 'echo 0' });
  assert.deepEqual([status, calls], [0, ['dnf -y --setopt=install_weak_deps=False install soxr']]);
});

test('brew is not run as root', () => {
  const { status, calls } = deps({ brew: `[ $1 = --prefix ] && echo "$PATH" || ${NOTE}`, id: 'echo 501', sudo: NOTE });
  assert.equal(status, 0);
  assert.match(calls.join('\n'), /^brew install .* libsoxr [^\n]*$/);
});
