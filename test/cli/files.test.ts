// What every tool does about the files that it is given: the same one twice, odd names, and owners.

import assert from 'node:assert/strict';
import { chmodSync, chownSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { nameFromBytes, nameToBytes } from '../../dist/lib/base/file-names';
import { soxFile, tune } from '../support/pcm';
import { assertFails, ours, run, scratch, scratchFile, shell } from '../support/run';

const raw = tune(5000);
const wav = soxFile(raw);
const ciphered = Buffer.from(wav.map((byte) => byte ^ 0x22));

test('an input that is also the output is refused, by any name', () => {
  for (const line of [
    'pcmconv <$f',
    'pcmamp -g 1 <$f',
    'flacenc <$f',
    'wavdec $f',
    'anydec $f.link',
    'adftool $f',
    'audiotags $f',
  ]) {
    const [tool, path] = [line.split(' ')[0], scratchFile(wav)];
    const script = `f=${path}; ln -f $f $f.link; ulimit -f 1000; ${line}`;
    assertFails(shell(`${script} >>$f`), tool, 1, /same file as the output; write to another name/);
    assert.ok(readFileSync(path).equals(wav), line);
    assertFails(shell(`${script} >$f`), tool, 1, /same file as the output, and the redirection has emptied it/);
  }
  assert.equal(shell('pcmconv </dev/null >/dev/null').status, 0);
});

test('/dev/stdin and /dev/stdout are the descriptors, at their offsets', () => {
  const [from, to] = [scratchFile(Buffer.concat([Buffer.from('12'), wav])), scratchFile('')];
  for (const name of ['/dev/stdout', '/dev/fd/1']) {
    const script = `{ dd status=none bs=2 count=1; adftool /dev/stdin ${name}; printf 34; } <${from} >${to}`;
    assert.equal(shell(script).stderr, '');
    assert.ok(readFileSync(to).equals(Buffer.concat([Buffer.from('12'), ciphered, Buffer.from('34')])), name);
  }
});

test('a replaced file keeps its owner and mode', () => {
  const path = scratchFile(wav);
  // Only root can make a file that is another's.
  const owner = process.getuid() === 0 ? [1234, 5678] : [process.getuid(), process.getgroups().at(-1)];
  chownSync(path, ...owner);
  chmodSync(path, 0o2750);
  ours('adftool', [path, path]);
  const { uid, gid, mode } = statSync(path);
  assert.deepEqual([uid, gid, mode & 0o7777], [...owner, 0o2750]);
  assert.ok(readFileSync(path).equals(ciphered));
});

test('a name that is not UTF-8 names its own file, and a value that is not is refused', () => {
  const named = (name) => Buffer.concat([Buffer.from(`${scratch}/`), Buffer.from(name, 'latin1')]);
  writeFileSync(named('caf\xe9.wav'), ours('wavenc', ['-T', 'TITLE=right'], { input: raw, to: 'file' }));
  writeFileSync(join(scratch, 'caf\ufffd.wav'), soxFile(raw.subarray(0, 40)));
  assert.ok(shell(`wavdec $'caf\\xe9.wav'`).stdout.equals(raw));
  assert.equal(shell('wavdec caf\ufffd.wav').stdout.length, 40);
  assert.match(String(shell(`flacenc --tags=$'caf\\xe9.wav' </dev/null | audiotags`).stdout), /TITLE=right/);
  assert.equal(shell(`mkdir $'\\xfe'; ln -s $'\\xfe/\\xff' link; adftool ${scratchFile(wav)} link`).status, 0);
  assert.ok(readFileSync(named('\xfe/\xff')).equals(ciphered));
  assertFails(shell(`wavdec $'no\\xe9'`), 'wavdec', 1, /no\\xe9: cannot open/);
  assertFails(shell(`flacenc -T $'TITLE=caf\\xe9'`), 'flacenc', 2, /'TITLE=caf\\xe9' is not UTF-8/);
});

test('any bytes survive as a name, and text stays text', () => {
  const parts = fc.array(
    fc.oneof(fc.uint8Array({ maxLength: 3 }), fc.constantFrom('é', '📀', '\ufffd').map(Buffer.from)),
  );
  const property = fc.property(
    parts.map((list) => Buffer.concat(list)),
    (bytes) => nameToBytes(nameFromBytes(bytes)).equals(bytes),
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
  assert.equal(nameFromBytes(Buffer.from([...Buffer.from('📀é'), 0xe9])), '📀é\udce9');
});

test('--format converts first, in every encoder', () => {
  const floats = ours('wavenc', ['-o', 'f32'], { input: wav });
  const converted = ours('wavenc', ['-o', 's24c1r16000'], { input: floats });
  for (const tool of ['flacenc', 'oggenc', 'opusenc', 'mp3enc', 'wavenc']) {
    const expected = ours(tool, [], { input: converted });
    for (const flag of tool === 'mp3enc' ? ['--format'] : ['--format', '-o']) {
      assert.ok(ours(tool, [flag, 's24c1r16000'], { input: floats }).equals(expected), `${tool} ${flag}`);
    }
  }
  assertFails(run('oggenc', ['-o', 'out.ogg']), 'oggenc', 2, /-o: .*out\.ogg/);
});
