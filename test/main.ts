// `make test`, `make check` and `make durations`: runs test files side by side, the longest first.
//
//   main.ts all      every file
//   main.ts quick    the shortest files, as many as fit in QUICK_SECONDS
//   main.ts record   every file, and then rewrites durations.json

import { spawn } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

const DURATIONS_PATH = join(__dirname, 'durations.json');

/** The sum of the files' own times. They overlap, so it takes about a third of this. */
const QUICK_SECONDS = 150;

/** Many files mostly wait, for sound to play in real time, so more run than there are cores. JOBS overrides it. */
const jobs = Number(process.env.JOBS) || Math.min(availableParallelism() + 1, 8);

/** ONLY keeps to the files whose paths under test/ begin with one of these, as in ONLY=cli,tags/read. */
const prefixes = (process.env.ONLY ?? '').split(',');

const mode = process.argv[2];
const allFiles = readdirSync(__dirname, { recursive: true })
  .filter((file) => file.endsWith('.test.ts'))
  .sort();
const recorded = JSON.parse(readFileSync(DURATIONS_PATH, 'utf8'));

/** A new file may be long, so it starts early; and it is likely to be in work, so the quick tier has it. */
const secondsOf = (file, ifNew) => recorded[file] ?? ifNew;

function chosenFiles() {
  const files = allFiles.filter((file) => prefixes.some((prefix) => file.startsWith(prefix)));
  if (mode !== 'quick') return files;
  let total = 0;
  return files
    .sort((a, b) => secondsOf(a, 0) - secondsOf(b, 0))
    .filter((file) => (total += secondsOf(file, 0)) <= QUICK_SECONDS);
}

/** Resolves to `{ file, passed, seconds, tests }`. Only a file that fails has its report printed. */
function runFile(file) {
  const begunAt = performance.now();
  // tsx's CommonJS hook starts in a third of the time of its loader.
  const words = ['--require', 'tsx/cjs', '--test-reporter=spec', join(__dirname, file)];
  const child = spawn(process.execPath, words, { stdio: ['ignore', 'pipe', 'pipe'] });
  let report = '';
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (report += text));
  return new Promise((resolve) =>
    child.on('close', (status) => {
      const seconds = Math.round((performance.now() - begunAt) / 100) / 10;
      const tests = Number(/ℹ tests (\d+)/.exec(report)?.[1] ?? 0);
      const passed = status === 0 && tests > 0;
      console.log(`${passed ? '✔' : `${report}✖`} test/${file}: ${tests} tests, ${seconds} s`);
      resolve({ file, passed, seconds, tests });
    }),
  );
}

async function main() {
  const waiting = chosenFiles().sort((a, b) => secondsOf(b, 1e6) - secondsOf(a, 1e6));
  if (waiting.length === 0) throw new Error(`no test file begins with ${prefixes.join(' or ')}`);
  const results = [];
  async function work() {
    while (waiting.length > 0) results.push(await runFile(waiting.shift()));
  }
  await Promise.all(Array.from({ length: jobs }, work));
  if (mode === 'record') {
    for (const { file, seconds } of results) recorded[file] = seconds;
    const durations = Object.fromEntries(allFiles.map((file) => [file, recorded[file]]));
    writeFileSync(DURATIONS_PATH, `${JSON.stringify(durations, null, 2)}\n`);
  }
  const failed = results.filter(({ passed }) => !passed).map(({ file }) => `test/${file}`);
  const tests = results.reduce((sum, result) => sum + result.tests, 0);
  const outcome = failed.length > 0 ? `failed: ${failed.join(' ')}` : 'all passed';
  console.log(`ℹ ${tests} tests in ${results.length} files, ${Math.round(process.uptime())} s; ${outcome}`);
  process.exitCode = failed.length > 0 ? 1 : 0;
}

main();
