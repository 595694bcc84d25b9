// Measures tracks on several jobs, and writes ReplayGain 2.0 to their tags.

import { availableParallelism } from 'node:os';
import { dirname } from 'node:path';
import { AudioError } from '../base/errors';
import { fileSource } from '../io/reader';
import { tagsOfSource } from '../media/read-tags';
import { CODECS } from '../media/codecs';
import { checkWritable, retagFile, retaggableFormat } from '../media/retag';
import { TrackReader } from '../media/tracks';
import { albumLoudness } from '../meter/loudness';
import { replayGainOf } from '../meter/meter';
import { applyChanges } from '../tags/changes';
import { replayGainNumber, valuesOf, type Field } from '../tags/tags';
import { albumsOf, type Candidate, type Listeners } from './albums';
import type { MeasuringJob } from './job';
import { measureTrack, type Loudness, type MeasureOptions, type Track } from './measure';

export interface GainSettings extends MeasureOptions, Listeners {
  /** Writes the gain of each folder too. */
  readonly album?: boolean;
  /** Measures even what has gains. */
  readonly force?: boolean;
  /** How many files are measured at once. By default `threads`, or one for each core. */
  readonly jobs?: number;
  /** The code page of the old tags' text, which is then stored as Unicode. */
  readonly tagEncoding?: string;
  readonly signal?: AbortSignal;
  /** Hears of each file that has been written. */
  readonly onWritten?: (path: string, fields: readonly Field[]) => void;
  /** Hears how many of the files have been measured, or passed over. */
  readonly onProgress?: (done: number, total: number) => void;
}

/** Tracks whose tags are written together, when the last has been measured: an album, or else one track. */
interface Batch {
  readonly measured: Map<string, Loudness>;
  unmeasuredCount: number;
  /** A track has failed, so that the album's gain cannot be known. */
  isPartial: boolean;
}

const gainFields = (scope: string, gainDb: number, peak: number): Field[] => [
  [`REPLAYGAIN_${scope}_GAIN`, `${(Math.round(gainDb * 100) / 100).toFixed(2)} dB`],
  [`REPLAYGAIN_${scope}_PEAK`, peak.toFixed(6)],
];

class GainWriter {
  private doneCount = 0;
  private readonly totalCount: number;
  private readonly albums: readonly Candidate[][];

  constructor(
    paths: readonly string[],
    private readonly settings: GainSettings,
  ) {
    const folders = albumsOf(paths, settings);
    this.albums = settings.album ? folders : folders.flat().map((candidate) => [candidate]);
    this.totalCount = folders.flat().length;
  }

  async run(): Promise<void> {
    const {
      engine,
      threads,
      ignoreCrc,
      ignoreLength,
      signal,
      jobs = threads ?? availableParallelism(),
    } = this.settings;
    const jobCount = Math.max(1, Math.min(jobs, this.totalCount));
    // With fewer files than jobs, each decoder can have threads.
    const options = {
      engine,
      ignoreCrc,
      ignoreLength,
      threads: Math.min(threads ?? jobs, Math.floor(jobs / jobCount)),
    };
    const job = jobCount > 1 ? await import('./job') : undefined;
    const children: MeasuringJob[] = Array.from({ length: jobCount - 1 }, () => new job!.MeasuringJob());
    const measurers = [
      (track: Track) => measureTrack(track, options, signal),
      ...children.map((child) => (track: Track) => child.measure({ track, options })),
    ];
    const queue = this.work();
    const stop = (): void => children.forEach((child) => void child.close());
    signal?.addEventListener('abort', stop);
    try {
      await Promise.all(measurers.map((measure) => this.workOff(queue, measure)));
    } finally {
      signal?.removeEventListener('abort', stop);
      await queue.return();
      await Promise.all(children.map((child) => child.close()));
    }
  }

  private async workOff(
    queue: AsyncIterator<[Track, Batch]>,
    measure: (track: Track) => Promise<Loudness>,
  ): Promise<void> {
    for (let next; !(next = await queue.next()).done;) {
      const [track, batch] = next.value;
      const loudness = await this.attempt(track.path, () => measure(track));
      for (const message of loudness?.warnings ?? []) this.settings.onWarning(track.path, message);
      if (loudness) batch.measured.set(track.path, loudness);
      else batch.isPartial = true;
      this.advance(1);
      if (--batch.unmeasuredCount === 0) await this.write(batch);
    }
  }

