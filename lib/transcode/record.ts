// The record in DST of what each output was made from. Version 1.
//
// It is a folder of logs. A log is the line `audio9 transcode record 1`, and then one `Entry` a line, in JSON with
// paths as their own bytes. Each process appends to a log of its own, `LABEL.open`, so no write needs a lock, and a kill
// can only tear a last line, which readers pass over. A planner merges finished logs into one, `LABEL.log`.
//
// An entry is a claim about one state of an output, which it names by size and time. So entries need no order among
// logs, and one that was lost or outrun costs at most the redoing of its output.

import { closeSync, mkdirSync, openSync, readSync, rmSync, writeFileSync, type Stats } from 'node:fs';
import { crc32 } from 'node:zlib';
import { errorCode, ioError, unsupported } from '../base/errors';
import { writeThenRename } from '../io/replace';
import { bytesOf, shown, under, type RawPath } from '../library/raw-path';
import { syncToDisk, type Destination } from './destination';
import { namesIn, orUndefined, statsOf, type Stamp } from './files';
import type { Mirror, Output, Recipe } from './mirror';
import { isAbandoned, OWNER_LABEL, uniqueLabel } from './owner';

export const RECORD_FOLDER = '.audio9-record';

const VERSION = 1;
const HEADER = `audio9 transcode record ${VERSION}\n`;

/** How an output came from its source, if not by plain encoding. `recode` is an encoding that only `--recode` asks for. */
export type Method = 'copy' | 'recode';

export interface Entry {
  /** Greater in each run than in any that it could see. Clocks would not do, since machines differ. */
  readonly run: number;
  /** Written before the output takes its name. If no entry follows, the name may hold the old file or the new. */
  readonly pending?: true;
  /** `crc` is the CRC-32 of the whole file, which an adopted output lacks. */
  readonly output: { readonly path: RawPath; readonly size: number; readonly mtime: number; readonly crc?: number };
  readonly source: Stamp & {
    /** The real path of SRC. */
    readonly root: RawPath;
    readonly path: RawPath;
    /** As `sampleOf` gives it. */
    readonly sample: number;
    /** The CRC-32 of the whole file. Left out for an adopted output, for FLAC, and for a very large file. */
    readonly crc?: number;
    /** As `audioDigestOf` gives it. */
    readonly audio?: string;
  };
  readonly recipe: Recipe;
  readonly method?: Method;
  /** For a track of a disc image: its number, start and end. */
  readonly cut?: readonly number[];
  /** The source was searched for a cue sheet, and has none. */
  readonly hasNoSheet?: true;
  /** The CRC-32 of what else went into the output: the tags from a cue sheet, or a playlist's lines. */
  readonly text?: number;
  /** The size and time of the folder's cover. */
  readonly cover?: string;
}

/** What an entry notes of the things, other than the source, that go into an output. */
export function inputsOf(
  { from }: Mirror,
  { cut, fields, text, cover }: Output,
): Pick<Entry, 'cut' | 'text' | 'cover'> {
  const stats = cover === undefined ? undefined : statsOf(under(from, cover));
  const allText = (cut ?? fields) ? JSON.stringify(cut?.fields ?? fields) : text;
  return {
    cut: cut && [cut.number, cut.startSeconds, cut.endSeconds ?? []].flat(),
    text: allText === undefined ? undefined : crc32(allText),
    cover: stats && `${stats.size} ${Math.floor(stats.mtimeMs)}`,
  };
}

/** An output's path is one that `--sync` may remove, so it must not lead out of DST. */
const isPlainPath = (path: unknown): boolean => typeof path === 'string' && !/(^|\/)\.{0,2}(\/|$)/.test(path);

function parseEntry(line: string): Entry | undefined {
  if (!line.startsWith('{')) return undefined;
  const entry = orUndefined(() => JSON.parse(line) as Partial<Entry> | null);
  const isSound = isPlainPath(entry?.output?.path) && isPlainPath(entry?.source?.path) && entry?.recipe;
  return isSound && Number.isSafeInteger(entry.run) ? (entry as Entry) : undefined;
}

const linesOf = (entries: readonly Entry[]): string => entries.map((entry) => `${JSON.stringify(entry)}\n`).join('');

const cannotWrite = (folder: RawPath, error: unknown): Error => ioError(`cannot write to ${shown(folder)}`, error);

let ownLog = `${uniqueLabel()}.open`;

