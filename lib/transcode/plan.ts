// Compares SRC, DST and the record, and says what a run must do. Only `Plan.prepare` writes.

import { rmSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { errorMessage } from '../base/errors';
import type { Runtime } from '../engine/backend';
import { UNFINISHED_NAME } from '../io/replace';
import { kindOf } from '../library/extensions';
import { bytesOf, parentOf, shown, under, type RawPath } from '../library/raw-path';
import { Destination } from './destination';
import { flacDigestOf, linkStatsOf, namesIn, orUndefined, statsOf } from './files';
import { Judge, type Comparison, type Work } from './freshness';
import type { Task } from './jobs';
import type { Mirror, MirrorOptions, Note, Output } from './mirror';
import { foldersOf, obstacleFinder } from './obstacles';
import { doubtsAbout, findOrphans } from './orphans';
import { layOut, trackPath, type Layout } from './outputs';
import { isAbandoned } from './owner';
import { appendEntries, MirrorRecord, RECORD_FOLDER, type Entry } from './record';
import { findSources, isCoreFormat, type Sources } from './sources';
import { carryOutMoves, findMoves, removeEmptyFolders, removeOutput, type Move } from './sync';

export interface PlanOptions {
  readonly runtime: Runtime;
  /** Everything is out of date. */
  readonly always?: boolean;
  /** The plan will only be looked at. */
  readonly isDry?: boolean;
}

/** Something that a run does to a file in DST. `from` is its source, or for a move its old place. */
export interface Change {
  readonly action: 'make' | 'retag' | 'move' | 'remove';
  readonly path: RawPath;
  readonly from?: RawPath;
}

/** A run with nothing else to write merges the record's logs only if there are more than this. */
const MOST_LOGS = 1000;

/** A share goes by the source alone, so it is the same on every machine and in every run. */
const isInShard = ({ shard }: MirrorOptions, source: RawPath, trackNumber = 0): boolean =>
  !shard || (crc32(bytesOf(source)) + trackNumber) % shard.count === shard.index - 1;

const failure = ({ source, message }: Note): Task => ({ action: 'fail', source, sizeInBytes: 0, message });

/** What cannot be checked is a failure, whatever the reason. */
export async function planCheck(from: RawPath, options: MirrorOptions, runtime: Runtime): Promise<Task[]> {
  const { files, leftOut } = await findSources(from, options, runtime);
  const checks = files.track
    .filter((source) => isInShard(options, source))
    .map((source): Task => ({ action: 'check', source, sizeInBytes: statsOf(under(from, source))?.size ?? 0 }));
  const unchecked = leftOut.filter(({ source }) => isInShard(options, source));
  return [...checks, ...unchecked.map((note) => failure({ ...note, message: `not checked: ${note.message}` }))];
}

export class Plan {
  /** One line for each reason not to start. */
  obstacles: readonly string[] = [];
  readonly warnings: string[] = [];
  private moves: readonly Move[] = [];
  /** Paths in DST. */
  private readonly removals: RawPath[] = [];
  /** These are too long for a job's word, so `prepare` writes them. */
  private readonly playlists: Output[] = [];
  tasks: Task[] = [];

  private readonly judge: Judge;
  private readonly faults: Task[] = [];
  /** What the record should learn of outputs that need no work. */
  private readonly updates: Entry[] = [];

  /** Our share of this SRC has been mirrored here before, so a file that the record lacks is not an old output. */
  private readonly hasRunBefore: boolean;

  private constructor(
    private readonly mirror: Mirror,
    private readonly options: PlanOptions,
    private readonly sources: Sources,
    private readonly destination: Destination,
    private readonly record: MirrorRecord,
    private readonly layout: Layout,
  ) {
    this.judge = new Judge(mirror, destination, record, layout.unchanged);
    this.hasRunBefore = [...record.latest()].some(
      ({ source, cut }) => source.root === mirror.root && this.isOurs(source.path, cut?.[0]),
    );
  }

  static async of(mirror: Mirror, options: PlanOptions): Promise<Plan> {
    const sources = await findSources(mirror.from, mirror.options, options.runtime);
    const destination = new Destination(mirror.to, !options.isDry);
    const record = new MirrorRecord(destination);
    const layout = await layOut(mirror, sources, destination, record);
    const plan = new Plan(mirror, options, sources, destination, record, layout);
    await plan.decide();
    return plan;
  }

  /** The jobs' entries come after the planner's. */
  get jobRun(): number {
    return this.record.run + 1;
  }

  /** In the order in which they are done. */
  changes(): Change[] {
    const inDst = (path: RawPath): RawPath => under(this.mirror.to, path);
    const making = ({ source, path }: Output, action: Change['action']): Change => ({
      action,
      path: inDst(path),
      from: under(this.mirror.from, source),
    });
    return [
      ...this.removals.map((path): Change => ({ action: 'remove', path: inDst(path) })),
      ...this.moves.map(({ old, after }): Change => ({
        action: 'move',
        path: inDst(after.output.path),
        from: inDst(old.output.path),
      })),
      ...this.playlists.map((output) => making(output, 'make')),
      ...this.tasks.flatMap((task) =>
        task.action === 'make' ? making(task.output, task.retag ? 'retag' : 'make') : [],
      ),
    ];
  }

  /** Does all that needs no job: clears up after killed runs, moves and removes, and brings the record up to date. */
  async prepare(): Promise<void> {
    const { mirror, record, destination } = this;
    const folders = foldersOf(this.layout.outputs.map(({ path }) => path));
    const vacated = [...this.removals, ...this.moves.map(({ old }) => old.output.path)];
    for (const folder of new Set([RECORD_FOLDER, ...folders, ...vacated.map(parentOf)])) {
      removeAbandonedParts(under(mirror.to, folder));
    }
    for (const path of this.removals) removeOutput(mirror, path);
    const moved = new Set(carryOutMoves(mirror, this.moves, record.run));
    const hasTask = new Set(this.tasks.map((task) => task.action === 'make' && task.output));
    for (const move of this.moves) {
      const { output, stamp, entry } = move.after;
      if (moved.has(move)) this.updates.push(entry);
      else if (!hasTask.has(output)) {
        this.tasks.unshift({ action: 'make', source: output.source, sizeInBytes: stamp!.size, output });
      }
    }
    const needed = new Set([...folders].map((folder) => destination.keyOf(folder)));
    removeEmptyFolders(mirror, vacated, (folder) => needed.has(destination.keyOf(folder)));
    const gone = new Set(vacated.filter((path) => !linkStatsOf(under(mirror.to, path))));
    for (const path of gone) record.entryFor(path, undefined);

    const updates = this.withoutFalseAdoptions(this.updates)
      .filter(({ output }) => !gone.has(output.path))
      .map((entry) => ({ ...entry, run: record.run }));
    for (const entry of updates) record.replace(entry);
    const logs = record.finishedLogs.length;
    const isBusy = this.tasks.length > this.faults.length;
    // If every shard merged, each would write all of the record.
    const mayMerge = (mirror.options.shard?.index ?? 1) === 1;
    if (mayMerge && (updates.length + vacated.length > 0 || logs > (isBusy ? 1 : MOST_LOGS))) await record.merge();
    else if (updates.length > 0) appendEntries(mirror.to, updates);
    for (const output of this.playlists) {
      await (await import('./playlists')).writePlaylist(mirror, output, this.jobRun).catch((error: unknown) => {
        this.tasks.push(failure({ source: output.source, message: errorMessage(error) }));
      });
    }
  }

  /** What looked like an output from before the record may be one that another run has made since we read that. */
  private withoutFalseAdoptions(entries: readonly Entry[]): readonly Entry[] {
    const isAdopted = ({ output }: Entry): boolean => output.crc === undefined;
    if (!entries.some(isAdopted)) return entries;
    const made = new Set<string>();
    for (const entry of new MirrorRecord(this.destination).latest()) if (!isAdopted(entry)) made.add(entry.output.path);
    return entries.filter((entry) => !isAdopted(entry) || !made.has(entry.output.path));
  }

  private isOurs(source: RawPath, trackNumber?: number): boolean {
    return isInShard(this.mirror.options, source, trackNumber);
  }

  private note(note: Note): void {
    if (!this.isOurs(note.source)) return;
    if (note.isFault) this.faults.push(failure(note));
    else this.warnings.push(`${shown(under(this.mirror.from, note.source))}: ${note.message}`);
  }

  private keep(path: RawPath, reason: string): void {
    this.warnings.push(`${shown(under(this.mirror.to, path))}: kept: ${reason}`);
  }

  private async decide(): Promise<void> {
    const { mirror, sources, layout, judge, options } = this;
    const { sync } = mirror.options;
    if (!this.hasRunBefore) this.adoptRenamed();
    const orphans = sync ? findOrphans(mirror, layout, this.destination, this.record) : [];
    const obstaclesTo = obstacleFinder(mirror, sources);
    this.obstacles = obstaclesTo([]);
    if (this.obstacles.length === 0) this.obstacles = layout.collisions;
    if (this.obstacles.length > 0) return;

    for (const note of sources.leftOut) {
      this.note(note.isFault ? note : { ...note, message: `left out: ${note.message}` });
    }
    for (const note of layout.notes) this.note(note);
    if (sources.files.track.length + sources.leftOut.length === 0 && this.isOurs('')) {
      this.warnings.push(`there are no tracks in ${shown(mirror.from)}`);
    }

    // An orphan that another shard will move must not be removed, so those shards' outputs are compared too.
    const unsettled: Comparison[] = [];
    for (const output of layout.outputs) {
      const isOurs = this.isOurs(output.source, output.cut?.number);
      if (!isOurs && orphans.length === 0) continue;
      const comparison = judge.compare(output, isOurs && !options.isDry);
      if (sync && (!comparison.isOfSource || comparison.entry?.output.path !== output.path)) unsettled.push(comparison);
      else if (isOurs) await this.decideOn(comparison);
    }
    if (sync) await this.settle(unsettled, orphans);
    // A track that cannot be read ends the run, unless -k is given, so those in the core formats go first.
    const isLate = ({ source }: Task): boolean => kindOf(source) !== 'image' && !isCoreFormat(source);
    this.tasks = [...this.tasks.filter((task) => !isLate(task)), ...this.tasks.filter(isLate), ...this.faults];
    this.obstacles = obstaclesTo([
      ...this.removals,
      ...this.playlists.map(({ path }) => path),
      ...this.updates.map(({ output }) => output.path),
      ...this.moves.flatMap(({ old, after }) => [old.output.path, after.output.path]),
      ...this.tasks.flatMap((task) => (task.action === 'make' ? task.output.path : [])),
    ]);
  }

  /** `--fat` and `--cue` ask for other names than a mirror from before the record has. Once adopted, those are orphans. */
  private adoptRenamed(): void {
    const { mirror, layout, destination } = this;
    if (!mirror.options.fat && !mirror.options.cue) return;
    const taken = new Set(layout.outputs.map(({ path }) => destination.keyOf(path)));
    for (const { kind, source } of layout.outputs) {
      const wasMirrored = kind === 'track' ? isCoreFormat(source) : kindOf(source) === 'image';
      const path = kind === 'track' ? trackPath(mirror, source) : source;
      if (!wasMirrored || taken.has(destination.keyOf(path)) || !this.isOurs(source)) continue;
      taken.add(destination.keyOf(path));
      const { entry, isUpdated } = this.judge.compare({ kind, source, path }, true);
      if (!isUpdated || entry!.run !== this.record.run) continue;
      this.record.replace(entry!);
      this.updates.push(entry!);
    }
  }

  /** Under `--sync`: moves what can be moved to the outputs that lack their source's content, and removes the rest. */
  private async settle(unsettled: readonly Comparison[], orphans: readonly Entry[]): Promise<void> {
    const { mirror, judge } = this;
    const isOurs = ({ output }: Comparison): boolean => this.isOurs(output.source, output.cut?.number);
    const takers = unsettled.filter(
      ({ entry, isEdited, isUnrecorded }) =>
        !isEdited && !(isUnrecorded && this.hasRunBefore) && (!entry || judge.isUntouched(entry)),
    );
    // What lies under a wanted name may be taken only by the shard that will fill that name again.
    const misplaced = takers.filter(isOurs).flatMap(({ entry }) => (entry?.source.root === mirror.root ? entry : []));
    const isMisplaced = new Set(misplaced);
    const moves = (this.options.always ? [] : findMoves(mirror, judge, takers, [...orphans, ...misplaced])).filter(
      ({ old, after }) => isOurs(after) || !isMisplaced.has(old),
    );
    const taken = new Set(moves.map(({ old }) => old));
    const filled = new Map<Output, Comparison>(moves.map(({ after }) => [after.output, after]));
    this.moves = moves.filter(({ after }) => isOurs(after));
    for (const comparison of unsettled.filter(isOurs)) {
      const { output, stamp, entry } = comparison;
      const isTaken = entry && taken.has(entry);
      await this.decideOn(filled.get(output) ?? (isTaken ? { output, stamp } : comparison), filled.has(output));
    }
    this.decideOnOrphans(orphans.filter((entry) => !taken.has(entry)));
  }

  private decideOnOrphans(orphans: readonly Entry[]): void {
    const { mirror, sources, layout } = this;
    for (const [entry, doubt] of doubtsAbout(orphans, mirror, sources, layout)) {
      const { source, output, cut } = entry;
      if (!this.isOurs(source.path, cut?.[0])) continue;
      const reason = doubt ?? (this.judge.isUntouched(entry) ? undefined : EDITED);
      if (!reason) this.removals.push(output.path);
      // Another share may have moved it meanwhile.
      else if (linkStatsOf(under(mirror.to, output.path))) this.keep(output.path, reason);
    }
  }

  /** Names a file that is about to be replaced, and that is not an output of this SRC. */
  private noteReplacement(comparison: Comparison): void {
    const { to, root } = this.mirror;
    const { output, entry, isUnrecorded } = comparison;
    const other = entry && entry.source.root !== root && under(entry.source.root, entry.source.path);
    const replaced = `${shown(under(to, output.path))}: replaced`;
    if (other && statsOf(other)) this.warnings.push(`${replaced}, though it was made from ${shown(other)}`);
    else if (isUnrecorded && this.hasRunBefore) this.warnings.push(`${replaced}, though it is not in the record`);
    else if (isUnrecorded) this.updates.push(this.judge.claim(comparison));
  }

  private async hasAudioOf({ source: { audio } }: Entry, path: RawPath): Promise<boolean> {
    if (audio === undefined) return false;
    return audio === (flacDigestOf(path) ?? (await (await probe()).audioDigestOf(path, this.mirror.options)));
  }

  /** Why a file that would be replaced must stay. `isMoving` means that the entry's output is not in its place yet. */
  private reasonToKeep(
    { entry, isEdited, isUnrecorded }: Comparison,
    hasWork: boolean,
    isMoving: boolean,
  ): string | undefined {
    if (!this.mirror.options.sync || this.options.always) return undefined;
    if (isUnrecorded && this.hasRunBefore)
      return 'the record does not say that it was made here; remove it to have it made';
    // An editor may have kept the size and time, so the content is read before it is lost.
    return isEdited || (hasWork && entry && !isMoving && !this.judge.isUntouched(entry)) ? EDITED : undefined;
  }

  private async decideOn(comparison: Comparison, isMoving = false): Promise<void> {
    const { output, entry, isUpdated } = comparison;
    const { discs } = this.layout;
    const work = this.options.always ? 'make' : this.judge.workFor(comparison);
    const isWhole = output.kind === 'track' && !output.cut;
    const hasNoSheet = (isWhole && discs && !discs.doubtful.has(parentOf(output.source))) || undefined;
    const reason = this.reasonToKeep(comparison, work !== undefined, isMoving);
    if (reason) this.keep(output.path, reason);
    else if (work) return this.addWork(comparison, work, hasNoSheet);
    if (!reason && hasNoSheet && !entry!.hasNoSheet) this.updates.push({ ...entry!, hasNoSheet });
    else if (isUpdated) this.updates.push(entry!);
  }

  private async addWork(comparison: Comparison, work: Work, hasNoSheet?: true): Promise<void> {
    const { output, stamp, entry, isOfSource } = comparison;
    const { source } = output;
    const { always, isDry, runtime } = this.options;
    const path = under(this.mirror.from, source);
    // In a real run the jobs find this out, side by side.
    const mayBeRefused = isDry && output.kind === 'track' && !isCoreFormat(source);
    const refusal = mayBeRefused && (await (await probe()).refusalOf(path, runtime, true));
    if (refusal) return void this.warnings.push(`${shown(path)}: left out: ${refusal}`);
    if (!always) this.noteReplacement(comparison);
    if (output.remark) this.warnings.push(`${shown(path)}: ${output.remark}`);
    if (output.kind === 'playlist') return void this.playlists.push(output);
    const isSameAudio = work === 'retag' && (isOfSource || (await this.hasAudioOf(entry!, path)));
    const retag = isSameAudio ? { ...entry!, source: { ...entry!.source, ...stamp } } : undefined;
    const sizeInBytes = (retag ? retag.output.size * RETAG_COST : stamp?.size) ?? 0;
    this.tasks.push({ action: 'make', source, sizeInBytes, output, retag, hasNoSheet });
  }
}

const EDITED = 'it was edited';

/** A byte that is only copied costs about this much of one that is encoded. */
const RETAG_COST = 0.03;

const probe = (): Promise<typeof import('./probe')> => import('./probe');

/** Removes what jobs were writing when they were killed. One that cannot be removed does no harm. */
function removeAbandonedParts(folder: RawPath): void {
  for (const name of namesIn(folder).filter((each) => UNFINISHED_NAME.test(each) && isAbandoned(folder, each))) {
    orUndefined(() => rmSync(bytesOf(under(folder, name))));
  }
}
