import { AudioError, usageError, withSubject } from '../base/errors';
import { nameFromBytes } from '../base/file-names';
import { bytesOf, rawPath, under, type RawPath } from '../library/raw-path';
import { TARGETS } from '../media/targets';
import { applyChanges } from '../tags/changes';
import type { Tags } from '../tags/tags';
import type { BitrateOptions } from '../transcode/bitrates';
import type { Task } from '../transcode/jobs';
import type { MirrorOptions, Shard } from '../transcode/mirror';
import type { Settings } from '../transcode/track';
import { promiseCall } from './call';
import { checksFor, encoderFor, type EncodeOptions } from './encode';
import { pathOf, type Path } from './input';
import {
  aBoolean,
  aFunction,
  aNumberIn,
  anObject,
  checkOptions,
  type CallOptions,
  type Check,
  type Checks,
} from './options';
import { aTagEncoding, checkTags } from './tags';

export interface CheckOptions
  extends CallOptions, Pick<MirrorOptions, 'video' | 'shard' | 'track' | 'ignoreCrc' | 'ignoreLength'> {
  /** Hears of what is left out or kept. */
  readonly onWarning?: (message: string) => void;
}

export interface TranscodeOptions extends CheckOptions, MirrorOptions {
  /** As `encodeFile` takes them. The `fields` of its `tags` replace those of each track that is encoded. */
  readonly encoding: EncodeOptions;
  /** Redoes every file. */
  readonly always?: boolean;
  /** Writes nothing, and gives what would be done. */
  readonly dryRun?: boolean;
  /** Hears of each source that fails. Without it, the first failure is thrown when the other files are done. */
  readonly onFailure?: (error: AudioError, path: string) => void;
}

export interface MirrorChange {
  readonly action: 'make' | 'retag' | 'move' | 'remove';
  /** Of the output. */
  readonly path: string;
  /** Its source, or for a move its old place. */
  readonly from?: string;
}

export interface TrackFailure {
  readonly path: string;
  readonly error: AudioError;
}

const aCount = aNumberIn(1, Number.MAX_SAFE_INTEGER, 1);

const aShard: Check = (name, value) => {
  anObject(name, value);
  const { index, count } = value as Shard;
  aCount(`${name}.count`, count);
  aNumberIn(1, count, 1)(`${name}.index`, index);
};

const CHECK_CHECKS: Checks<CheckOptions> = {
  video: aBoolean,
  shard: aShard,
  track: aCount,
  ignoreCrc: aBoolean,
  ignoreLength: aBoolean,
  onWarning: aFunction,
};

const TRANSCODE_CHECKS: Checks<TranscodeOptions> = {
  ...CHECK_CHECKS,
  encoding: anObject,
  sync: aBoolean,
  cue: aBoolean,
  fat: aBoolean,
  recode: aBoolean,
  coverSize: aNumberIn(1, 65_535, 1),
  extras: aBoolean,
  tagEncoding: aTagEncoding,
  always: aBoolean,
  dryRun: aBoolean,
  onFailure: aFunction,
};

/** Where the command's name for a format is not the codec's. */
const FORMAT_NAMES: Partial<Record<EncodeOptions['codec'], string>> = { vorbis: 'ogg', aac: 'm4a' };

function folderOf(path: Path): RawPath {
  if (path === '') throw usageError("the path is empty; give '.' for the working folder");
  return rawPath(pathOf(path));
}

const textOf = (path: RawPath): string => nameFromBytes(bytesOf(path));

