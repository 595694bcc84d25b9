// What one Node built, another runs. The others come from npm, once.

import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, test } from 'node:test';
import { cachedFile } from '../support/cache';
import { startMixfs, succeeds } from '../support/mixfs';
import { soxFile, tune } from '../support/pcm';
import { ENGINES, ourPath, ROOT, runProgram, scratch, shell, theirs } from '../support/run';

const PACKAGE = process.platform === 'darwin' && process.arch === 'arm64' ? 'node-bin' : 'node';

/** A patch release with the V8 version of Node 20.20, and the newest major that we support. */
const VERSIONS = [process.version === 'v20.19.5' ? '20.19.6' : '20.19.5', '24.24.0'];

/** Returns a PATH on which `node` is that version. */
function pathWithNode(version) {
  const spec = `${PACKAGE}-${process.platform}-${process.arch}@${version}`;
  const folder = cachedFile([spec], (path) => {
    const cwd = mkdtempSync(join(scratch, 'node-'));
    const { status, stderr } = runProgram('npm', ['pack', '--silent', '--prefer-offline', spec], { cwd });
    assert.equal(status, 0, `cannot fetch ${spec}: ${stderr}`);
    theirs('mkdir', [path]);
    theirs('tar', ['-xzf', readdirSync(cwd)[0], '-C', path, '--strip-components=2', 'package/bin/node'], { cwd });
  });
  return `${folder}:${dirname(ourPath('mp3dec'))}:${process.env.PATH}`;
}

writeFileSync(join(scratch, 'a.wav'), soxFile(tune(20_000)));

/** Silence is quick, and this is long enough to start a thread. */
const THREADED = 'head -c 8000000 /dev/zero | AUDIO9_THREADS=2 flacenc | flacdec | cksum';
const WORK = `set -e; flacenc -T TITLE=é <a.wav >a.flac; audiotags a.flac; ${THREADED}
  for encoder in mp3enc oggenc opusenc; do flacdec -w a.flac | $encoder | anydec | cksum; done`;

const expected = ENGINES.map((engine) => shell(WORK, { engine }));

for (const version of VERSIONS) {
  describe(`Node ${version}`, () => {
    const env = { PATH: pathWithNode(version) };

    test('starts every command', () => {
      const tools = Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).bin);
      const { status, stdout, stderr } = shell(`node -v; for t in ${tools.join(' ')}; do $t --help || exit; done`, {
        env,
      });
      assert.deepEqual([status, stderr], [0, '']);
      assert.deepEqual(String(stdout).match(/^v[\d.]+$|(?<=^usage: )\S+/gm), [`v${version}`, ...tools]);
    });

    for (const [index, engine] of ENGINES.entries()) {
      test(`gives the same bytes, ${engine}`, () => {
        const { status, stdout, stderr } = shell(WORK, { engine, env });
        assert.deepEqual([status, stderr, String(stdout)], [0, '', String(expected[index].stdout)]);
      });
    }

    test('serves a mixer', async (t) => {
      const mix = await startMixfs(t, { env, bufferMs: 100 });
      const sound = Buffer.alloc(400, 0x11);
      await succeeds(mix.play(sound));
      await mix.server.stop();
      assert.ok(mix.played().includes(sound));
    });
  });
}
