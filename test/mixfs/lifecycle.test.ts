// Starting, ending, where it mounts, and who gets in.

import assert from 'node:assert/strict';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { findMixerAudio } from '../../dist/lib/mix/find';
import { attach, frame, str, T, u32 } from '../support/9p';
import { start } from '../support/background';
import { isMounted, newFolder, NO_CARDS, startMixfs, succeeds, unmount } from '../support/mixfs';
import { assertFails, ourPath, run, runProgram, scratch, scratchFile, theirPath, theirs } from '../support/run';
import { assertSameSound, noise, until } from '../support/sound';

const mixfs = (args, options = {}) => run('mixfs', args, { ...options, env: { ...NO_CARDS, ...options.env } });

/** Starts a mixfs in the background, as a user does. */
function daemon(t, path, args, options) {
  t.after(async () => {
    if (isMounted(path)) unmount(path, '-z');
  });
  return mixfs(['-m', path, ...args], options);
}

const openPaths = (pid) =>
  String(runProgram(theirPath('find'), [`/proc/${pid}/fd`, '-printf', '%l\n']).stdout).split('\n');

/**
 * Runs a script where /mnt, /dev and /run are empty and its own, so that the machine's are not touched. It lets go of its
 * copies of other tests' mounts, which would keep their mixers from ending, and it outlasts its own mixers.
 */
function inPrivateMounts(script) {
  const prelude = `umount -alcq -t fuse.mixfs 2>/dev/null; set -e; mkdir dev; mount -t tmpfs none dev
    for node in fuse null; do touch dev/$node; mount --bind /dev/$node dev/$node; done
    mount --move dev /dev; mount -t tmpfs none /mnt; mount -t tmpfs none /run
    await() { for i in {1..6000}; do eval "$1" && return; sleep 0.01; done; echo "never: $1" >&2; exit 1; }
    trap 'for m in /mnt/mix "$PWD/mix"; do fusermount3 -uzq "$m"; await "[ ! -e \\"$m\\" ]"; done' EXIT
    export XDG_RUNTIME_DIR=$PWD; set +e`;
  const [cwd, asRoot] = [newFolder(), process.getuid() === 0 ? [] : ['--map-root-user']];
  const env = { ...NO_CARDS, PATH: `${ourPath('')}:${process.env.PATH}` };
  const words = [...asRoot, '--mount', '--propagation=private', 'bash', '-c', `${prelude}\n${script}`];
  const result = runProgram(theirPath('unshare'), words, { cwd, env });
  assert.deepEqual([result.stderr, result.status], ['', 0]);
  return String(result.stdout).replaceAll(cwd, 'HERE').trimEnd().split('\n');
}

test('it returns once the files are served, and an unmount ends it and removes what it made', async (t) => {
  const folder = newFolder();
  const path = join(folder, 'a mount');
  const { status, stdout, stderr } = daemon(t, path, ['-s', './9p', 'file:out.raw'], { cwd: folder });
  assert.deepEqual([status, String(stdout), stderr], [0, '', '']);
  assert.deepEqual(readdirSync(path), ['announce', 'audio', 'record', 'status', 'streams', 'volume']);
  assert.equal(findMixerAudio(path), join(path, 'audio'));
  assert.equal(statSync(join(path, 'audio')).ino, statSync(join(path, 'audio')).ino);
  assert.throws(() => writeFileSync(join(path, 'new'), ''), { code: 'EPERM' });
  const sound = noise(0.1);
  writeFileSync(join(path, 'audio'), sound);
  assertSameSound(readFileSync(join(folder, 'out.raw')), sound);
  assert.equal(unmount(path).status, 0);
  await until('it has tidied up', () => readdirSync(folder).join() === 'out.raw');
  assert.equal(findMixerAudio(path), undefined);
});

for (const signal of ['SIGINT', 'SIGTERM']) {
  test(`${signal} ends it cleanly, with a writer and a reader at work`, async (t) => {
    const mix = await startMixfs(t, { devices: ['null'] });
    const [writer, reader] = [mix.play(noise(60)), mix.shell('exec cat "$audio"')];
    await until('both are at work', () => reader.stdout().length > 0);
    const { status, stderr } = await mix.server.stop(signal);
    assert.deepEqual([status, stderr], [0, '']);
    assert.deepEqual([(await writer.ended).status, (await reader.ended).status], [1, 1]);
    assert.deepEqual(readdirSync(mix.folder), []);
  });
}

