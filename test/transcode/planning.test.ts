// What transcode chooses to do, and what it refuses before it starts.

import assert from 'node:assert/strict';
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertFails, ourPath, ours, ROOT, run, runProgram, shell, theirPath, theirs } from '../support/run';
import { changedBy, filesIn, RECORD, stateOf, track, workspace, writeTree } from './trees';

const flac = track('flac');
const MAKEFILE = join(ROOT, 'cmd/transcode.mk');

test('a source is redone when its time changes, either way, and so is an output that has gone', () => {
  const { src, dst, args } = workspace({ 'a.flac': flac, 'b.flac': flac, 'c.flac': flac, 'cover.png': 'old' });
  const redone = (...flags) => changedBy(dst, () => ours('transcode', [...flags, ...args]));
  utimesSync(join(src, 'c.flac'), 4e9, 4e9);
  assert.equal(redone().length, 4);
  assert.deepEqual(redone(), []);

  writeFileSync(join(src, 'cover.png'), 'new');
  utimesSync(join(src, 'a.flac'), 1e9, 1e9);
  rmSync(join(dst, 'b.ogg'));
  writeFileSync(join(src, 'c.flac'), flac);
  assert.deepEqual(redone(), ['a.ogg', 'b.ogg', 'c.ogg', 'cover.png']);
  assert.equal(readFileSync(join(dst, 'cover.png'), 'utf8'), 'new');

  writeFileSync(join(dst, 'a.ogg'), 'edited by its owner');
  assert.deepEqual(redone(), []);
  assert.equal(redone('-B').length, 4);
});

test('-n lists the work and -q asks after it, and neither writes', () => {
  const { src, dst, args } = workspace({ 'a b/$c @20.flac': flac, 'a b/f.jpg': 'x' });
  const lines = `${src}/a b/$c @20.flac -> ${dst}/a b/$c @20.ogg\n${src}/a b/f.jpg -> ${dst}/a b/f.jpg\n`;
  assert.equal(ours('transcode', ['-n', ...args]).toString(), lines);
  assert.equal(
    theirs('make', ['-n', '-f', MAKEFILE, ...args], { env: { MAKEFLAGS: '', MAKELEVEL: '' } }).toString(),
    lines,
  );
  assert.equal(run('transcode', ['-q', ...args]).status, 1);
  assert.ok(!existsSync(dst));
  ours('transcode', args);
  for (const flag of ['-n', '-q']) assert.equal(ours('transcode', [flag, ...args]).length, 0);
});

test('covers above tracks are copied; litter, other files and loops are left out; links are followed', () => {
  const { root, src, dst, args } = workspace({
    'set/cover.jpg': 'x',
    'set/CD1/a.flac': flac,
    'set/CD1/._a.flac': 'a resource fork',
    'set/rip.log': 'x',
    'photos/me.jpg': 'x',
    '.Trash-1000/old.flac': flac,
    'folder.flac/b.flac': flac,
  });
  writeTree(join(root, 'elsewhere'), { 'c.flac': flac });
  symlinkSync('../elsewhere', join(src, 'linked'));
  symlinkSync('..', join(src, 'set/loop'));
  theirs('mkfifo', [join(src, 'fifo.wav')]);
  ours('transcode', args);
  assert.deepEqual(filesIn(dst), ['folder.flac/b.ogg', 'linked/c.ogg', 'set/CD1/a.ogg', 'set/cover.jpg']);
});

test('all that may be audio and is left out is named, and check fails on it', () => {
  const video = theirs('ffmpeg', [
    ...'-v error -f lavfi -i testsrc=d=0.2:s=32x32 -f lavfi -i sine=d=0.2'.split(' '),
    '-f',
    'webm',
    '-',
  ]);
  const { src, dst, args } = workspace({ 'a.flac': flac, 'b.M4A': 'x', 'c.ra': 'x', 'd.webm': video, 'rip.log': 'x' });
  symlinkSync('nowhere', join(src, 'e'));
  const namedIn = (text) =>
    text
      .toString()
      .match(/(?<=src\/)[^:]+(?=: )/g)
      .toSorted();
  const { status, stderr } = run('transcode', args);
  assert.deepEqual([status, namedIn(stderr), filesIn(dst)], [0, ['b.M4A', 'c.ra', 'd.webm', 'e'], ['a.ogg']]);
  assert.match(stderr, /d\.webm: left out: .*--video/);
  assert.equal(run('transcode', ['-q', ...args]).status, 0);
  const checked = run('transcode', ['check', `SRC=${src}`]);
  assert.deepEqual([checked.status, namedIn(checked.stdout)], [1, namedIn(stderr)]);
  assertFails(run('transcode', workspace({}).args), 'transcode', 0, /there are no tracks in/);
});