/** Adds to this process's log. A pending entry reaches the disk at once, or a power cut could leave its output looking edited. */
export function appendEntries(to: RawPath, entries: readonly Entry[]): void {
  const folder = under(to, RECORD_FOLDER);
  const path = under(folder, ownLog);
  try {
    const isNew = !statsOf(path);
    if (isNew) mkdirSync(bytesOf(folder), { recursive: true });
    const fd = openSync(bytesOf(path), 'a');
    try {
      writeFileSync(fd, (isNew ? HEADER : '') + linesOf(entries), 'latin1');
      if (entries.some(({ pending }) => pending)) syncToDisk(fd);
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    // Nothing may follow a torn line.
    ownLog = `${uniqueLabel()}.open`;
    throw cannotWrite(folder, error);
  }
}

const READ_BYTES = 256 * 1024;

/** Gives each whole line. False if the log has gone, as when another run has just merged it. */
function readLines(path: RawPath, use: (line: string) => void): boolean {
  let fd: number | undefined;
  try {
    fd = openSync(bytesOf(path), 'r');
    const buffer = Buffer.allocUnsafe(READ_BYTES);
    for (let rest = '', count; (count = readSync(fd, buffer)) > 0;) {
      const lines = (rest + buffer.toString('latin1', 0, count)).split('\n');
      // No entry is as long as one read.
      rest = lines.pop()!.slice(-READ_BYTES);
      lines.forEach(use);
    }
    return true;
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ESTALE') return false;
    throw ioError(`cannot read ${shown(path)}`, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** The later first. */
const byAge = (a: Entry, b: Entry): number => b.run - a.run || Number(!!a.pending) - Number(!!b.pending);

const PENDING_END = ',"pending":true}';

const ENTRIES_PER_WRITE = 1000;

export class MirrorRecord {
  /** The number for this run's entries. */
  run = 1;
  /** The logs that were read and that nothing will be added to. */
  readonly finishedLogs: RawPath[] = [];
  /** By the key of the output's path, the later first. */
  private readonly entries = new Map<string, Entry[]>();
  private readonly folder: RawPath;

  constructor(private readonly destination: Destination) {
    this.folder = under(destination.path, RECORD_FOLDER);
    const read = new Set<RawPath>();
    // What a merge takes away while we read is in a log that the next listing shows.
    for (let isWhole = false; !isWhole;) {
      isWhole = true;
      for (const name of namesIn(this.folder).filter((each) => /\.(log|open)$/.test(each) && !read.has(each))) {
        read.add(name);
        // Asked first, or its owner could add a last line and end between the reading and the asking.
        if (name.endsWith('.log') || isAbandoned(this.folder, name)) this.finishedLogs.push(name);
        if (!this.readLog(name)) isWhole = false;
      }
    }
  }

  /** The latest entry for each output. */
  *latest(): Generator<Entry> {
    for (const [entry] of this.entries.values()) yield entry!;
  }

  /**
   * The entry for the file that was `found` at an output's path, or if that was edited, the latest. Entries that it
   * supersedes are forgotten, and so are all for a file that has gone.
   */
  entryFor(path: RawPath, found: Stats | undefined): Entry | undefined {
    const key = this.destination.keyOf(path);
    const entries = this.entries.get(key);
    if (!found) this.entries.delete(key);
    if (!found || !entries) return undefined;
    if (entries.length === 1) return entries[0];
    const index = entries.findIndex(({ output }) => this.destination.isAsWritten(output, found));
    if (index >= 0) entries.length = index + 1;
    return entries[Math.max(0, index)];
  }

  /** In memory, until a merge. */
  replace(entry: Entry): void {
    this.entries.set(this.destination.keyOf(entry.output.path), [entry]);
  }

  private add(entry: Entry): void {
    const key = this.destination.keyOf(entry.output.path);
    const entries = this.entries.get(key);
    if (!entries) this.entries.set(key, [entry]);
    else {
      entries.push(entry);
      entries.sort(byAge);
    }
  }

  /** Writes all that is known as one log, and only then removes the finished logs that it came from. */
  async merge(): Promise<void> {
    const all = [...this.entries.keys()].sort().flatMap((key) => withoutRepeats(this.entries.get(key)!));
    try {
      mkdirSync(bytesOf(this.folder), { recursive: true });
      await writeThenRename(
        bytesOf(under(this.folder, `${uniqueLabel()}.log`)),
        (sink) => {
          sink.write(bytesOf(HEADER));
          for (let at = 0; at < all.length; at += ENTRIES_PER_WRITE) {
            sink.write(bytesOf(linesOf(all.slice(at, at + ENTRIES_PER_WRITE))));
          }
          return Promise.resolve();
        },
        syncToDisk,
        { label: OWNER_LABEL },
      );
    } catch (error) {
      throw cannotWrite(this.folder, error);
    }
    // One that cannot be removed only repeats what is known.
    for (const name of this.finishedLogs) orUndefined(() => rmSync(bytesOf(under(this.folder, name))));
  }

  private readLog(name: RawPath): boolean {
    let version: string | undefined;
    let root: RawPath | undefined;
    const addLine = (line: string): void => {
      const entry = parseEntry(line);
      if (!entry) return;
      // One string for SRC, and not one in each entry, saves megabytes.
      if (entry.source.root === root) Object.assign(entry.source, { root });
      else root = entry.source.root;
      this.add(entry);
      this.run = Math.max(this.run, entry.run + 1);
    };
    // Nearly every pending entry has its final one on the next line, and then need not be parsed.
    let held = '';
    const exists = readLines(under(this.folder, name), (line) => {
      // A power cut can leave a log empty, or full of zeros.
      version ??= /^audio9 transcode record (\d+)\r?$/.exec(line)?.[1] ?? 'none';
      if (version === 'none') return;
      if (Number(version) !== VERSION) {
        throw unsupported(
          `${shown(this.folder)} is a record of version ${version}; use the later audio9 that wrote it`,
        );
      }
      if (!held.endsWith(PENDING_END) || held.slice(0, -PENDING_END.length) !== line.slice(0, -1)) addLine(held);
      held = line;
    });
    addLine(held);
    return exists;
  }
}

/** Keeps the latest entry for each state of an output. */
const withoutRepeats = (entries: readonly Entry[]): Entry[] =>
  entries.filter(
    ({ output }, index) =>
      index === entries.findIndex((other) => other.output.size === output.size && other.output.mtime === output.mtime),
  );
