// The two steps that transcode.mk calls: one plans the jobs, and the other does one.

import type { Runtime } from '../../engine/backend';
import { AudioError, errorMessage } from '../../base/errors';
import { escapeControls } from '../../base/text';
import { jobWords, parseJobWord } from '../../transcode/jobs';
import { kindOf, namesIn, scanLibrary } from '../../transcode/library';
import { obstacles, outOfDate, outputOf, removeLeftovers } from '../../transcode/mirror';
import { escaped, shown, under, type RawPath } from '../../library/raw-path';
import { writeFully } from '../../io/sink';
import { freeLargeBuffers } from '../garbage';
import { restrainOptimiser } from '../optimiser';
import { print } from '../stdio';
import type { Settings } from './settings';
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

/** Prints a word for each job and then `planned`, or else says what is in the way. */
export function planStep({ from, output }: Settings, { options, warn }: Step): number {
  const library = scanLibrary(from);
  const problems = output ? obstacles(output, library) : [];
  problems.forEach((problem) => warn(problem));
  if (problems.length > 0) return 1;

  const { entries, foreign } = library;
  if (foreign.length > 0) {
    const count =
      foreign.length === 1
        ? '1 file that audio9 cannot decode:'
        : `${foreign.length} files that audio9 cannot decode, such as`;
    warn(`leaving out ${count} ${shown(under(from, foreign[0]!))}`);
  } else if (entries.length === 0) warn(`there are no tracks in ${shown(from)}`);

  let due = entries;
  if (!output) due = entries.filter(({ path }) => kindOf(path) !== 'cover');
  else if (!options.always) due = outOfDate(output, entries);
  if (output && !options.dryRun && !options.question) removeLeftovers(output, entries);

  const lineFor = (path: RawPath): string =>
    shown(under(from, path)) + (output ? ` -> ${shown(outputOf(output, path))}` : '');
  const words = options.dryRun ? due.map(({ path }) => showWord(lineFor(path))) : jobWords(due);
  print([...words, 'planned'].join('\n'));
  return 0;
}

async function doFile({ from, output }: Settings, path: RawPath, runtime: Runtime): Promise<void> {
  const { checkTrack, copyFile, transcodeTrack } = await import('../../transcode/track');
  const source = under(from, path);
  if (!output) return checkTrack(source, runtime);
  const made = outputOf(output, path);
  try {
    await (kindOf(path) === 'cover' ? copyFile(source, made) : transcodeTrack(source, made, output, runtime));
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
    throw new AudioError(
      error.kind,
      error.message.replace(/^cannot (write|create)/, (what) => `${what} ${shown(made)}`),
    );
  }
}

/** A failure names its file: on stdout for `check`, whose result it is, and else on stderr. */
export async function jobStep(settings: Settings, word: string, { options, runtime, warn }: Step): Promise<number> {
  const { from, output } = settings;
  const { total, paths } = parseJobWord(word);
  const report = output ? warn : (line: string): void => print(escapeControls(line));
  // make's -j fills the cores, and more threads would only add to each job's memory.
  const alone = { ...runtime, threads: runtime.threads ?? 1 };
  let status = 0;
  if (output) cleanUpOnSignals();
  restrainOptimiser();
  for (const path of paths) {
    freeLargeBuffers();
    // If the launcher was killed, this write fails, and so the run ends with it.
    if (process.env.TRANSCODE_PROGRESS) writeFully(2, Buffer.from(`${PROGRESS_MARK}${total} ${escaped(path)}\n`));
    try {
      if (kindOf(path) !== 'folder') await doFile(settings, path, alone);
      else {
        namesIn(under(from, path));
        throw new AudioError('io', 'could not be read when the run began; run again');
      }
    } catch (error) {
      report(
        `${shown(under(from, path))}: ${error instanceof AudioError ? '' : 'internal error: '}${errorMessage(error)}`,
      );
      status = 1;
      if (output && !options.keepGoing) break;
    }
  }
  return status;
}