test('after kill -9 no writer hangs, and a new mixfs starts on the same mount point and socket', async (t) => {
  const old = await startMixfs(t);
  const writers = [old.play(noise(60)), old.play(noise(60))];
  for (const writer of writers) await old.streamOf(writer, ({ seconds }) => seconds > 0);
  await old.server.stop('SIGKILL');
  for (const writer of writers) assert.equal((await writer.ended).status, 1);
  assert.equal(findMixerAudio(old.path), undefined);
  const mix = await startMixfs(t, { folder: old.folder, bufferMs: 100 });
  const sound = noise(0.1);
  await succeeds(mix.play(sound));
  assertSameSound(mix.played(), sound);
  await attach(t, mix.socket);
});

test('a mixer that starts straight after an unmount waits for the old one to leave, and takes all its places', async (t) => {
  const old = await startMixfs(t, { bufferMs: 40 });
  await succeeds(old.play(noise(0.05)));
  old.server.kill('SIGSTOP');
  assert.equal(unmount(old.path).status, 0);
  const args = ['-f', '-m', old.path, '-s', old.socket, '-b', 40, `file:${old.folder}/out.raw`];
  const next = start(ourPath('mixfs'), args, { env: NO_CARDS });
  t.after(() => next.stop());
  await until('it has found the directory', () => {
    assert.ok(next.running(), next.stderr());
    return openPaths(next.pid).includes(old.path);
  });
  old.server.kill('SIGCONT');
  await succeeds(old.server);
  await until('it is mounted', () => {
    assert.ok(next.running(), next.stderr());
    return isMounted(old.path);
  });
  const sound = noise(0.1, { seed: 2 });
  await succeeds(old.play(sound));
  assertSameSound(old.played(), sound);
  await attach(t, old.socket);
  next.kill('SIGTERM');
  await succeeds(next);
  assert.deepEqual(readdirSync(old.folder), ['out.raw']);
});

test('a mixer that a lazy unmount leaves playing does not keep a new one out, or disturb it by ending', async (t) => {
  const old = await startMixfs(t, { devices: ['null'] });
  const writer = old.shell('exec cat >"$audio"');
  await old.streamOf(writer);
  assert.equal(unmount(old.path, '-z').status, 0);
  const { status, stderr } = daemon(t, old.path, ['-b', 100, 'null']);
  assert.deepEqual([status, stderr, old.server.running()], [0, '', true]);
  writer.stdin.end();
  await succeeds(old.server);
  assert.equal((await old.volume())[4], 'delay 4410');
});

test('a dead mount that fusermount3 left, and a stray audio file under it, are no obstacle', async (t) => {
  const folder = newFolder();
  mkdirSync(join(folder, 'mnt'));
  writeFileSync(join(folder, 'mnt/audio'), 'stray');
  const old = await startMixfs(t, { folder });
  const helper = Number(String(theirs('pgrep', ['-P', old.server.pid])));
  process.kill(helper, 'SIGKILL');
  await old.server.stop('SIGKILL');
  assert.ok(isMounted(old.path));
  assert.equal(findMixerAudio(old.path), undefined);
  const mix = await startMixfs(t, { folder });
  await mix.server.stop();
  assert.deepEqual(readdirSync(mix.path), ['audio']);
  assert.match(mix.server.stderr(), /^mixfs: .*mnt\/audio was written while nothing was mounted; it is kept/);
  assert.equal(readFileSync(join(mix.path, 'audio'), 'utf8'), 'stray');
});

for (const existed of [true, false]) {
  test(`after kill -9, a redirection to audio fails in a directory that ${existed ? 'was there' : 'it made'}`, async (t) => {
    const folder = newFolder();
    if (existed) mkdirSync(join(folder, 'mnt'));
    const old = await startMixfs(t, { folder, devices: ['null'] });
    await old.server.stop('SIGKILL');
    await until('the mount is cleared away', () => !isMounted(old.path) && existsSync(old.path) === existed);
    for (const name of ['audio', 'announce', 'volume']) {
      assert.equal((await old.shell('echo x >"$mix/$1"', name).ended).status, 1, name);
    }
    const mix = await startMixfs(t, { folder, devices: ['null'] });
    assert.equal((await mix.server.stop()).stderr, '');
  });
}

