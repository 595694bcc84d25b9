// Whether an output is still what its source and the settings would make.

import type { Stats } from 'node:fs';
import { crc32 } from 'node:zlib';
import { bytesOf, under, type RawPath } from '../library/raw-path';
import type { Destination } from './destination';
import { checksumOf, flacDigestOf, isSameStamp, linkStatsOf, sampleOf, stampOf, statsOf, type Stamp } from './files';
import { recipeFor, type Mirror, type Output, type Recipe } from './mirror';
import { inputsOf, type Entry, type MirrorRecord } from './record';

/** An output beside what DST has of it. */
export interface Comparison {
  readonly output: Output;
  /** Of the source, if it can be had. */
  readonly stamp?: Stamp;
  /** Left out if nothing of use has the output's name. */
  readonly entry?: Entry;
  /** The entry's output was made from what the source holds now. */
  readonly isOfSource?: boolean;
  /** The entry says something that the record on the disk does not. */
  readonly isUpdated?: boolean;
  /** A file has the output's name, and the record neither has it nor can adopt it. */
  readonly isUnrecorded?: boolean;
  /** Only looked into under `--sync`. */
  readonly isEdited?: boolean;
}

/** `retag` holds only if the source's audio turns out to be the same. */
export type Work = 'make' | 'retag';

/**
 * For an output with no entry, as a release without the record made it. That gave it its source's time, so any other
 * time on the source means a change, even an earlier one. Where the time could not be set, or someone has since
 * edited the output, it is enough that the output is the newer.
 */
function isCurrentByTimes(source: Stats, found: Stats, destination: Destination): boolean {
  if (destination.keepsTime(source.mtimeMs, found)) return true;
  // FAT keeps no time of the last change of status, and a new hard link changes a source's.
  const changedAt = destination.foldsCase ? found.mtimeMs : found.ctimeMs;
  const isEditedSinceLinked = source.nlink > 1 && Math.abs(changedAt - found.mtimeMs) < 1000;
  return found.mtimeMs > source.mtimeMs && (changedAt >= source.ctimeMs || isEditedSinceLinked);
}

/** Under `--recode` a copy may become an encoding, and without it the other way round. */
const encodesAlike = ({ recipe, method }: Entry, wanted: Recipe): boolean =>
  recipe.flags === wanted.flags &&
  recipe.track === wanted.track &&
  (recipe.recode === wanted.recode || method === undefined);

const stampIn = ({ source: { size, mtime, ctime, inode } }: Entry): Stamp => ({ size, mtime, ctime, inode });

/** Compares outputs with their sources and the record. */
export class Judge {
  /** By `size mtime inode`: where the record last saw each source. Made when first needed. */
  private sourcePaths: Map<string, RawPath> | undefined;

  constructor(
    private readonly mirror: Mirror,
    private readonly destination: Destination,
    private readonly record: MirrorRecord,
    private readonly unchanged?: ReadonlySet<Entry>,
  ) {}

  /** Without `mayAdopt`, an adopted output's entry lacks its source's sample, and must not be written. */
  compare(output: Output, mayAdopt: boolean): Comparison {
    const { from, to, root, options } = this.mirror;
    const found = linkStatsOf(under(to, output.path));
    const known = this.record.entryFor(output.path, found);
    const isUnchanged = known?.source.path === output.source && this.unchanged?.has(known);
    const stamp = isUnchanged ? stampIn(known) : stampOf(under(from, output.source));
    if (!stamp || !found?.isFile() || (found.size === 0 && stamp.size > 0) || known?.pending) return { output, stamp };
    let entry = known ?? this.adopted(output, stamp, found, mayAdopt);
    if (!entry) return { output, stamp, isUnrecorded: true };
    const isOfSource = !known || this.holdsSource(known, output.source, stamp);
    const { source } = entry;
    if (isOfSource && !(isSameStamp(source, stamp) && source.root === root && source.path === output.source)) {
      entry = { ...entry, source: { ...source, ...stamp, root, path: output.source } };
    }
    let isEdited = false;
    if (options.sync && !this.destination.isAsWritten(entry.output, found)) {
      isEdited = !this.isUntouched(entry, found);
      if (!isEdited) entry = { ...entry, output: { ...entry.output, mtime: found.mtimeMs } };
    }
    return { output, stamp, entry, isOfSource, isEdited, isUpdated: entry !== known };
  }

