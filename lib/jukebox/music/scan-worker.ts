// The thread of a scan: walks the music, and describes each file that is new or changed.

import { statSync } from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import { errorMessage, ioError } from '../../base/errors';
import { bytesOf, under, type RawPath } from '../../library/raw-path';
import { walk } from '../../library/walk';
import type { FolderFacts } from './catalogue';
import { stampOf, type ScanJob, type ScanReport } from './scan-job';
import { bareTrack, folderPath, isWithin, pathText, type Track } from './track';

/** Few enough that taking them in keeps the main thread for only some milliseconds. */
const TRACKS_PER_REPORT = 250;

const { roots, within, known, runtime } = workerData as ScanJob;
const folders = new Map<string, FolderFacts & { playlists: FolderFacts['playlists'][number][] }>();
const [tracks, troubles]: [Track[], string[]] = [[], []];
let probe: typeof import('./probe') | undefined;

function report(rest: Partial<ScanReport> = {}): void {
  parentPort!.postMessage({ tracks: tracks.splice(0), troubles: troubles.splice(0), folders: [], ...rest });
}

function stampAt(file: RawPath): Pick<Track, 'size' | 'modifiedAt'> {
  try {
    const { size, mtimeMs } = statSync(bytesOf(file));
    return { size, modifiedAt: Math.floor(mtimeMs) };
  } catch (error) {
    throw ioError('cannot read', error);
  }
}

async function scanRoot(root: ScanJob['roots'][number]): Promise<void> {
  for (const found of walk(root.path, { skipHidden: true })) {
    const [place, file] = [under(root.name, found.path), under(root.path, found.path)];
    const path = pathText(place);
    if (!isWithin(path, within)) continue;
    try {
      if ('error' in found) throw found.error;
      if (found.kind === 'folder') folders.set(path, { path, modifiedAt: stampAt(file).modifiedAt, playlists: [] });
      if (found.kind === 'playlist') {
        folders.get(folderPath(path))?.playlists.push({ path, modifiedAt: stampAt(file).modifiedAt });
      }
      if (found.kind !== 'track' && found.kind !== 'video' && found.kind !== 'foreign') continue;
      const stamp = stampAt(file);
      if (known.get(path) !== stampOf(stamp)) {
        probe ??= await import('./probe');
        tracks.push(Object.assign(bareTrack(path, place), stamp, await probe.describeFile(bytesOf(file), runtime)));
      }
      known.delete(path);
    } catch (error) {
      troubles.push(`${pathText(file)}: ${errorMessage(error)}`);
    }
    if (tracks.length + troubles.length >= TRACKS_PER_REPORT) report();
  }
}

async function scan(): Promise<void> {
  for (const root of roots) await scanRoot(root);
  report({ folders: [...folders.values()], absent: [...known.keys()] });
}

void scan();
