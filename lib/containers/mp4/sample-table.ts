// A track's `stbl`: where each of its samples lies, and how long it lasts. For MP4, a "sample" is a packet.
// The tables are read a page at a time, since those of a long book run to megabytes.

import { within, type Region } from '../../tags/region';
import { fieldsOf, findBox } from './boxes';

/** Steps through samples. Its fields describe the one that `next` came to. */
export interface SampleCursor {
  /** False at the end. */
  next(): boolean;
  /** From the start of the file. */
  readonly offset: number;
  readonly sizeInBytes: number;
  /** In the track's time scale. */
  readonly duration: number;
  readonly isLast: boolean;
}

const PAGE_ENTRIES = 4096;

/** A count, and as many entries of one size as the box really holds. */
class Table {
  readonly length: number;
  private readonly entries: Region;
  private page: Buffer = Buffer.alloc(0);
  private pageIndex = -1;

  constructor(
    body: Region | undefined,
    countAt: number,
    private readonly entryBytes: number,
  ) {
    this.entries = within(body ?? this.page, countAt + 4);
    const stated = fieldsOf(body, countAt + 4).readUInt32BE(countAt);
    this.length = Math.min(stated, Math.floor(this.entries.length / entryBytes));
  }

  /** The big-endian number at byte `at` of an entry. */
  read(index: number, at = 0, bytes = 4): number {
    const pageIndex = Math.floor(index / PAGE_ENTRIES);
    if (pageIndex !== this.pageIndex) {
      const pageBytes = PAGE_ENTRIES * this.entryBytes;
      this.page = this.entries.subarray(pageIndex * pageBytes, (pageIndex + 1) * pageBytes);
      this.pageIndex = pageIndex;
    }
    return this.page.readUIntBE((index % PAGE_ENTRIES) * this.entryBytes + at, bytes);
  }
}

export interface Chunk {
  readonly offset: number;
  readonly samples: number;
}

export class SampleTable {
  /** As stated. A damaged table may place fewer. */
  readonly sampleCount: number;
  /** The size of every sample, or 0 where each has its own. */
  readonly fixedSize: number;
  private readonly sizes: Table;
  private readonly sizeBytes: number;
  private readonly offsets: Table;
  private readonly offsetsAreWide: boolean;
  /** Runs of chunks with the same number of samples: the first chunk, from 1, that number, and their description's. */
  private readonly chunkRuns: Table;
  /** Runs of samples that last the same: their count, and the duration of each. */
  private readonly timeRuns: Table;

  constructor(stbl: Region | undefined) {
    const plain = findBox(stbl, 'stsz');
    const sizes = plain ?? findBox(stbl, 'stz2');
    const fields = fieldsOf(sizes, 12);
    this.fixedSize = plain ? fields.readUInt32BE(4) : 0;
    this.sampleCount = fields.readUInt32BE(8);
    this.sizeBytes = plain ? 4 : fields[7] === 8 ? 1 : 2;
    this.sizes = new Table(sizes, 8, this.sizeBytes);
    const wide = findBox(stbl, 'co64');
    this.offsetsAreWide = wide !== undefined;
    this.offsets = new Table(wide ?? findBox(stbl, 'stco'), 4, wide ? 8 : 4);
    this.chunkRuns = new Table(findBox(stbl, 'stsc'), 4, 12);
    this.timeRuns = new Table(findBox(stbl, 'stts'), 4, 8);
  }

  /** The length of all the samples, in the track's time scale. */
  get duration(): number {
    const { timeRuns } = this;
    let sum = 0;
    for (let run = 0; run < timeRuns.length; run++) sum += timeRuns.read(run) * timeRuns.read(run, 4);
    return sum;
  }

  /** The length of the first sample. */
  get firstDuration(): number {
    return this.timeRuns.length > 0 ? this.timeRuns.read(0, 4) : 0;
  }

  /** The entries of `stsd` that the samples use, each by its number from 1. */
  descriptionNumbers(): Set<number> {
    const numbers = new Set<number>();
    for (let run = 0; run < this.chunkRuns.length; run++) numbers.add(this.chunkRuns.read(run, 8));
    return numbers;
  }

  /** Each is a stretch of the file in which samples follow one another. */
  *chunks(): Generator<Chunk, void> {
    const { offsets, chunkRuns } = this;
    let left = this.sampleCount;
    for (let index = 0, run = 0, perChunk = 0; index < offsets.length && left > 0; index++) {
      while (run < chunkRuns.length && chunkRuns.read(run) <= index + 1) perChunk = chunkRuns.read(run++, 4);
      const samples = Math.min(perChunk, left);
      left -= samples;
      if (samples > 0) yield { offset: this.offsetsAreWide ? offsets.read(index, 2, 6) : offsets.read(index), samples };
    }
  }

  samples(): SampleCursor {
    const { sizes, sizeBytes, fixedSize, timeRuns, sampleCount } = this;
    const chunks = this.chunks();
    let [index, leftInChunk, run, leftInRun] = [0, 0, 0, 0];
    const cursor = {
      offset: 0,
      sizeInBytes: 0,
      duration: 0,
      isLast: false,
      next(): boolean {
        if (fixedSize === 0 && index >= sizes.length) return false;
        cursor.offset += cursor.sizeInBytes;
        if (leftInChunk === 0) {
          const chunk = chunks.next().value;
          if (!chunk) return false;
          cursor.offset = chunk.offset;
          leftInChunk = chunk.samples;
        }
        for (; leftInRun <= 0 && run < timeRuns.length; run++) {
          leftInRun = timeRuns.read(run);
          cursor.duration = timeRuns.read(run, 4);
        }
        cursor.sizeInBytes = fixedSize || sizes.read(index, 0, sizeBytes);
        cursor.isLast = ++index === sampleCount;
        leftInChunk--;
        leftInRun--;
        return true;
      },
    };
    return cursor;
  }
}
