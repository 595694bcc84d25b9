// What becomes of the output and the descriptors when a tool is signalled, or its mixer goes away.

import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from '../support/background';
import { startMixfs } from '../support/mixfs';
import { soxFile, tune } from '../support/pcm';
import { assertFails, ourPath, ours, scratchFile, theirPath } from '../support/run';
import { until } from '../support/sound';

const raw = tune(100_000);

/** As a recorder writes it: the header promises far more than will come. */
const endless = Buffer.from(soxFile(raw));
endless.writeUInt32LE(0x7000_0024, 4);
endless.writeUInt32LE(0x7000_0000, 40);

const bash = (script, ...words) => start(theirPath('bash'), ['-c', script, 'bash', ...words]);
const procField = (pid, file, name) =>
  new RegExp(`${name}:\\s*(\\w+)`).exec(readFileSync(`/proc/${pid}/${file}`, 'latin1'))[1];

/** Stdin is a real pipe, which stays open once all of `input` is in it. */
async function record(tool, args, input) {
  const [output, mark] = [scratchFile(''), scratchFile('')];
  const script = 'exec "${@:4}" < <(exec 2>&-; cat "$1"; echo >"$2"; read) >"$3"';
  const program = bash(script, scratchFile(input), mark, output, ourPath(tool), ...args);
  await until('it has read all', () => statSync(mark).size > 0 && statSync(output).size > 0);
  await until('it waits for more', () => procField(program.pid, 'status', 'State') === 'S');
  return { program, output };
}

describe('the first signal finishes the file with all that was read', () => {
  for (const [tool, args, signal, input] of [
    ['flacenc', [], 'SIGINT', endless],
    ['mp3enc', [], 'SIGTERM', raw],
    ['oggenc', [], 'SIGHUP', raw],
    ['opusenc', [], 'SIGINT', raw],
    ['wavenc', [], 'SIGTERM', endless],
    ['pcmamp', ['-g', '0'], 'SIGINT', endless],
  ]) {
    test(`${tool}, ${signal}`, async () => {
      const expected = ours(tool, args, { input: soxFile(raw), to: 'file' });
      const { program, output } = await record(tool, args, input);
      program.kill(signal);
      const ended = await program.ended;
      assert.deepEqual([ended.signal, ended.stderr], [signal, '']);
      assert.ok(readFileSync(output).equals(expected));
    });
  }

  for (const [tool, args] of [
    ['audiocut', []],
    ['flacdec', ['-w']],
  ]) {
    test(`${tool}, which does not blame its input for ending early`, async () => {
      const flac = ours('flacenc', [], { input: raw, to: 'file' });
      const { program, output } = await record(tool, args, flac.subarray(0, -30_000));
      const ended = await program.stop('SIGINT');
      assert.deepEqual([ended.signal, ended.stderr], ['SIGINT', '']);
      const pcm = ours('anydec', [output]);

      assert.ok(pcm.length > 0 && pcm.equals(raw.subarray(0, pcm.length)));
    });
  }

  test('on an input that never pauses', async () => {
    const output = scratchFile('');
    const program = bash('exec "$1" </dev/zero >"$2"', ourPath('flacenc'), output);
    await until('it writes', () => statSync(output).size > 100);
    assert.equal((await program.stop('SIGINT')).signal, 'SIGINT');
    const stated = readFileSync(output).readUInt32BE(22);
    assert.ok(stated > 0);
    assert.equal(ours('flacdec', [output, '-o', 'u8c1']).length, stated);
  });
});

test('a second signal ends an encoder whose reader has stalled', async () => {
  const mark = scratchFile('');
  const program = bash(
    'exec 3<&0; exec "$1" </dev/zero > >(exec 2>&-; head -c 1 >"$2"; read <&3)',
    ourPath('wavenc'),
    mark,
  );
  await until('it writes', () => statSync(mark).size > 0);
  program.kill('SIGINT');
  await sleep(400);
  assert.ok(program.running());
  await until('it ends', () => !program.kill('SIGINT') || !program.running());
  assert.equal((await program.ended).signal, 'SIGINT');
});

for (const [kind, opening, signal] of [
  ['pipe', 'r, w = os.pipe()', 'SIGHUP'],
  ['pipe', 'r, w = os.pipe()', 'SIGKILL'],
  ['socket', 'r, w = (s.detach() for s in socket.socketpair())', 'SIGHUP'],
]) {
  test(`${signal} leaves a ${kind} on stdin blocking`, async () => {
    const script = `import os, signal, socket, subprocess, sys
${opening}
for tool in sys.argv[1:]:
    child = subprocess.Popen([tool], stdin=r, stdout=subprocess.PIPE)
    os.write(w, bytes(20000))
    child.stdout.read(1)
    child.send_signal(signal.${signal})
    print(child.wait() == -signal.${signal}, os.get_blocking(r))`;
    const { stdout, stderr } = await start(theirPath('python3'), ['-c', script, ourPath('pcmconv'), ourPath('wavenc')])
      .ended;
    assert.deepEqual([String(stdout), stderr], ['True True\nTrue True\n', '']);
  });
}

test('a mixer that goes away is one line and status 1, for writers and readers', async (t) => {
  const mix = await startMixfs(t, { devices: ['null'], bufferMs: 100 });
  const [mp3, recording] = [scratchFile(ours('mp3enc', ['-f'], { input: raw })), scratchFile('')];
  const programs = {
    mp3dec: mix.shell('exec mp3dec "$@" >"$audio"', ...new Array(100).fill(mp3)),
    pcmconv: mix.shell('exec pcmconv </dev/zero >"$audio"'),
    flacenc: mix.shell('exec flacenc <"$audio" >"$1"', recording),
  };
  await until('all are at work', async () => {
    const playing = (await mix.streams()).filter(({ seconds }) => seconds > 0);
    return playing.length >= 2 && statSync(recording).size > 0;
  });
  await mix.server.stop();
  for (const [tool, program] of Object.entries(programs))
    assertFails(await program.ended, tool, 1, /cannot (read|write)/);
});
