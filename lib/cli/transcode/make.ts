// Runs transcode.mk, and stands between it and the user: it shows progress, and drops make's echo of each failure.

import { spawn, type StdioOptions } from 'node:child_process';
import { fstatSync, statSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { errorCode, ioError, unsupported } from '../../base/errors';
import { escapeControls } from '../../base/text';
import { escaped, shown, unescaped } from '../../library/raw-path';
import { parseJobWord } from '../../transcode/jobs';
import { statusLine } from '../status-line';
import { isTerminal, print } from '../stdio';
import { VARIABLES, type Variables } from './settings';
import { PROGRESS_MARK } from './steps';
import { ENDING_SIGNALS } from '../signals';

/** Where `make` is BSD's, GNU's is `gmake`. */
const MAKE = /bsd|sunos|aix/.test(process.platform) ? 'gmake' : 'make';

/** A run that ends sooner shows nothing. */
const FIRST_SHOWN_MS = 1000;

/** What make adds after a step has said what went wrong. */
const ECHO =
  /\*\*\* (\[.*\] Error [12]|Waiting for unfinished jobs.*|nothing was done.*)$|not remade because of errors\.$/;
const COMPLAINT = /^g?make(\[\d+\])?: \*\*\* /;
const DEATH = /^g?make(?:\[\d+\])?: \*\*\* \[.*(job\+[\w-]+)\] (.*)$/;

/** Whether our parent has this pipe too. A make that does not share its jobs closes it, and Node reuses the number. */
function isInheritedPipe(fd: number): boolean {
  try {
    const stats = fstatSync(fd);
    return stats.isFIFO() && stats.ino === statSync(`/proc/${process.ppid}/fd/${fd}`).ino;
  } catch {
    return false;
  }
}

/** A calling make shares its -j through two descriptors, which Node would not pass on. */
function descriptors(): StdioOptions {
  const named = /--jobserver-(?:auth|fds)=(\d+),(\d+)/.exec(process.env.MAKEFLAGS ?? '') ?? [];
  const shared = named.slice(1).map(Number).filter(isInheritedPipe);
  return Array.from({ length: Math.max(2, ...shared) + 1 }, (_, fd) => {
    if (fd === 1 || fd === 2) return 'pipe';
    return shared.includes(fd) ? fd : 'ignore';
  });
}

/** Returns what to do with each line by which a job says that it has come to a file. */
function progressCounter(): (line: string) => void {
  const showsFrom = isTerminal(2) ? performance.now() + FIRST_SHOWN_MS : Infinity;
  let count = 0;
  return (line) => {
    const [, total, path] = line.split(' ');
    count++;
    if (performance.now() < showsFrom) return;
    statusLine.show(`${count}/${total}  ${escapeControls(shown(unescaped(path!)))}`);
  };
}

function reportComplaint(line: string, warn: (message: string) => void): void {
  const [, word, cause] = DEATH.exec(line) ?? [];
  if (word === undefined) return statusLine.printAbove(line);
  const sources = new Set(parseJobWord(word).tasks.map(({ source }) => shown(source)));
  warn(`${[...sources].join(', ')}: the job ended: ${cause}`);
}

/** `words` are make's options and goal. Returns 0 or 1. A signal ends the jobs first, and then this process. */
export async function runMake(
  makefile: string,
  words: readonly string[],
  variables: Variables,
  warn: (message: string) => void,
): Promise<number> {
  const settings = VARIABLES.map((name) => `${name}=${escaped(variables[name])}`).join(' ');
  const args = ['-f', makefile, '--silent', '--no-print-directory', ...words, `transcode.settings=${settings}`];
  // make's messages are matched in English.
  const env = { ...process.env, LC_ALL: 'C', TRANSCODE_NODE: process.execPath, TRANSCODE_PROGRESS: '1' };
  // Jobs open no connections, and Node would parse these certificates at each start.
  const make = spawn(MAKE, args, { env: { ...env, NODE_EXTRA_CA_CERTS: undefined }, stdio: descriptors() });
  let caught: NodeJS.Signals | undefined;
  const stop = (signal: NodeJS.Signals): void => {
    caught ??= signal;
    // The one signal that make passes on to its jobs.
    make.kill('SIGTERM');
  };
  for (const signal of ENDING_SIGNALS) process.on(signal, stop);
  process.once('exit', () => make.kill('SIGTERM'));

  const ended = new Promise<number | null>((resolve, reject) => {
    make.on('close', resolve).on('error', (error) => {
      const isMissing = errorCode(error) === 'ENOENT';
      reject(isMissing ? unsupported(`GNU make is needed: install ${MAKE}`) : ioError(`cannot run ${MAKE}`, error));
    });
  });
  const showProgress = progressCounter();
  // These wait for the end: make's complaint of a Ctrl-C can reach us before the signal does.
  const complaints: string[] = [];
  createInterface(make.stderr!).on('line', (line) => {
    if (caught || (ECHO.test(line) && !line.startsWith('transcode: '))) return;
    if (line.startsWith(PROGRESS_MARK)) showProgress(line);
    else if (COMPLAINT.test(line)) complaints.push(line);
    else statusLine.printAbove(line);
  });
  createInterface(make.stdout!).on('line', (line) => {
    statusLine.clear();
    print(line);
  });
  const status = await ended;
  for (const signal of ENDING_SIGNALS) process.off(signal, stop);
  statusLine.clear();
  if (caught) {
    process.kill(process.pid, caught);
    return 1;
  }
  for (const line of complaints) reportComplaint(line, warn);
  if (status === null) warn(`${MAKE} was ended by ${make.signalCode}`);
  return status === 0 ? 0 : 1;
}