test('a place that is in use is refused, and the mixer there is not disturbed', async (t) => {
  const mix = await startMixfs(t, { bufferMs: 40 });
  const sound = noise(0.05);
  await succeeds(mix.play(sound));
  const [out, free, link] = [`file:${mix.folder}/out.raw`, join(mix.folder, 'free'), join(newFolder(), 'link')];
  symlinkSync(mix.path, link);
  assertFails(mixfs(['-m', mix.path, out]), 'mixfs', 1, /in use/);
  assertFails(mixfs(['-m', `${link}/`, out]), 'mixfs', 1, /in use/);
  assertFails(mixfs(['-m', mix.folder, out]), 'mixfs', 1, /files that a mount would hide/);
  assertFails(mixfs(['-m', free, '-s', mix.socket, out]), 'mixfs', 1, /in use/);
  assertFails(mixfs(['-m', free, '-s', `${mix.folder}/out.raw`, out]), 'mixfs', 1, /no socket/);
  assert.ok(!existsSync(free));
  assertSameSound(mix.played(), sound);
  await attach(t, mix.socket);
});

test('a bad start is one line, and leaves nothing behind', () => {
  const folder = newFolder();
  const cases = [
    [2, /-b: '4' is not a whole number from 5 to 5000/, '-b4'],
    [2, /-s: the name is empty/, '-s', ''],
    [2, /bad format 's99'/, '-o', 's99'],
    [2, /a mix has 8000 to 384000 Hz/, '-o', 'r100'],
    [1, /libao has no driver 'nothing'/, 'ao:nothing'],
    [1, /writes files; say file:PATH/, 'ao:wav'],
    [2, /rtp:HOST:PORT/, 'rtp:127.0.0.1'],
    [2, /say file:\.\/a\.raw/, './a.raw'],
    [2, /would hide .*mnt\/9p/, '-s', 'mnt/9p', 'null'],
    [2, /would hide .*mnt\/a\.raw/, 'file:mnt/a.raw'],
    [1, /cannot create file:none\/a: no such file/, 'file:none/a'],
    [1, /cannot open file:\.: /, 'file:.'],
    [1, /cannot mount on none\/mnt: no such file/, '-m', 'none/mnt', 'null'],
    [1, /not a directory/, '-m', scratchFile(''), 'null'],
    [1, /at most 107 bytes/, '-s', `./${'s'.repeat(108)}`, 'null'],
    [1, /cannot serve on .*none\/9p/, '-s', 'none/9p', 'null'],
  ];
  for (const [status, pattern, ...args] of cases) {
    assertFails(mixfs(['-m', 'mnt', ...args], { cwd: folder }), 'mixfs', status, pattern);
    assert.deepEqual(readdirSync(folder), []);
  }
});

test('without fusermount3 it fails, or with -s warns and serves 9P alone in the namespace', async (t) => {
  const folder = newFolder();
  const args = [ourPath('mixfs'), '-m', join(folder, 'mnt'), 'null'];
  const env = { ...NO_CARDS, PATH: folder, NAMESPACE: join(folder, 'ns') };
  assertFails(runProgram(process.execPath, args, { env }), 'mixfs', 1, /fusermount3: install fuse3/);
  const server = start(process.execPath, [...args, '-f', '-s', 'mix'], { env });
  t.after(() => server.stop());
  // A socket exists a moment before it takes calls.
  const client = await until('it listens', () => attach(t, join(folder, 'ns/mix')).catch(() => undefined));
  assert.match(String(await client.read(await client.open('volume', 0))), /^dev null\n/);
  assert.equal(statSync(join(folder, 'ns')).mode & 0o777, 0o700);
  const { status, stderr } = await server.stop();
  assert.deepEqual([status, stderr], [0, 'mixfs: cannot mount without fusermount3: install fuse3; serving 9P alone\n']);
  assert.deepEqual(readdirSync(folder, { recursive: true }), ['ns']);
});

test("the default namespace is plan9port's, and must be private", () => {
  const display = `audio9-test-${process.pid}:7`;
  const lines = inPrivateMounts(`
    export USER=someone-else DISPLAY=${display}.0 NAMESPACE=; ns=/tmp/ns.$(id -un).${display}
    mixfs -s mix null; stat -c '%a %F' $ns $ns/mix
    fusermount3 -u /mnt/mix; await '[ ! -e $ns/mix ] && [ ! -e /mnt/mix ]'
    chmod 755 $ns; mixfs -s mix null 2>&1; rmdir $ns`);
  assert.deepEqual(lines.slice(0, 2), ['700 directory', '600 socket']);
  assert.match(lines[2], /^mixfs: .* is not a directory of yours with mode 0700/);
});

