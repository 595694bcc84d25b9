// Times commands side by side. Their runs take turns, so that a change in the machine's load falls on all alike.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { environment, ourPath, scratch, theirPath } from '../support/run';

export interface Command {
  argv: string[];
  /** For tables, where the program's own would not do. */
  name?: string;
  /** The path of a file for stdin. */
  input?: string;
  /** Stdin is a pipe from cat, rather than the file itself. */
  piped?: boolean;
  /** Where stdout goes; a scratch file by default. */
  output?: string;
  env?: object;
}

export interface Figures {
  wallSeconds: number;
  cpuSeconds: number;
  peakMB: number;
}

/** Where stdout goes by default, and a name for tools that must be told one. */
export const OUTPUT = join(scratch, 'bench-output');

export const ourCommand = (name, args, rest = {}): Command => ({ argv: [ourPath(name), ...args], ...rest });
export const theirCommand = (name, args, rest = {}): Command => ({ argv: [theirPath(name), ...args], ...rest });

/** One run, which must succeed. */
export function measureOnce({ argv, input, piped, output = OUTPUT, env }: Command): Figures {
  const report = join(scratch, 'bench-time');
  const timed = [theirPath('time'), '-o', report, '-f', '%U %S %M', ...argv.map(String)];
  const [program, ...args] = piped ? ['/bin/sh', '-c', 'cat | "$@"', 'sh', ...timed] : timed;
  // Freeing the last run's output is no part of this one.
  if (output === OUTPUT) rmSync(OUTPUT, { force: true });
  const stdio = [openSync(input ?? '/dev/null', 'r'), openSync(output, 'w')];
  const begunAt = performance.now();
  const { status, stderr } = spawnSync(program, args, {
    stdio: [...stdio, 'pipe'],
    env: environment(env),
    maxBuffer: 1 << 28,
  });
  const wallSeconds = (performance.now() - begunAt) / 1000;
  stdio.forEach((fd) => closeSync(fd));
  assert.equal(status, 0, `${argv.join(' ')}: ${stderr}`);
  const [user, system, peakKiB] = readFileSync(report, 'utf8').trim().split(' ').map(Number);
  return { wallSeconds, cpuSeconds: user + system, peakMB: (peakKiB * 1024) / 1e6 };
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** For each command: its median times, and its greatest memory. RUNS in the environment overrides the count. */
export function measureTogether(commands: Command[], runs = 5): Figures[] {
  const rounds = Array.from({ length: Number(process.env.RUNS) || runs }, () => commands.map(measureOnce));
  return commands.map((_, index) => ({
    wallSeconds: median(rounds.map((round) => round[index].wallSeconds)),
    cpuSeconds: median(rounds.map((round) => round[index].cpuSeconds)),
    peakMB: Math.max(...rounds.map((round) => round[index].peakMB)),
  }));
}

/** A figure beside its target. */
export const against = (value, most, digits = 2) =>
  `${value.toFixed(digits)} (${value <= most ? '<=' : 'MISSES'} ${most})`;

export function printTable(title, rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => String(row[column]).length)));
  const lines = rows.map((row) =>
    row
      .map((cell, column) => String(cell).padEnd(widths[column]))
      .join('  ')
      .trimEnd(),
  );
  console.log(`\n${title}\n${lines.join('\n')}`);
}
