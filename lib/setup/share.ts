// A step of the build: lays out dist/share as it is installed, with a man page and completions under each tool's name.

import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { loadModule } from '../base/lazy';
import type { Tool } from '../cli/tool';
import { bashCompletion, zshCompletion } from './completions';

const root = join(__dirname, '../../..');
const share = join(root, 'dist/share');

function write(path: string, text: string): void {
  mkdirSync(dirname(join(share, path)), { recursive: true });
  writeFileSync(join(share, path), text);
}

/** The names in a page's NAME section. */
function namesIn(page: string): string[] {
  const section = page.split(/^\.Sh /m).find((text) => text.startsWith('NAME')) ?? '';
  return [...section.matchAll(/^\.Nm (\S+)/gm)].map(([, name]) => name!);
}

rmSync(share, { recursive: true, force: true });

for (const file of readdirSync(join(root, 'man'))) {
  const page = readFileSync(join(root, 'man', file), 'utf8');
  const section = extname(file).slice(1);
  // Whole copies: a `.so` request could lead to another package's page of the family's name.
  for (const name of new Set([basename(file, extname(file)), ...namesIn(page)])) {
    write(`man/man${section}/${name}.${section}`, page);
  }
}

for (const file of readdirSync(join(root, 'cmd')).filter((name) => name.endsWith('.ts'))) {
  const { tool } = loadModule<{ tool: Tool }>(join(root, 'dist/cmd', basename(file, '.ts')));
  write(`bash-completion/completions/${tool.name}`, bashCompletion(tool));
  write(`zsh/site-functions/_${tool.name}`, zshCompletion(tool));
}
