// What holds for every filter: options, messages, statuses, and odd descriptors.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, test } from 'node:test';
import { parseArguments } from '../../dist/lib/cli/options';
import { fixture } from '../support/cache';
import { soxFile, tune } from '../support/pcm';
import { assertFails, environment, ourPath, ours, run, runProgram, scratchFile, shell } from '../support/run';

const raw = tune(441_000);
const wav = soxFile(raw);
const mp3 = fixture('lame', ['--quiet', '-f', '-', '-'], { input: wav });

const INPUTS = {
  mp3dec: mp3,
  oggdec: fixture('oggenc', ['-Q', '-'], { input: wav }),
  flacdec: fixture('flac', ['-sc', '-'], { input: wav }),
  opusdec: fixture('opusenc', ['--quiet', '-', '-'], { input: wav }),
  aacdec: fixture('ffmpeg', ['-v', 'error', '-i', '-', '-f', 'adts', '-'], { input: wav }),
  wavdec: wav,
  sundec: soxFile(raw, 'au'),
  aiffdec: soxFile(raw, 'aiff'),
  anydec: mp3,
  mp3enc: raw,
  oggenc: raw,
  flacenc: raw,
  opusenc: raw,
  aacenc: raw,
  alacenc: raw,
  wavenc: raw,
  audiocut: fixture('oggenc', ['-Q', '-'], { input: wav }),
  pcmconv: raw,
  adftool: mp3,
};

/** Runs a program with stdin and stdout made non-blocking. */
const NON_BLOCKING =
  'import os, sys; os.set_blocking(0, False); os.set_blocking(1, False); os.execvp(sys.argv[1], sys.argv[1:])';

for (const [tool, input] of Object.entries(INPUTS)) {
  describe(tool, () => {
    const path = scratchFile(input);

    test('--help and --version', () => {
      assert.match(ours(tool, ['--help']).toString(), new RegExp(`^usage: ${tool} [^]*--version`));
      assert.match(ours(tool, ['--version']).toString(), new RegExp(`^${tool} \\(audio9\\) \\d+\\.\\d+\\.\\d+\\n`));
    });

    test('a bad option is status 2, and a full disk status 1', () => {
      assertFails(run(tool, ['-Z'], { input }), tool, 2, /unknown option -Z/);
      assertFails(shell(`${tool} <${path} >/dev/full`), tool, 1, /no space left on device/);
    });

    test('a closed pipe ends it silently, with 141', () => {
      const { status, stderr } = shell(`exec 3> >(:); wait $!; ${tool} <${path} >&3`);
      assert.deepEqual({ status, stderr }, { status: 141, stderr: '' });
    });

    test('a terminal is refused, for input and for output', () => {
      for (const [redirection, verb] of [
        [`<${path}`, 'write'],
        ['>/dev/null', 'read'],
      ]) {
        const { status, stdout } = shell(`script -qec '${tool} ${redirection}' /dev/null`);
        assert.match(stdout.toString(), new RegExp(`^${tool}: will not ${verb} audio (to|from) a terminal[^\\n]*\\n$`));
        assert.equal(status, 2);
      }
    });

    test('non-blocking pipes, and a file read from its offset, give the same bytes', () => {
      const expected = ours(tool, [], { input });
      const piped = shell(
        `dd status=none bs=3333 <${path} | /usr/bin/python3 -c '${NON_BLOCKING}' ${tool} | dd status=none bs=777`,
      );
      assert.ok(piped.status === 0 && piped.stdout.equals(expected), piped.stderr);
      const shifted = scratchFile(Buffer.concat([Buffer.from('12345'), input]));
      assert.ok(shell(`{ dd status=none bs=5 count=1 >/dev/null; ${tool}; } <${shifted}`).stdout.equals(expected));
    });

    test('a second of live input gives output before any more comes', { timeout: 120_000 }, async () => {
      const child = spawn(ourPath(tool), [], { env: environment(), stdio: ['pipe', 'pipe', 'inherit'] });
      child.stdin.write(input.subarray(0, Math.ceil(input.length / (tool === 'opusdec' ? 4 : 8))));
      // More than any header.
      let sizeInBytes = 0;
      for await (const chunk of child.stdout) if ((sizeInBytes += chunk.length) > 8000) break;
      assert.ok(sizeInBytes > 8000);
      child.kill();
      await once(child, 'close');
    });
  });
}

