// Finds unused files, exports and dependencies. An export that only a test uses is tagged @internal.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const sources = readdirSync('lib', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => ({ folder: dirname(join('lib', name)), text: readFileSync(join('lib', name), 'utf8') }));

const matches = (pattern, take) => [
  ...new Set(sources.flatMap(({ folder, text }) => [...text.matchAll(pattern)].map(([, found]) => take(found, folder)))),
];

// Adapters, drivers, workers and the codecs' packages are loaded by name, which knip cannot follow.
const loadedFiles = [
  ...matches(/__dirname}\/([\w./-]+?)(?:\.js)?`/g, (path, folder) => `${join(folder, path)}.ts`),
  ...matches(/loadPacked\('([\w/-]+)'/g, (path) => `${path}.ts`),
].filter((path) => existsSync(path));
const loadedPackages = matches(/(?:loadModule(?:<[^']*>)?|require\.resolve)\(\s*['`]((?:@[\w-]+\/)?[\w-]+)/g, (name) => name).filter((name) => name !== 'node');

export default {
  entry: ['cmd/*.ts', 'lib/setup/*.ts', ...loadedFiles],
  project: ['{cmd,lib,native}/**/*.ts'],
  tags: ['-internal'],
  // A type that an exported function's signature names must be exported with it.
  ignoreExportsUsedInFile: { interface: true, type: true },
  // audio9(7) says why mediabunny is pinned. The last four serve the Makefile and the tests.
  ignoreDependencies: [...loadedPackages, 'mediabunny', 'dependency-cruiser', 'fast-check', 'prettier', 'tsx'],
};
