// Installing under a prefix. The package is copied whole to lib/audio9, and all else is a link into that copy.
// So what is ours can be told from the link alone, and nothing of another package's is ever replaced or removed.

import * as fs from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { AudioError } from '../base/errors';

const HOME = 'lib/audio9';
const SHARE = 'dist/share';
/** 9front's scripts call the tools as `audio/mp3dec`. */
const GROUP = 'bin/audio';
const PAGE_SUFFIXES = ['.gz', '.bz2', '.xz', '.zst'];

interface Manifest {
  readonly name?: string;
  readonly bin: Record<string, string>;
  readonly files: readonly string[];
}

interface Link {
  /** The command or page that it belongs to. */
  readonly name: string;
  /** Under the prefix. */
  readonly path: string;
  /** In the package. */
  readonly target: string;
}

const readJson = <Value>(path: string): Value => JSON.parse(fs.readFileSync(path, 'utf8')) as Value;
const manifestOf = (root: string): Manifest => readJson(join(root, 'package.json'));
const isFolder = (path: string): boolean => fs.existsSync(path) && fs.statSync(path).isDirectory();
const exists = (path: string): boolean =>
  isFolder(dirname(path)) && fs.lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** The commands come first. */
function linksOf(root: string): Link[] {
  const commands = Object.entries(manifestOf(root).bin).map(([name, target]) => ({
    name,
    path: `bin/${name}`,
    target,
  }));
  const shared = fs
    .readdirSync(join(root, SHARE), { recursive: true, encoding: 'utf8' })
    .filter((path) => fs.statSync(join(root, SHARE, path)).isFile())
    .map((path) => ({
      name: basename(path).replace(/^_|\.\d$/, ''),
      path: join('share', path),
      target: join(SHARE, path),
    }));
  const grouped = commands.map(({ name, target }) => ({ name: `audio/${name}`, path: `${GROUP}/${name}`, target }));
  return [...commands, ...grouped, ...shared];
}

function leadsInto(folder: string, path: string): boolean {
  if (!exists(path) || !fs.lstatSync(path).isSymbolicLink()) return false;
  return resolve(fs.realpathSync(dirname(path)), fs.readlinkSync(path)).startsWith(folder + sep);
}

/** The package's own files, and those of the packages that it needs to run. */
function copyPackage(root: string, to: string): void {
  const { packages } = readJson<{ packages: Record<string, { dev?: boolean }> }>(join(root, 'package-lock.json'));
  // The lock file also lists the binaries of other platforms, which are absent.
  const needed = Object.keys(packages).filter((path) => path && !packages[path]!.dev && exists(join(root, path)));
  for (const path of ['package.json', 'README.md', 'LICENSE', ...manifestOf(root).files, ...needed]) {
    fs.cpSync(join(root, path), join(to, path), { recursive: true, dereference: true });
  }
  // The checkout may have been made under a umask that keeps other users out.
  for (const path of ['.', ...fs.readdirSync(to, { recursive: true, encoding: 'utf8' })]) {
    fs.chmodSync(join(to, path), fs.statSync(join(to, path)).mode & 0o100 ? 0o755 : 0o644);
  }
}

export function uninstall(prefix: string): void {
  const home = join(prefix, HOME);
  if (!exists(home)) return;
  if (!exists(join(home, 'package.json')) || manifestOf(home).name !== 'audio9') {
    throw new AudioError('io', `${home} is not audio9's; move it away, or choose another PREFIX`);
  }
  const real = fs.realpathSync(home);
  for (const { path } of linksOf(home)) if (leadsInto(real, join(prefix, path))) fs.rmSync(join(prefix, path));
  const group = join(prefix, GROUP);
  if (exists(group) && fs.lstatSync(group).isDirectory() && fs.readdirSync(group).length === 0) fs.rmdirSync(group);
  fs.rmSync(home, { recursive: true });
}

/** Returns the commands that it linked into the prefix's bin. */
export function install(root: string, prefix: string, warn: (message: string) => void): string[] {
  const home = join(prefix, HOME);
  // An earlier install stays whole until the new copy is.
  const staged = `${home}.new`;
  fs.rmSync(staged, { recursive: true, force: true });
  try {
    copyPackage(root, staged);
    uninstall(prefix);
    fs.renameSync(staged, home);
  } finally {
    fs.rmSync(staged, { recursive: true, force: true });
  }

  const real = fs.realpathSync(home);
  const linked: string[] = [];
  const yielded = new Set<string>();
  const isGroupTaken = exists(join(prefix, GROUP)) && !isFolder(join(prefix, GROUP));
  if (isGroupTaken) warn(`${join(prefix, GROUP)} is another package's, and stays; there will be no audio/mp3dec`);
  for (const { name, path, target } of linksOf(home)) {
    if (isGroupTaken && dirname(path) === GROUP) continue;
    // Our page and completions would mislead about another package's program.
    if (yielded.has(name)) continue;
    const link = join(prefix, path);
    const isCommand = dirname(path) === 'bin';
    if (leadsInto(real, link)) fs.rmSync(link);
    const rival = [link, ...PAGE_SUFFIXES.map((suffix) => link + suffix)].find(exists);
    if (rival) {
      warn(`${rival} is another package's, and stays; ours is ${join(home, target)}`);
      if (isCommand) yielded.add(name);
      continue;
    }
    fs.mkdirSync(dirname(link), { recursive: true });
    fs.symlinkSync(relative(fs.realpathSync(dirname(link)), join(real, target)), link);
    if (isCommand) linked.push(name);
  }
  return linked;
}