test('--version says what serves each codec, in each engine', () => {
  assert.match(ours('mp3enc', ['--version']).toString(), /MP3 encoding: libmp3lame 3\.\d+ \(native\)\n/);
  assert.match(
    ours('mp3enc', ['--version'], { engine: 'portable' }).toString(),
    /: wasm-media-encoders, lamejs \(portable\)\n/,
  );
  assert.match(
    ours('anydec', ['--version']).toString(),
    /libmpg123[^]*libFLAC 1\.[^]*libvorbis 1\.[^]*libopus 1\.[^]*libsoxr/,
  );
});

test('a bad variable, a stray operand and control characters each make one line', () => {
  assertFails(run('pcmconv', [], { engine: 'fast' }), 'pcmconv', 2, /AUDIO9_ENGINE is 'fast'/);
  assertFails(run('pcmconv', [], { env: { AUDIO9_THREADS: '0' } }), 'pcmconv', 2, /AUDIO9_THREADS is '0'/);
  assertFails(run('flacenc', ['a.wav']), 'flacenc', 2, /unexpected operand 'a.wav'; input comes from stdin/);
  assertFails(run('mp3dec', ['no\n\x1b[2Jsuch']), 'mp3dec', 1, /no\\n\\x1b\[2Jsuch: cannot open: no such file/);
});

/** Runs flacdec with the modules whose names match made to seem absent. */
function flacdecWithout(pattern, engine) {
  const hide = scratchFile(
    `const Module = require('module'), load = Module._load;
     Module._load = (name, ...rest) => { if (${pattern}.test(name)) throw new Error('absent'); return load(name, ...rest); };`,
    '.js',
  );
  return runProgram(process.execPath, ['-r', hide, ourPath('flacdec')], { input: INPUTS.flacdec, engine });
}

test('without koffi, the portable engine serves, and the native one says what it needs', () => {
  assert.ok(flacdecWithout(/koffi/).stdout.equals(raw));
  assertFails(flacdecWithout(/koffi/, 'native'), 'flacdec', 1, /FLAC decoding needs libFLAC: install/);
});

test("koffi's addon is where we look first, and its entry point serves when it is not", () => {
  for (const pattern of [/^koffi$/, /^@koromix.*node$/])
    assert.ok(flacdecWithout(pattern, 'native').stdout.equals(raw));
});

test('options follow getopt', () => {
  const table = {
    h: { flags: ['-h'], overrides: ['q'] },
    r: { flags: ['-r'] },
    q: { flags: ['-q'], value: 'q', overrides: ['h'] },
    m: { flags: ['-m', '--mode'], value: 'mode' },
    t: { flags: ['-T'], value: 'tag', repeats: true },
  };
  const parse = (line) => {
    const { options, operands } = parseArguments(table, line.split(' '));
    return { options, operands };
  };
  assert.deepEqual(parse('-rhmj'), { options: { r: true, h: true, m: 'j' }, operands: [] });
  assert.deepEqual(parse('-q -1 -r false 1e3'), { options: { q: '-1', r: true }, operands: ['false', '1e3'] });
  assert.deepEqual(parse('-Ta=b -T -- --mode=1e3 -- -h -').options, { t: ['a=b', '--'], m: '1e3' });
  assert.deepEqual(parse('-h -q1 --mode a -mb').options, { q: '1', m: 'b' });
  assert.deepEqual(parse('-q1 -h').options, { h: true });
  for (const line of ['-m', '-hx', '--no-h', '--mod=a', '--__proto__=1'])
    assert.throws(() => parse(line), { kind: 'usage' });
});
