// Every way to install, from a fresh copy of the tree under a path with spaces, with no compiler on PATH.

import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { before, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { ROOT, runProgram, scratch, theirPath, theirs } from '../support/run';

const manifest = JSON.parse(fs.readFileSync(join(ROOT, 'package.json'), 'utf8'));
const TOOLS = Object.keys(manifest.bin);

function folder(name) {
  fs.mkdirSync(join(scratch, name), { recursive: true });
  return join(scratch, name);
}

const checkout = folder('a checkout');
const programs = folder('programs');
const env = {
  PATH: programs,
  MAKEFLAGS: undefined,
  PREFIX: undefined,
  DESTDIR: undefined,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  // Now and then npm would speak of a newer npm on stderr, which a test expects to be empty.
  npm_config_update_notifier: 'false',
};
const flac = theirs('sox', ['-n', '-b', 16, '-c', 2, '-r', 44100, '-t', 'flac', '-', 'synth', 1, 'sine', 440]);
let tarball;

const attempt = (cwd, [program, ...args], extra = {}) =>
  runProgram(join(programs, program), args, { cwd, env: { ...env, ...extra } });

function succeed(cwd, words, extra = {}) {
  const { status, stdout, stderr } = attempt(cwd, words, extra);
  assert.equal(status, 0, `${words.join(' ')}: ${stderr || stdout}`);
  return { stdout: stdout.toString(), stderr };
}

const make = (...words) => succeed(checkout, ['make', ...words]);

const filesIn = (path) =>
  fs.readdirSync(path, { recursive: true }).filter((name) => !fs.lstatSync(join(path, name)).isDirectory());

before(() => {
  const folders = [dirname(process.execPath), '/usr/bin', '/bin', ...process.env.PATH.split(':')];
  for (const name of 'node npm git make sh env find touch mkdir rm mv cp cat sed basename uname'.split(' ')) {
    const path = folders.map((each) => join(each, name)).find((each) => fs.existsSync(each));
    fs.symlinkSync(path, join(programs, name));
  }
  const made = ['.git', 'node_modules', 'bin', 'dist', 'demo'];
  fs.cpSync(ROOT, checkout, { recursive: true, filter: (path) => !made.includes(relative(ROOT, path)) });
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.org', '-c', 'commit.gpgsign=false'];
  for (const words of [['init'], ['add', '.'], ['commit', '-m', 'all']]) succeed(checkout, [...git, ...words]);
  tarball = join(checkout, succeed(checkout, ['npm', 'pack']).stdout.trim().split('\n').at(-1));
});

/** The commands in `bin` start, and transcode a file in both engines, by a pipe and by `transcode`. */
function assertWorks(bin) {
  const cwd = fs.mkdtempSync(join(scratch, 'work-'));
  const PATH = `${bin}:${programs}`;
  for (const name of TOOLS) {
    assert.match(succeed(cwd, ['env', name, '--help'], { PATH }).stdout, new RegExp(`^usage: ${name}`));
  }
  fs.mkdirSync(join(cwd, 'in'));
  fs.writeFileSync(join(cwd, 'in/a.flac'), flac);
  for (const AUDIO9_ENGINE of ['native', 'portable']) {
    succeed(cwd, ['sh', '-c', 'flacdec <in/a.flac | mp3enc -V 2 >a.mp3'], { PATH, AUDIO9_ENGINE });
    assert.equal(theirs('mpg123', ['-q', '-s', join(cwd, 'a.mp3')]).length, 4 * 44100);
  }
  succeed(cwd, ['env', 'transcode', 'SRC=in', 'DST=out', 'FORMAT=ogg'], { PATH });
  assert.equal(theirs('oggdec', ['-Q', '-R', '-o', '-', join(cwd, 'out/a.ogg')]).length, 4 * 44100);
}

function assertHasPages(manPath) {
  const pages = [...TOOLS.map((name) => ['1', name]), ['3', 'audio9'], ['7', 'audio9']];
  for (const [section, name] of pages) {
    const path = theirs('man', ['-M', manPath, '-w', section, name]).toString().trim();
    assert.match(fs.readFileSync(path, 'utf8'), new RegExp(`^\\.Nm ${name}\\b`, 'm'));
  }
  assert.match(
    theirs('man', ['-M', manPath, 'flacdec'], { env: { MANPAGER: 'cat' } }).toString(),
    /FLAC of 4 to 32 bits/,
  );
}

test('make demo needs only Node and make', () => {
  const { stdout } = succeed(checkout, ['make', 'demo'], { AUDIO9_ENGINE: 'portable' });
  assert.match(stdout, /tune\.flac: .* identical/);
  assert.equal(succeed(checkout, ['git', 'status', '--porcelain']).stdout, '');
});

test('make install gives tools, pages and completions that stand alone, and make uninstall takes them away', () => {
  const [stage, moved] = [folder("a stage's `root`"), join(scratch, 'moved stage')];
  const settings = ['PREFIX=/opt/my audio', `DESTDIR=${stage}`];
  make('install', ...settings);
  assert.equal(make('install', ...settings).stderr, '');
  assert.ok(!fs.existsSync('/opt/my audio'));
  fs.renameSync(stage, moved);
  const prefix = join(moved, 'opt/my audio');
  for (const name of filesIn(prefix))
    assert.ok(fs.realpathSync(join(prefix, name)).startsWith(fs.realpathSync(prefix)));
  assert.ok(!fs.existsSync(join(prefix, 'lib/audio9/node_modules/typescript')));
  assertWorks(join(prefix, 'bin'));
  assert.deepEqual(filesIn(join(prefix, 'bin/audio')).sort(), TOOLS);
  assert.match(succeed(join(prefix, 'bin'), ['env', 'audio/mp3dec', '--help']).stdout, /^usage: mp3dec/);
  assertHasPages(join(prefix, 'share/man'));
  assert.deepEqual(filesIn(join(prefix, 'share/bash-completion/completions')).sort(), TOOLS);
  assert.deepEqual(
    filesIn(join(prefix, 'share/zsh/site-functions')).sort(),
    TOOLS.map((name) => `_${name}`),
  );
  make('uninstall', `PREFIX=${prefix}`);
  assert.deepEqual([filesIn(prefix), fs.readdirSync(join(prefix, 'bin'))], [[], []]);
});

test("make install and make uninstall leave other packages' files alone", () => {
  const home = folder('a home');
  const prefix = folder('a home/shared');
  const files = ['bin/oggenc', 'bin/audio', 'share/man/man1/wavenc.1', 'share/man/man1/mp3dec.1.gz'];
  const links = { 'bin/oggdec': theirPath('oggdec'), 'bin/opusdec': '../lib/audio9-other/opusdec' };
  for (const path of files) {
    fs.mkdirSync(dirname(join(prefix, path)), { recursive: true });
    fs.writeFileSync(join(prefix, path), 'theirs');
  }
  for (const [path, target] of Object.entries(links)) fs.symlinkSync(target, join(prefix, path));
  const theirFiles = [...files, ...Object.keys(links)].sort();

  const { stderr } = succeed(checkout, ['make', 'install', 'PREFIX=~/shared'], { HOME: home });
  for (const path of theirFiles) assert.ok(stderr.includes(`${join(prefix, path)} is another package's`), stderr);
  assert.deepEqual(
    ['bin/wavenc', 'lib/audio9/bin/oggenc', 'share/man/man1/oggenc.1', 'share/man/man1/mp3dec.1'].map((path) =>
      fs.existsSync(join(prefix, path)),
    ),
    [true, true, false, false],
  );
  make('uninstall', `PREFIX=${prefix}`);
  assert.deepEqual(filesIn(prefix).sort(), theirFiles);
  for (const path of files) assert.equal(fs.readFileSync(join(prefix, path), 'utf8'), 'theirs');
  for (const [path, target] of Object.entries(links)) assert.equal(fs.readlinkSync(join(prefix, path)), target);
});

test('make install refuses a lib/audio9 that it did not make', () => {
  fs.writeFileSync(join(folder('taken/lib/audio9'), 'notes'), 'theirs');
  const { status, stderr } = attempt(checkout, ['make', 'install', `PREFIX=${join(scratch, 'taken')}`]);
  assert.notEqual(status, 0);
  assert.match(stderr, /^make install: .*lib\/audio9 is not audio9's/);
  assert.deepEqual(filesIn(join(scratch, 'taken')), ['lib/audio9/notes']);
});

const gitUrl = `git+${pathToFileURL(checkout).href}`;

for (const [kind, spec, globalFlags] of [
  ['a tarball', () => tarball, []],
  ['a git URL', () => gitUrl, ['--install-links']],
]) {
  test(`${kind} installs into a project, with a typed API`, () => {
    const project = folder(`project from ${kind}`);
    fs.writeFileSync(join(project, 'package.json'), '{}');
    succeed(project, ['npm', 'install', spec()]);
    assertWorks(join(project, 'node_modules/.bin'));
    fs.writeFileSync(
      join(project, 'main.mts'),
      `import { decode, encodeFile, type Block } from 'audio9';
      const blocks: AsyncIterable<Block> = decode('a.flac');
      await encodeFile('a.wav', blocks, { codec: 'wav' });`,
    );
    fs.writeFileSync(join(project, 'a.flac'), flac);
    const tsc = ['node', join(ROOT, 'node_modules/typescript/bin/tsc'), '--strict', '--module', 'node16'];
    succeed(project, [...tsc, 'main.mts']);
    succeed(project, ['node', 'main.mjs']);
    assert.ok(
      theirs('sox', [join(project, 'a.wav'), '-t', 's16', '-']).equals(
        theirs('sox', [join(project, 'a.flac'), '-t', 's16', '-']),
      ),
    );
  });

  test(`${kind} installs globally`, () => {
    const prefix = folder(`global from ${kind}`);
    succeed(scratch, ['npm', 'install', '--global', '--prefix', prefix, ...globalFlags, spec()]);
    assertWorks(join(prefix, 'bin'));
    assertHasPages(join(prefix, 'share/man'));
  });
}

test('where koffi cannot be installed, the portable engine serves', () => {
  const project = folder('project without koffi');
  fs.writeFileSync(join(project, 'package.json'), '{}');
  succeed(project, ['npm', 'install', '--omit=optional', tarball]);
  assert.ok(!fs.existsSync(join(project, 'node_modules/koffi')));
  fs.writeFileSync(join(project, 'a.flac'), flac);
  const PATH = `${join(project, 'node_modules/.bin')}:${programs}`;
  succeed(project, ['sh', '-c', 'flacdec <a.flac | mp3enc >a.mp3'], { PATH });
  assert.equal(theirs('mpg123', ['-q', '-s', join(project, 'a.mp3')]).length, 4 * 44100);
});

test('the lock file names no registry', () => {
  const { packages } = JSON.parse(fs.readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
  const foreign = Object.values(packages).filter(({ resolved }) => resolved);
  assert.deepEqual(foreign, []);
});