test(
  'a name that is not UTF-8 keeps its bytes',
  { skip: process.platform === 'darwin' && 'APFS has no such names' },
  () => {
    const { src, dst, args } = workspace({});
    writeFileSync(Buffer.from(`${src}/caf\xe9.flac`, 'latin1'), flac);
    ours('transcode', args);
    assert.deepEqual(readdirSync(dst, 'latin1').toSorted(), [RECORD, 'caf\xe9.ogg']);
  },
);

test('relative folders may begin with a dash or a tilde', () => {
  const { root } = workspace({});
  writeTree(join(root, '-in'), { 'a.flac': flac });
  ours('transcode', ['SRC=-in/', 'DST=~/-out', 'FORMAT=OGG'], { cwd: root, env: { HOME: join(root, 'home') } });
  assert.deepEqual(filesIn(join(root, 'home')), ['-out/a.ogg']);
});

test('every pair of sources that would make one output is reported before any work', () => {
  const { dst, args } = workspace({
    '0.flac': flac,
    'a.flac': flac,
    'a.mp3': 'x',
    'b.WAV': 'x',
    'b.au': 'x',
    'c.flac': flac,
    'c.ogg/d.flac': flac,
  });
  const { status, stderr } = run('transcode', ['-k', ...args]);
  assert.equal(status, 1);
  assert.deepEqual(stderr.replace(/\/\S*\//g, '').split('\n'), [
    'transcode: a.flac and a.mp3 would both make a.ogg; rename one',
    'transcode: b.WAV and b.au would both make b.ogg; rename one',
    'transcode: c.flac would make c.ogg, which a folder needs as its name; rename one',
    '',
  ]);
  assert.ok(!existsSync(dst));
});

test('a DST inside SRC is refused, however it is spelled', () => {
  const { root, src, dst, args } = workspace({ 'album/a.flac': flac, 'src/b.flac': flac }, 'flac');
  symlinkSync(src, join(root, 'alias'));
  mkdirSync(dst);
  symlinkSync(join(src, 'album'), join(dst, 'album'));
  const before = stateOf(src);
  for (const to of [
    src,
    `${src}/new/deep`,
    `${dst}/../src/`,
    `${root}/new/../src`,
    join(root, 'alias/new'),
    dst,
    root,
  ]) {
    assertFails(run('transcode', ['-B', ...args, `DST=${to}`]), 'transcode', 1, /DST.* is inside SRC/);
  }
  assert.deepEqual(stateOf(src), before);
});

test('no link, in either tree, leads a write to a source', () => {
  const { src, dst, args } = workspace({ 'a.flac': flac }, 'flac');
  mkdirSync(dst);
  symlinkSync(join(src, 'a.flac'), join(dst, 'a.flac'));
  assert.deepEqual(
    changedBy(src, () => ours('transcode', args)),
    [],
  );
  assert.notEqual(statSync(join(dst, 'a.flac')).ino, statSync(join(src, 'a.flac')).ino);

  symlinkSync(join(dst, 'a.flac'), join(src, 'b.flac'));
  assertFails(
    run('transcode', ['-B', ...args]),
    'transcode',
    1,
    /b\.flac is a link to .*a\.flac, which would be replaced/,
  );
});

test('bad usage is one line', () => {
  const { src, dst, args } = workspace({ 'a.flac': flac }, 'mp3');
  const cases = [
    [[], 2, /SRC is not set/],
    [[`SRC=${src}`, 'FORMAT=mp3'], 2, /DST is not set/],
    [[...args, 'FORMAT=aac'], 2, /FORMAT is 'aac'; it must be one of wav, mp3, flac, ogg, opus/],
    [[...args, 'FLAGS=-Z'], 2, /FLAGS: unknown option -Z; see mp3enc --help/],
    [[...args, 'FLAGS=-V 99'], 2, /FLAGS: -V: '99'/],
    [[...args, 'FLAGS=-r'], 2, /FLAGS: -r is of no use here/],
    [[...args, 'FORMAT=m4a', 'FLAGS=--adts'], 2, /FLAGS: --adts is of no use here/],
    [[...args, 'OPTIONS=--snyc'], 2, /OPTIONS: unknown option --snyc/],
    [['check', `SRC=${src}`, '--sync'], 2, /--sync is of no use to check/],
    [[...args, 'FLAGS=128'], 2, /FLAGS: '128' is not an option/],
    [[...args, "FLAGS=-T 'a=b"], 2, /FLAGS: a quote is not closed/],
    [[...args, 'FLAG=-h'], 2, /unknown variable 'FLAG'/],
    [[...args, 'clean'], 2, /unexpected operand 'clean'/],
    [['-j0', ...args], 2, /-j: '0'/],
    [[...args, 'SRC=/no/such'], 1, /SRC \(\/no\/such\) is not a folder/],
    [[...args, `DST=${MAKEFILE}`], 1, /DST .* is not a folder/],
  ];
  for (const [given, status, pattern] of cases) assertFails(run('transcode', given), 'transcode', status, pattern);
  assert.ok(!existsSync(dst));
});