async function settingsFor(from: RawPath, to: RawPath, options: TranscodeOptions): Promise<Required<Settings>> {
  anObject('encoding', options.encoding);
  const encoding = checkOptions('transcode', options.encoding, checksFor(options.encoding));
  const { codec, tags, ...rest } = encoding;
  const { fields, pictures, chapters } = checkTags(tags);
  if (pictures.length > 0 || chapters?.length) throw usageError('the tags of an encoding may have only fields here');
  const unfit = ['adts', 'engine', 'threads', 'signal'].find((name) => name in rest);
  if (unfit) throw usageError(`encoding.${unfit} is of no use to transcode`);
  const format = FORMAT_NAMES[codec] ?? codec;
  const given = Object.entries({ ...rest, ...(fields.length > 0 && { fields }) }).sort(([a], [b]) => (a < b ? -1 : 1));
  const flags = given.length > 0 ? rawPath(JSON.stringify(Object.fromEntries(given))) : '';
  const mirror = {
    ...(await import('../transcode/mirror')).mirrorOf(from, to, format, flags, options),
    target: TARGETS.get(format)!,
    encoder: encoderFor(encoding),
    tagsFrom: (inherited: Tags) => Promise.resolve(applyChanges(inherited, { fields })),
    id3Version: encoding.codec === 'mp3' && encoding.id3Version === 3 ? (3 as const) : undefined,
    converts: encoding.format !== undefined,
    bitrate: rest as BitrateOptions,
  };
  return { from, options, mirror };
}

/** One after another, each on as many threads as it can use. */
async function doTasks(
  settings: Settings,
  tasks: readonly Task[],
  run: number,
  { engine, threads, onWarning }: CheckOptions,
  signal: AbortSignal,
): Promise<Map<Task, TrackFailure>> {
  const { doTask } = await import('../transcode/track');
  const failures = new Map<Task, TrackFailure>();
  for (const task of tasks) {
    signal.throwIfAborted();
    const path = textOf(under(settings.from, task.source));
    const warn = (message: string): void => onWarning?.(`${path}: ${message}`);
    await doTask(settings, task, { run, runtime: { engine, threads }, warn, signal }).catch((error: unknown) => {
      signal.throwIfAborted();
      if (!(error instanceof AudioError)) throw error;
      failures.set(task, { path, error });
    });
  }
  return failures;
}

/** Mirrors a tree of music in another format, as transcode(1) does. Gives the changes that it set out to make, less those that failed. */
export function transcode(source: Path, destination: Path, options: TranscodeOptions): Promise<MirrorChange[]> {
  return promiseCall('transcode', options, TRANSCODE_CHECKS, async (checked, ended) => {
    const { engine, threads, always, dryRun, onWarning, onFailure } = checked;
    const settings = await settingsFor(folderOf(source), folderOf(destination), checked);
    const { Plan } = await import('../transcode/plan');
    const plan = await Plan.of(settings.mirror, { runtime: { engine, threads }, always, isDry: dryRun });
    if (plan.obstacles.length > 0) throw new AudioError('io', plan.obstacles[0]!);
    for (const line of plan.warnings) onWarning?.(line);
    ended.throwIfAborted();
    if (!dryRun) await plan.prepare();
    const tasks = dryRun ? plan.tasks.filter(({ action }) => action === 'fail') : plan.tasks;
    const failures = await doTasks(settings, tasks, plan.jobRun, checked, ended);
    for (const { path, error } of failures.values()) {
      if (!onFailure) throw withSubject(path, error);
      onFailure(error, path);
    }
    plan.tasks = plan.tasks.filter((task) => !failures.has(task));
    return plan
      .changes()
      .map(({ action, path, from }) => ({ action, path: textOf(path), ...(from && { from: textOf(from) }) }));
  });
}

/** Decodes every track under a folder. Gives those that are damaged, and all that may be audio and could not be checked. */
export function checkTracks(source: Path, options: CheckOptions = {}): Promise<TrackFailure[]> {
  return promiseCall('checkTracks', options, CHECK_CHECKS, async (checked, ended) => {
    const from = folderOf(source);
    const tasks = await (await import('../transcode/plan')).planCheck(from, checked, { engine: checked.engine });
    return [...(await doTasks({ from, options: checked }, tasks, 0, checked, ended)).values()];
  });
}
