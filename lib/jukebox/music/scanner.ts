// Brings the catalogue up to date with the disk, one job at a time.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { errorMessage } from '../../base/errors';
import type { Catalogue, FolderFacts } from './catalogue';
import type { Events } from '../state/events';
import type { Notes } from './notes';
import { Pace } from '../state/pace';
import { invalid, Refusal } from '../state/refusal';
import { findRenames } from './renames';
import type { Root } from './roots';
import { runScan } from './scan-job';
import type { Store } from '../state/store';
import { isWithin, pathText, type Track, type ReadSettings } from './track';
import type { User, Users } from '../state/users';

/** After a scan, clients fetch what has changed, and are served first. */
const REST_MS = 1000;

/** mpd's limit. */
const MAX_WAITING_JOBS = 32;

/** What a scan learns of a track. */
const FACTS = ['source', 'size', 'modifiedAt', 'seconds', 'format', 'tags'] as const;

const isSameFolder = (a: FolderFacts, b: FolderFacts | undefined): boolean =>
  a.modifiedAt === b?.modifiedAt && JSON.stringify(a.playlists) === JSON.stringify(b.playlists);

interface Job {
  readonly id: number;
  readonly within: string;
  /** Read even the files whose size and time are the same. */
  readonly rereads: boolean;
}

interface Parts {
  readonly catalogue: Catalogue;
  readonly events: Events;
  readonly notes: Notes;
  /** Is told what each track has become after a scan: another, itself, or none if it was deleted. */
  readonly queue: { retarget(trackNow: (track: Track) => Track | undefined): void };
  readonly roots: readonly Root[];
  readonly runtime: ReadSettings;
  readonly store: Store;
  readonly users: Users;
}

/** What one scan did to the catalogue. */
interface Changes {
  /** The tracks that it replaced or found gone, as they were. */
  readonly departed: Track[];
  readonly arrived: Track[];
}

export class Scanner {
  /** When a scan last changed the catalogue; undefined until the first has ended. */
  updatedAt: number | undefined;
  private readonly jobs: Job[] = [];
  private lastId = 0;

  constructor(private readonly parts: Parts) {
    this.updatedAt = parts.store.recall('updatedAt');
  }

  get runningId(): number | undefined {
    return this.jobs[0]?.id;
  }

  /** Returns the job's number. */
  request(user: User, within = '', rereads = false): number {
    this.parts.users.require(user, 'rescan');
    if (within !== '' && within.split('/').some((name) => /^\.{0,2}$/.test(name))) throw invalid('Malformed path');
    if (this.jobs.length > MAX_WAITING_JOBS) throw new Refusal('full', 'Update queue is full');
    if (this.jobs.push({ id: ++this.lastId, within, rereads }) === 1) void this.work();
    return this.lastId;
  }

  private async work(): Promise<void> {
    const { events, catalogue } = this.parts;
    for (let job = this.jobs[0]; job; job = this.jobs[0]) {
      const { id } = job;
      events.changeUnasked(() => events.emit('scan', ['scanning', id]));
      await this.scan(job).catch((error: unknown) => events.trouble(`the scan failed: ${errorMessage(error)}`));
      this.jobs.shift();
      events.changeUnasked(() => events.emit('scan', ['scanned', id, catalogue.tracks.size]));
    }
    setTimeout(() => void catalogue.prepareSearch(), REST_MS);
  }

  private async scan({ within, ...job }: Job): Promise<void> {
    const { catalogue, events, notes, roots, runtime, store } = this.parts;
    const tagEncoding = runtime.tagEncoding ?? '';
    const rereads = job.rereads || tagEncoding !== (store.recall('tagEncoding') ?? '');
    const known = catalogue.all.filter(({ path }) => isWithin(path, within));
    const changes: Changes = { departed: [], arrived: [] };
    let foldersChanged = false;
    for await (const { tracks, troubles, end } of runScan({ roots, within, known, rereads, runtime })) {
      for (const message of troubles) events.trouble(message);
      events.change(() => this.takeTracks(tracks, changes));
      if (end) {
        await this.markAbsent(end.absent, changes);
        foldersChanged = events.change(() => this.takeFolders(end.folders, within));
      }
      await nextTurn();
    }
    if (rereads && within === '') events.change(() => store.keep('tagEncoding', tagEncoding));
    for (const track of notes.unfingerprinted.flatMap((path) => catalogue.tracks.get(path) ?? [])) {
      await notes.takeFingerprint(track);
    }
    const tracksChanged = changes.departed.length + changes.arrived.length > 0;
    if (!tracksChanged && !foldersChanged && this.updatedAt !== undefined) return;
    const renames = await findRenames(changes, this.parts);
    events.change(() => {
      this.follow(renames);
      store.keep('updatedAt', (this.updatedAt = Date.now()));
      events.emit('catalogue', ['catalogue', catalogue.tracks.size]);
    });
    for (const track of changes.arrived) if (notes.has(track)) await notes.takeFingerprint(track);
  }

  private takeTracks(tracks: readonly Track[], { departed, arrived }: Changes): void {
    const { catalogue } = this.parts;
    for (const track of tracks) {
      const present = catalogue.tracks.get(track.path);
      const old = present ?? catalogue.missing.get(track.path);
      track.addedAt = old?.addedAt ?? (this.updatedAt === undefined ? 0 : Date.now());
      if (present && FACTS.every((fact) => present[fact] === track[fact])) continue;
      catalogue.put(track);
      if (old) departed.push(old);
      arrived.push(track);
    }
  }

  private async markAbsent(paths: readonly string[], { departed }: Changes): Promise<void> {
    const { catalogue } = this.parts;
    const pace = new Pace();
    for (const path of paths) {
      const track = catalogue.tracks.get(path)!;
      catalogue.markMissing(track);
      departed.push(track);
      if (pace.isDue) await pace.rest();
    }
  }

  /** Tells whether any changed. */
  private takeFolders(folders: readonly FolderFacts[], within: string): boolean {
    const { catalogue } = this.parts;
    const found = new Set(folders.map(({ path }) => path));
    const gone = [...catalogue.folderFacts.keys()].filter((path) => isWithin(path, within) && !found.has(path));
    const changed = folders.filter((facts) => !isSameFolder(facts, catalogue.folderFacts.get(facts.path)));
    for (const path of gone) catalogue.removeFolder(path);
    for (const facts of changed) catalogue.putFolder(facts);
    return gone.length + changed.length > 0;
  }

  /** Notes, ages and queue entries go with a track to its new path. */
  private follow(renames: ReadonlyMap<Track, Track>): void {
    const { catalogue, notes, queue, roots } = this.parts;
    const byOldPath = new Map([...renames].map(([old, track]) => [old.path, track]));
    notes.move(byOldPath);
    for (const [old, track] of renames) {
      catalogue.forget(old.path);
      catalogue.put(Object.assign(track, { addedAt: old.addedAt }));
    }
    // A directory with no music left in it is taken for an unplugged disk, whose entries wait for its return.
    const online = roots
      .map(({ name }) => pathText(name))
      .filter((name) => catalogue.all.some(({ path }) => isWithin(path, name)));
    const isDeleted = ({ path }: Track): boolean =>
      catalogue.missing.has(path) && online.some((name) => isWithin(path, name));
    queue.retarget(
      (track) =>
        byOldPath.get(track.path) ?? catalogue.tracks.get(track.path) ?? (isDeleted(track) ? undefined : track),
    );
  }
}
