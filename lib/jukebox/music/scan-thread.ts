// The thread of a scan: walks the music, and describes each file that is new or changed.

import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { parentPort } from 'node:worker_threads';
import { sizeAndTime } from '../../../native/statx';
import { errorMessage, ioError, unsupported } from '../../base/errors';
import { bytesOf, parentOf, rawPath, under, type RawPath } from '../../library/raw-path';
import { walk, type Found } from '../../library/walk';
import type { FolderFacts } from './catalogue';
import { describePlainFlac } from './plain-flac';
import type { ScanMessage, ScanReport } from './scan-job';
import { folderPath, isWithin, nameInFolder, pathText, sourceOf, type Description, type Track } from './track';

/** Few enough that taking them in keeps the main thread for only some milliseconds. */
const TRACKS_PER_REPORT = 500;
/** On a slow disk, what has been found is reported this often. */
const REPORT_EVERY_MS = 500;

type Stamp = Pick<Track, 'size' | 'modifiedAt'>;

/** Node's own call gives the cause of a failure. */
function stampAt(file: RawPath): Stamp {
  const stamp = sizeAndTime(file);
  if (stamp) return stamp;
  const { size, mtimeMs } = statSync(bytesOf(file));
  return { size, modifiedAt: Math.floor(mtimeMs) };
}

function describeIfPlain(file: RawPath, sizeInBytes: number, tagEncoding?: string): Description | undefined {
  const fd = openSync(bytesOf(file), 'r');
  try {
    return describePlainFlac((into, count, offset) => readSync(fd, into, 0, count, offset), sizeInBytes, tagEncoding);
  } finally {
    closeSync(fd);
  }
}

/** A name in an old encoding reads as its twin in UTF-8 does, and it is the twin that keeps the path. */
function checkUnique(path: string, file: RawPath): void {
  const twin = under(parentOf(file), rawPath(nameInFolder(path)));
  if (twin === file || !existsSync(bytesOf(twin))) return;
  throw unsupported('it is left out, since its name reads the same as that of another file; rename it');
}

class Scan {
  /** The known tracks that have not been met yet, by the bytes of their paths, and where the stamp of each is. */
  private readonly unmet = new Map<RawPath, number>();
  private readonly folders = new Map<string, FolderFacts & { playlists: FolderFacts['playlists'][number][] }>();
  private tracks: Track[] = [];
  private troubles: string[] = [];
  private reportedAt = performance.now();

  constructor(private readonly job: ScanMessage) {
    if (job.paths !== '')
      rawPath(job.paths)
        .split('\n')
        .forEach((path, index) => this.unmet.set(path, 2 * index));
  }

  async run(): Promise<void> {
    for (const root of this.job.roots) {
      for (const found of walk(root.path, { skipHidden: true })) {
        const file = under(root.path, found.path);
        try {
          // Most files need no wait, and an await for each would be a good part of the cost.
          const reading = this.meet(found, under(root.name, found.path), file);
          if (reading) await reading;
        } catch (error) {
          this.troubles.push(`${pathText(file)}: ${errorMessage(ioError('cannot read', error))}`);
        }
        const count = this.tracks.length + this.troubles.length;
        if (count >= TRACKS_PER_REPORT || (count > 0 && performance.now() - this.reportedAt > REPORT_EVERY_MS))
          this.report();
      }
    }
    this.report({
      folders: [...this.folders.values()],
      absent: [...this.unmet.keys()].map((key) => bytesOf(key).toString()),
    });
  }

  private meet(found: Found, place: RawPath, file: RawPath): Promise<void> | undefined {
    const { within } = this.job;
    if (within !== '' && !isWithin(pathText(place), within)) return undefined;
    if ('error' in found) throw found.error;
    const { kind } = found;
    if (kind === 'track' || kind === 'video' || kind === 'foreign') return this.meetTrack(place, file);
    if (kind !== 'folder' && kind !== 'playlist') return undefined;
    const [path, { modifiedAt }] = [pathText(place), stampAt(file)];
    if (kind === 'folder') this.folders.set(path, { path, modifiedAt, playlists: [] });
    else this.folders.get(folderPath(path))?.playlists.push({ path, modifiedAt });
    return undefined;
  }

  /** Takes a known track off the list of those unmet, if it has not changed. */
  private isUnchanged(key: RawPath, { size, modifiedAt }: Stamp): boolean {
    const { stamps, rereads } = this.job;
    const at = this.unmet.get(key);
    return (
      at !== undefined && !rereads && stamps[at] === size && stamps[at + 1] === modifiedAt && this.unmet.delete(key)
    );
  }

  private meetTrack(place: RawPath, file: RawPath): Promise<void> | undefined {
    const stamp = stampAt(file);
    if (this.isUnchanged(place, stamp)) return undefined;
    const { size, modifiedAt } = stamp;
    const path = pathText(place);
    const source = sourceOf(path, place);
    const key = source === undefined ? place : rawPath(path);
    if (source !== undefined) checkUnique(path, file);
    if (source !== undefined && this.isUnchanged(key, stamp)) return undefined;
    const take = ({ seconds, format, tags }: Description): undefined => {
      this.tracks.push({ path, source, size, modifiedAt, seconds, format, tags, addedAt: 0 });
      this.unmet.delete(key);
    };
    const plain = /\.flac$/i.test(file) ? describeIfPlain(file, size, this.job.runtime.tagEncoding) : undefined;
    if (plain) return take(plain);
    return import('./probe').then(({ describeFile }) => describeFile(bytesOf(file), this.job.runtime)).then(take);
  }

  private report(end?: ScanReport['end']): void {
    const { tracks, troubles } = this;
    parentPort!.postMessage(JSON.stringify({ tracks, troubles, end } satisfies ScanReport));
    [this.tracks, this.troubles, this.reportedAt] = [[], [], performance.now()];
  }
}

parentPort!.on('message', (job: ScanMessage) => void new Scan(job).run());
