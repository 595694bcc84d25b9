// --shard: many runs on one DST, here and through GNU parallel over ssh.

import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, renameSync, rmSync, statSync, truncateSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { start } from '../support/background';
import { ours, ROOT, shell, theirPath, theirs } from '../support/run';
import { until } from '../support/sound';
import { contentsOf, filesIn, noiseWav, said, track, workspace, writeTree } from './trees';

const library = () => ({
  ...Object.fromEntries(
    Array.from({ length: 24 }, (_, index) => [`${'aAb'[index % 3]}/${index}?.wav`, noiseWav(index)]),
  ),
  'a/cover.png': 'x',
  'all.m3u': 'A/1?.wav\n',
});

function oneRunGives({ root, args }, ...options) {
  rmSync(join(root, 'whole'), { recursive: true, force: true });
  ours('transcode', [...args, `DST=${root}/whole`, ...options]);
  return contentsOf(join(root, 'whole'));
}

test('shares divide the work, and run at once they give the bytes of one run', () => {
  const space = workspace(library(), 'flac');
  const { src, dst, args } = space;
  const options = ['--sync', '--fat', '--extras'];
  const planned = (...more) => said(space, '-n', ...options, ...more).slice(0, -1);
  const shares = ['1/3', '2/3', '3/3'].map((share) => planned('--shard', share));
  assert.ok(shares.every(({ length }) => length > 3));
  assert.deepEqual(shares.flat().toSorted(), planned().toSorted());

  function assertSharesGiveAll() {
    const { status, stderr } = shell(
      `seq 3 | xargs -P3 -I{} transcode --shard {}/3 ${[...options, ...args].join(' ')}`,
    );
    assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
    assert.deepEqual(contentsOf(dst), oneRunGives(space, ...options));
    assert.deepEqual(planned(), []);
  }
  assertSharesGiveAll();
  renameSync(join(src, 'b'), join(src, 'c'));
  rmSync(join(src, 'a/0?.wav'));
  assertSharesGiveAll();
  for (const share of ['0/3', '4/3', '2']) assert.equal(said(space, '--shard', share).at(-1), 2);
});

const freePort = () =>
  new Promise((resolve) => {
    const server = createServer().listen(0, '127.0.0.1', () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });

/** Starts an sshd on loopback that takes only a key made here. Returns the command that reaches it as any host. */
async function privateSsh(context, folder) {
  mkdirSync(folder);
  for (const key of ['host', 'user']) theirs('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(folder, key)]);
  // Run by root, sshd wants this empty folder, which the system makes only when it starts its own.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const port = await freePort();
  writeTree(folder, {
    known: `private ${readFileSync(join(folder, 'host.pub'))}`,
    server: `ListenAddress 127.0.0.1:${port}
      HostKey ${folder}/host
      AuthorizedKeysFile ${folder}/user.pub
      AuthenticationMethods publickey
      PidFile none
      StrictModes no
      SetEnv PATH=${ROOT}/bin:${dirname(process.execPath)}:/usr/bin:/bin HOME=${folder}\n`,
    client: `HostName 127.0.0.1
      Port ${port}
      HostKeyAlias private
      UserKnownHostsFile ${folder}/known
      IdentityFile ${folder}/user
      IdentityAgent none
      BatchMode yes\n`,
  });
  const server = start(theirPath('sshd'), ['-D', '-e', '-f', join(folder, 'server')]);
  context.after(() => server.stop());
  await until('sshd listens', () => !server.running() || server.stderr().includes('Server listening'));
  assert.ok(server.running(), server.stderr());
  return `${theirPath('ssh')} -F ${folder}/client`;
}

test("the manual's GNU parallel command mirrors over ssh, and a second run finishes a share that was killed", async (context) => {
  // A day of audio keeps its share at work until it is killed.
  const space = workspace({ ...library(), 'a/endless.wav': Buffer.from(track('wav')).fill(0xff, 40, 44) }, 'opus');
  const { root, src, dst } = space;
  truncateSync(join(src, 'a/endless.wav'), 2 ** 34);
  const ssh = await privateSsh(context, join(root, 'ssh'));
  const [command] = /^parallel -q(.*\\e\n)*.*/m.exec(readFileSync(join(ROOT, 'man/transcode.1'), 'utf8'));
  const script = command
    .replaceAll('\\e', '\\')
    .replace('/net/music', src)
    .replace('/net/phone', dst)
    .replace(/\b16\b/g, '3');
  const env = { PARALLEL_SSH: ssh, PARALLEL_HOME: join(root, 'ssh'), HOME: join(root, 'ssh'), PARALLEL: '--will-cite' };

  const first = start(theirPath('bash'), ['-c', script], { env });
  // If the test fails, this ends the track.
  context.after(() => truncateSync(join(src, 'a/endless.wav')));
  const isLong = (name) =>
    name.endsWith('.part') && statSync(join(dst, name), { throwIfNoEntry: false })?.size > 50_000;
  const part = await until('the long track is under way', () => !first.running() || filesIn(dst).find(isLong));
  assert.ok(first.running(), first.stderr());
  // The name of a part holds the number of the job that writes it.
  const job = parseInt(/x([0-9a-f]{8})x/.exec(part)[1], 16);
  process.kill(-Number(theirs('ps', ['-o', 'pgid=', '-p', job])), 'SIGKILL');
  assert.equal((await first.ended).status, 1);

  writeTree(src, { 'a/endless.wav': track('wav') });
  const { status, stderr } = shell(script, { env });
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  assert.deepEqual(contentsOf(dst), oneRunGives(space, 'FLAGS=-b 96'));
});
