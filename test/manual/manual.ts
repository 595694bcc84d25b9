// The manual's pages, and the tools that package.json names.

import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT } from '../support/run';

export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
export const TOOLS = Object.keys(manifest.bin);

export const toolNamed = (name) => createRequire(__filename)(join(ROOT, 'dist/cmd', name)).tool;

export const PAGES = readdirSync(join(ROOT, 'man')).map((file) => {
  const text = readFileSync(join(ROOT, 'man', file), 'utf8');
  const section = (title) => text.split(/^\.Sh /m).find((part) => part.startsWith(`${title}\n`)) ?? '';
  const names = [...section('NAME').matchAll(/^\.Nm (\S+)/gm)].map(([, name]) => name);
  return { file, number: file.split('.').at(-1), text, section, names };
});

/** What a reader sees of literal text. */
export const unescaped = (text) =>
  text.replace(
    /\\(\(..|.)/g,
    (whole, name) =>
      ({ e: '\\', '&': '', '-': '-', '(aq': "'", '(dq': '"', '(ga': '`', '(ti': '~', '(ha': '^', '(mc': 'µ' })[name] ??
      whole,
  );
