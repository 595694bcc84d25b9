import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { COMMON_OPTIONS } from '../../dist/lib/cli/tool';
import * as api from '../../dist/lib/index';
import { ROOT, runProgram, theirPath } from '../support/run';
import { manifest, PAGES, toolNamed, TOOLS, unescaped } from './manual';

const COMMON_FLAGS = Object.values(COMMON_OPTIONS).flatMap(({ flags }) => flags);
const pageNamed = (file) => PAGES.find((page) => page.file === file);
const sorted = (words) => [...new Set(words)].sort();

/** Each flag of a table, followed by ` value` if it takes one. */
const tableFlags = (name) =>
  Object.values(toolNamed(name).options).flatMap(({ flags, value }) =>
    flags.map((flag) => (value === undefined ? flag : `${flag} value`)),
  );

/** The same from lines such as `.It Fl b , Fl -bitrate Ar kbps`. In a synopsis, `Fl ab` and `Fl a | b` are two flags. */
function flagsIn(lines) {
  return lines
    .map((line) => line.replace(/(?<=\bFl \w) \| (?=\w\b)/g, ' Fl '))
    .flatMap((line) => [...unescaped(line).matchAll(/\bFl (\S+)(?=((?: , Fl \S+)*(?: Ns| =)* (?:Ar|Cm) )?)/g)])
    .flatMap(([, word, value]) =>
      (word.startsWith('-') ? [word] : [...word]).map((w) => `-${w}${value ? ' value' : ''}`),
    )
    .filter((flag) => !COMMON_FLAGS.includes(flag));
}

for (const { file, number, text, section, names } of PAGES) {
  test(`${file} is clean under mandoc`, () => {
    // Pages name each other with Sy, since mandoc faults an Xr to any page that the machine has not installed.
    const { status, stdout, stderr } = runProgram(theirPath('mandoc'), ['-Tlint', join(ROOT, 'man', file)]);
    assert.deepEqual([status, `${stdout}${stderr}`], [0, '']);
  });

  test(`${file} refers only to pages of ours that exist`, () => {
    const ours = [...text.matchAll(/\bSy (\S+) Ns \((\d)\)/g)].filter(([, name]) =>
      /^(audio|pcm|mix)|(dec|enc)$/.test(name),
    );
    const dangling = ours.filter(
      ([, name, n]) => !PAGES.some((page) => page.number === n && page.names.includes(name)),
    );
    assert.deepEqual(sorted(dangling.map(([whole]) => whole)), []);
  });

  if (number !== '1') continue;

  test(`${file} describes the options of its tools, and no others`, () => {
    assert.deepEqual(sorted(flagsIn(text.match(/^\.It Fl .*/gm) ?? [])), sorted(names.flatMap(tableFlags)));
  });

  test(`${file} gives each tool's own options in its synopsis`, () => {
    const forms = section('SYNOPSIS').split(/^\.Nm ?/m);
    for (const name of names) {
      const own = forms.filter((form) => (form.split(/\s/)[0] || names[0]) === name);
      const shown = flagsIn(own.join('\n').split('\n'));
      const unshown = Object.values(toolNamed(name).options).filter(
        ({ flags }) => !shown.some((flag) => flags.includes(flag.split(' ')[0])),
      );
      assert.deepEqual(
        { name, unshown, unknown: shown.filter((flag) => !tableFlags(name).includes(flag)) },
        { name, unshown: [], unknown: [] },
      );
    }
  });
}

test('each tool is on one page', () => {
  assert.deepEqual(PAGES.flatMap(({ number, names }) => (number === '1' ? names : [])).sort(), TOOLS);
});

test('package.json lists every page under every name', () => {
  const built = readdirSync(join(ROOT, 'dist/share/man'), { recursive: true }).filter((path) => /\.\d$/.test(path));
  assert.deepEqual(sorted(manifest.man), sorted(built.map((path) => `dist/share/man/${path}`)));
});

test('the README and audio9(7) lead to every page', () => {
  const readme = readFileSync(join(ROOT, 'README.md'), 'utf8');
  for (const { file } of PAGES) {
    assert.ok(readme.includes(`(man/${file})`), `the README lacks ${file}`);
    const reference = `Sy ${file.replace('.', ' Ns (')})`;
    assert.ok(file === 'audio9.7' || pageNamed('audio9.7').text.includes(reference), `audio9(7) lacks ${file}`);
  }
});

test('section 3 describes every export', () => {
  const exported = Object.keys(api).filter((name) => name !== 'default');
  assert.ok(exported.includes('decode'));
  const text = PAGES.flatMap((page) => (page.number === '3' ? page.text : [])).join('');
  for (const name of exported) assert.match(text, new RegExp(`\\b(Fn|Dv|Vt) ${name}\\b`));
});

test('audio9(7) gives the licence of every dependency', () => {
  for (const name of Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies })) {
    const { license } = JSON.parse(readFileSync(join(ROOT, 'node_modules', name, 'package.json'), 'utf8'));
    assert.ok(pageNamed('audio9.7').text.includes(`.It ${name} Ta ${license} `), `${name} is under ${license}`);
  }
});