test('by default it mounts on /mnt/mix and links /dev to it, after a kill -9 too', () => {
  const lines = inPrivateMounts(`
    mixfs -f null & await '[ -L /dev/volume ]'; kill -9 $!; wait $! 2>/dev/null
    mixfs file:out; readlink /dev/audio /dev/volume
    printf abcd >/dev/audio; cat out; echo
    mixfs null 2>&1; echo mix 5 >/dev/volume; grep ^mix /mnt/mix/volume
    fusermount3 -u /mnt/mix; await '[ ! -e /mnt/mix ]'; echo /dev/*
    mixfs -m mix null; echo /dev/*`);
  const inUse = 'mixfs: cannot mount on /mnt/mix: it is in use; unmount it, or name another with -m';
  const bare = '/dev/fuse /dev/null';
  assert.deepEqual(lines, ['/mnt/mix/audio', '/mnt/mix/volume', 'abcd', inUse, 'mix 5 5', bare, bare]);
});

test('it never replaces what is in /dev, and then prints the path of audio', () => {
  const lines = inPrivateMounts(`
    echo theirs >/dev/audio; ln -s elsewhere /dev/volume
    mixfs null; fusermount3 -u /mnt/mix; await '[ ! -e /mnt/mix ]'
    cat /dev/audio; readlink /dev/volume`);
  assert.deepEqual(lines, ['/mnt/mix/audio', 'theirs', 'elsewhere']);
});

test('where /mnt and /dev are closed to it, it mounts in XDG_RUNTIME_DIR; with no /dev/fuse it says so', () => {
  const lines = inPrivateMounts(`
    mount -o remount,bind,ro /mnt; mount -o remount,bind,ro /dev
    mixfs null; head -1 mix/volume
    XDG_RUNTIME_DIR= mixfs null 2>&1
    umount -l /dev/fuse; mount -o remount,bind,rw /dev; rm /dev/fuse; mixfs -m other null 2>&1; echo $?`);
  assert.deepEqual(lines, [
    'HERE/mix/audio',
    'dev null',
    'mixfs: cannot have /mnt/mix, and XDG_RUNTIME_DIR is not set; name a directory with -m',
    'mixfs: cannot mount without access to /dev/fuse: no such file or directory',
    '1',
  ]);
});

test('another user gets in by neither FUSE nor 9P, unless --allow-other is given', async (t) => {
  if (process.getuid() !== 0) return t.skip('only root can act as another user');
  const asNobody = (...command) =>
    runProgram(theirPath('setpriv'), ['--reuid=65534', '--regid=65534', '--clear-groups', ...command], { cwd: '/' });
  const version = frame(T.version, 0xffff, u32(8192), str('9P2000')).toString('hex');
  const say = `const socket = require('net').connect(process.argv[1]); socket.write(Buffer.from('${version}', 'hex'));
    socket.on('data', () => process.exit(0)).on('error', () => {}).on('close', () => process.exit(3));`;
  const node = join(newFolder(), 'node');
  // The user's own Node may live in a home that others cannot enter.
  theirs('install', ['-m755', process.execPath, node]);
  for (const allowed of [false, true]) {
    const mix = await startMixfs(t, { bufferMs: 40, args: allowed ? ['--allow-other'] : [] });
    for (const folder of [scratch, mix.folder, join(node, '..')]) chmodSync(folder, 0o755);
    for (const script of ['printf abcd >"$0/audio"', 'echo mix 9 >"$0/volume"', 'cat "$0/streams"', 'ls "$0"']) {
      assert.match(asNobody('sh', '-c', script, mix.path).stderr, allowed ? /^$/ : /Permission denied/);
    }
    assert.equal(String(mix.played()), allowed ? 'abcd' : '');
    assert.equal(asNobody(node, '-e', say, mix.socket).status, allowed ? 0 : 3);
    // The socket's mode is not the only lock.
    chmodSync(mix.socket, 0o666);
    assert.equal(asNobody(node, '-e', say, mix.socket).status, allowed ? 0 : 3);
  }
});