  /** An album is done again as a whole if any of its tracks lacks a gain. */
  private async *work(): AsyncGenerator<[Track, Batch], void> {
    for (const candidates of this.albums) {
      const tracks: Track[] = [];
      let [isPartial, isWanted] = [false, this.settings.force];
      for (const candidate of candidates) {
        const found = await this.attempt(candidate.path, () => this.examine(candidate));
        isPartial ||= found === undefined;
        if (!found) continue;
        tracks.push(found);
        isWanted ||= !found.hasGains;
      }
      const batch = { measured: new Map(), unmeasuredCount: tracks.length, isPartial };
      this.advance(candidates.length - (isWanted ? tracks.length : 0));
      const skipsPeak = tracks.every((track) => track.skipsPeak);
      if (isWanted) for (const track of tracks) yield [{ ...track, skipsPeak }, batch];
    }
  }

  /** Null for a file in a folder whose format cannot take gains. */
  private async examine({ path, isNamed }: Candidate): Promise<(Track & { hasGains: boolean }) | null> {
    const source = fileSource(path);
    try {
      await retaggableFormat(source);
      source.seek(0);
      const { codec } = (await new TrackReader(source).first()).track.parameters;
      source.endAt(Infinity);
      source.seek(0);
      const { fields } = await tagsOfSource(source, { skipPictures: true });
      const has = (scope: string): boolean =>
        valuesOf(fields, `REPLAYGAIN_${scope}_GAIN`).map(replayGainNumber).some(Number.isFinite);
      const hasGains = has('TRACK') && (!this.settings.album || has('ALBUM'));
      // Found now, it spares the measuring. The other tracks of an album still need that.
      if (!this.settings.album && (!hasGains || this.settings.force)) checkWritable(path);
      return { path, isLossy: CODECS[codec].kind === 'lossy', skipsPeak: codec === 'opus', hasGains };
    } catch (error) {
      if (isNamed || !(error instanceof AudioError && error.kind === 'unsupported')) throw error;
      this.settings.onWarning(path, `left out: ${error.message}`);
      return null;
    } finally {
      source.close();
    }
  }

  private async write({ measured, isPartial }: Batch): Promise<void> {
    const { album, tagEncoding, signal, onWarning, onWritten } = this.settings;
    const all = [...measured.values()];
    const [first] = measured.keys();
    if (album && isPartial && first) onWarning(dirname(first), 'it gets no album gain, since a track of it failed');
    const peak = all.reduce((most, track) => Math.max(most, track.peak), 0);
    const shared =
      album && !isPartial
        ? gainFields('ALBUM', replayGainOf(albumLoudness(all.map(({ blocks }) => blocks))), peak)
        : [];
    for (const [path, loudness] of measured) {
      const written = [...gainFields('TRACK', loudness.gainDb, loudness.peak), ...shared];
      // An old reference may be of another level than ours, which goes without saying.
      const fields: Field[] = [...written, ['REPLAYGAIN_REFERENCE_LOUDNESS', '']];
      await this.attempt(path, async () => {
        await retagFile(path, (old) => applyChanges(old, { fields }), {
          tagEncoding,
          signal,
          warn: (message) => onWarning(path, message),
        });
        onWritten?.(path, written);
      });
    }
  }

  /** Undefined if it fails. */
  private async attempt<Result>(path: string, call: () => Promise<Result>): Promise<Result | undefined> {
    this.settings.signal?.throwIfAborted();
    try {
      return await call();
    } catch (error) {
      this.settings.signal?.throwIfAborted();
      if (!(error instanceof AudioError)) throw error;
      this.settings.onFailure(path, error);
      return undefined;
    }
  }

  private advance(count: number): void {
    this.settings.onProgress?.((this.doneCount += count), this.totalCount);
  }
}

/** `paths` are files, and folders to search. */
export const writeGains = (paths: readonly string[], settings: GainSettings): Promise<void> =>
  new GainWriter(paths, settings).run();