  /** Reads the whole output where it can, since an editor may keep a file's size and time. */
  isUntouched({ output }: Entry, found = linkStatsOf(under(this.mirror.to, output.path))): boolean {
    if (!found?.isFile() || found.size !== output.size) return false;
    if (output.crc === undefined) return this.destination.keepsTime(output.mtime, found);
    return checksumOf(under(this.mirror.to, output.path)) === output.crc;
  }

  /** Whether the file at `path` in SRC is, or is a copy of, the one that an entry's output was made from. */
  holdsSource({ source }: Entry, path: RawPath, stamp: Stamp): boolean {
    if (source.size !== stamp.size || Math.abs(source.mtime - stamp.mtime) >= 1) return false;
    if (isSameStamp(source, stamp)) return true;
    const file = under(this.mirror.from, path);
    if (sampleOf(file) !== source.sample) return false;
    // FAT numbers its files anew at each mount, which must not cost a reading of the whole library.
    if (source.crc !== undefined && source.ctime !== stamp.ctime) return checksumOf(file) === source.crc;
    // Two tracks that swapped names may differ only where the sample does not look.
    return source.inode === stamp.inode || (this.lastPathOf(stamp) ?? source.path) === source.path;
  }

  /** The first of some entries whose source had the sample that this one has. */
  madeFromCopyOf(entries: Iterable<Entry>, path: RawPath): Entry | undefined {
    const sample = sampleOf(under(this.mirror.from, path));
    for (const entry of entries) if (entry.source.sample === sample) return entry;
    return undefined;
  }

  /** Undefined if there is nothing to do. */
  workFor({ output, entry, isOfSource }: Comparison): Work | undefined {
    if (!entry) return 'make';
    const { sync } = this.mirror.options;
    const [made, recipe, inputs] = [entry.recipe, recipeFor(this.mirror, output), inputsOf(this.mirror, output)];
    if (made.format !== recipe.format || entry.cut?.join() !== inputs.cut?.join()) return 'make';
    if (sync && !encodesAlike(entry, recipe)) return 'make';
    const hasOtherTags = made.coverSize === recipe.coverSize ? entry.cover !== inputs.cover : sync;
    const isStale =
      !isOfSource || hasOtherTags || entry.text !== inputs.text || (sync && made.tagEncoding !== recipe.tagEncoding);
    if (!isStale) return undefined;
    return sync && output.kind === 'track' && entry.method !== 'copy' ? 'retag' : 'make';
  }

  /** Claims an output from before the record that is out of date, so that any later run will make it if this one does not. */
  claim({ output, stamp }: Comparison): Entry {
    const { root } = this.mirror;
    return {
      run: this.record.run,
      output: { path: output.path, size: 0, mtime: 0 },
      source: { root, path: output.source, ...stamp!, sample: 0 },
      recipe: recipeFor(this.mirror, output),
      pending: true,
    };
  }

  private lastPathOf(stamp: Stamp): RawPath | undefined {
    const keyOf = ({ size, mtime, inode }: Stamp): string => `${size} ${mtime} ${inode}`;
    this.sourcePaths ??= new Map([...this.record.latest()].map(({ source }) => [keyOf(source), source.path]));
    return this.sourcePaths.get(keyOf(stamp));
  }

  /** As if it had been made with this run's FLAGS. No option existed then, so it was made with none. */
  private adopted(output: Output, stamp: Stamp, found: Stats, mayAdopt: boolean): Entry | undefined {
    const path = under(this.mirror.from, output.source);
    if (output.kind === 'playlist') {
      if (checksumOf(under(this.mirror.to, output.path)) !== crc32(bytesOf(output.text!))) return undefined;
    } else if (!this.destination.keepsTime(stamp.mtime, found)) {
      const stats = statsOf(path);
      if (!stats || !isCurrentByTimes(stats, found, this.destination)) return undefined;
    }
    const [sample, audio] = mayAdopt ? [sampleOf(path), flacDigestOf(path)] : [0];
    if (sample === undefined) return undefined;
    const { format, flags } = recipeFor(this.mirror, output);
    return {
      run: this.record.run,
      // With its source's time, so that one that has another counts as edited.
      output: { path: output.path, size: found.size, mtime: stamp.mtime },
      source: { root: this.mirror.root, path: output.source, ...stamp, sample, audio },
      recipe: { format, flags },
      method: output.kind === 'track' && found.size === stamp.size ? 'copy' : undefined,
      ...inputsOf(this.mirror, { ...output, cover: undefined, fields: undefined }),
    };
  }
}
