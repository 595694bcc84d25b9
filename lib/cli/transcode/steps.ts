// The two steps that transcode.mk calls: one plans the jobs, and the other does one.

import type { Runtime } from '../../engine/backend';
import { AudioError, errorMessage } from '../../base/errors';
import { escapeControls } from '../../base/text';
import { escaped, shown, under } from '../../library/raw-path';
import { jobWords, parseJobWord, threadsFor, type Task } from '../../transcode/jobs';
import type { Change } from '../../transcode/plan';
import type { Settings } from '../../transcode/track';
import { writeFully } from '../../io/sink';
import { freeLargeBuffers } from '../garbage';
import { restrainOptimiser } from '../optimiser';
import { print } from '../stdio';
import { cleanUpOnSignals } from '../signals';

/** What make was told. */
export interface MakeOptions {
  readonly always?: true;
  readonly keepGoing?: true;
  readonly dryRun?: true;
  readonly question?: true;
}

export interface Step {
  readonly options: MakeOptions;
  readonly runtime: Runtime;
  readonly warn: (message: string) => void;
}

/** Opens a line on stderr by which a job tells the launcher that it has come to a file: `progress total path`. */
export const PROGRESS_MARK = 'progress ';

/** A line for make to print under -n, as one word. */
const showWord = (line: string): string => `show+${escapeControls(line).replaceAll('@', '@40').replaceAll(' ', '@20')}`;

function lineOf({ action, from, path }: Change): string {
  const verb = action === 'make' ? '' : `${action} `;
  return verb + (from === undefined ? '' : `${shown(from)} -> `) + shown(path);
}

/** Prints a word for each job and then `planned`, or else says what is in the way. */
export async function planStep(settings: Settings, { options, runtime, warn }: Step): Promise<number> {
  const { from, mirror } = settings;
  const { Plan, planCheck } = await import('../../transcode/plan');
  const inSrc = ({ source }: Task): string => shown(under(from, source));
  const isDry = options.dryRun ?? options.question;
  let words: string[];
  if (!mirror) {
    const tasks = await planCheck(from, settings.options, runtime);
    if (tasks.length === 0 && !settings.options.shard) warn(`there are no tracks in ${shown(from)}`);
    words = options.dryRun ? tasks.map(inSrc).map(showWord) : jobWords(tasks, 0);
  } else {
    const plan = await Plan.of(mirror, { runtime, always: options.always, isDry });
    for (const line of plan.obstacles.length > 0 ? plan.obstacles : plan.warnings) warn(line);
    if (plan.obstacles.length > 0) return 1;
    if (!isDry) await plan.prepare();
    else for (const task of plan.tasks) if (task.action === 'fail') warn(`${inSrc(task)}: ${task.message}`);
    if (options.dryRun) words = plan.changes().map(lineOf).map(showWord);
    // Under -q make runs no job, and only looks for one.
    else if (isDry) words = plan.tasks.length + plan.changes().length > 0 ? ['job+'] : [];
    else words = jobWords(plan.tasks, plan.jobRun);
  }
  print([...words, 'planned'].join('\n'));
  return 0;
}

/** How many jobs make may run at once. It says so only from version 4.2 on. */
function placesOfMake(): number {
  const [option, count] = /(?:^| )-j(\d*)(?= |$)/.exec(process.env.MAKEFLAGS ?? '') ?? [];
  return option === undefined ? 1 : Number(count) || Infinity;
}

/** A failure names its file: on stdout for `check`, whose result it is, and else on stderr. */
export async function jobStep(settings: Settings, word: string, { options, runtime, warn }: Step): Promise<number> {
  const { from, mirror } = settings;
  const { doTask } = await import('../../transcode/track');
  const job = parseJobWord(word);
  const report = mirror ? warn : (line: string): void => print(escapeControls(line));
  let status = 0;
  if (mirror) cleanUpOnSignals();
  restrainOptimiser();
  for (const task of job.tasks) {
    const name = shown(under(from, task.source));
    // Until the last jobs, make's -j fills the cores, and more threads would only add to each job's memory.
    const threads = runtime.threads ?? threadsFor(job, task, placesOfMake());
    freeLargeBuffers();
    // If the launcher was killed, this write fails, and so the run ends with it.
    if (process.env.TRANSCODE_PROGRESS) {
      writeFully(2, Buffer.from(`${PROGRESS_MARK}${job.total} ${escaped(task.source)}\n`));
    }
    try {
      const context = {
        run: job.run,
        runtime: { ...runtime, threads },
        warn: (line: string) => warn(`${name}: ${line}`),
      };
      await doTask(settings, task, context);
    } catch (error) {
      report(`${name}: ${error instanceof AudioError ? '' : 'internal error: '}${errorMessage(error)}`);
      status = 1;
      if (mirror && !options.keepGoing && task.action !== 'fail') break;
    }
  }
  return status;
}