test('make runs the makefile itself, from a path with spaces, and takes the variables as text', () => {
  const { root } = workspace({});
  const name = "Ke$ha $(shell touch ran) it's #1 @20 \\ %\n;";
  writeTree(join(root, name), { 'a.flac': flac });
  cpSync(MAKEFILE, join(root, "o'dd place/cmd/transcode.mk"));
  symlinkSync(join(ROOT, 'bin'), join(root, "o'dd place/bin"));
  theirs('make', ['-f', "o'dd place/cmd/transcode.mk", `SRC=${name}`, `DST=out ${name}`, 'FORMAT=ogg', 'FLAGS=-q 1'], {
    cwd: root,
  });
  assert.deepEqual(filesIn(join(root, `out ${name}`)), ['a.ogg']);
  assert.ok(!existsSync(join(root, 'ran')));
});

test("a user's Makefile calls the command or the makefile, and its own variables do not leak in", () => {
  const { root } = workspace({ 'a.flac': flac });
  const rules = [
    'all: one two',
    'one: ; transcode SRC=src DST=one FORMAT=mp3',
    'two: ; $(MAKE) -f "$$(transcode --makefile)" SRC=src DST=two FORMAT=opus',
  ];
  writeFileSync(join(root, 'Makefile'), rules.join('\n'));
  const { status, stderr } = shell('make DST=wrong FORMAT=wav', { cwd: root });
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  assert.deepEqual(filesIn(root), ['Makefile', 'one/a.mp3', 'src/a.flac', 'two/a.opus']);
});

test('a folder that cannot be listed or searched is a failure, and --sync keeps what came from it', (context) => {
  const { src, dst, args } = workspace({
    'a.flac': flac,
    'closed/b.flac': flac,
    'listed/c.flac': flac,
    'listed/deep/d.flac': flac,
  });
  ours('transcode', args);
  const before = stateOf(dst);
  chmodSync(join(src, 'closed'), 0);
  chmodSync(join(src, 'listed'), 0o444);
  context.after(() => theirs('chmod', ['-R', 'u+rwx', src]));
  const asUser = process.getuid() === 0 ? [theirPath('setpriv'), '--bounding-set=-dac_override,-dac_read_search'] : [];
  for (const words of [
    ['-k', '--sync', ...args],
    ['check', `SRC=${src}`],
  ]) {
    const [program, ...rest] = [...asUser, ourPath('transcode'), ...words];
    const { status, stdout, stderr } = runProgram(program, rest);
    const named = `${stdout}${stderr}`.match(/(?<=src\/)[^: ]+(?=: .*permission denied)/g);
    assert.deepEqual([status, named.toSorted()], [1, ['closed', 'listed/c.flac', 'listed/deep']]);
  }
  assert.deepEqual(stateOf(dst), before);
});

test("the makefile finds make's options in MAKEFLAGS, as each version of make spells it", () => {
  const lines = readFileSync(MAKEFILE, 'utf8')
    .match(/^transcode\.(letters|options) :=.*/gm)
    .join('\n');
  const spellings = {
    'Bks -j2 --no-print-directory': '-B -k',
    ' -j2 -Iblank --no-builtin-rules': '',
    ' --no-print-directory -snk': '-k -n',
    ' --jobserver-fds=3,4 -qB -j': '-B -q',
  };
  for (const [flags, expected] of Object.entries(spellings)) {
    const makefile = `${lines.replaceAll('$(MAKEFLAGS)', flags)}\nall: ; @echo '$(strip $(transcode.options))'\n`;
    assert.equal(theirs('make', ['-s', '-f', '-'], { input: makefile }).toString().trim(), expected);
  }
});
