// A fragmented file describes its samples as it goes, in a `moof` before each `mdat`. That has a `traf` for each track,
// with a header (`tfhd`), a time (`tfdt`) and runs of samples (`trun`). Flags say which fields each of them has.

import { unsupported } from '../../base/errors';
import type { Region } from '../../tags/region';
import { boxesIn, fieldsOf, findBox, readUInt64 } from './boxes';
import type { SampleCursor } from './sample-table';

export const HEADER_FLAG = { base: 1, description: 2, duration: 8, size: 0x10, isFromMoof: 0x20000 } as const;
export const RUN_FLAG = {
  offset: 1,
  firstFlags: 4,
  duration: 0x100,
  size: 0x200,
  flags: 0x400,
  composition: 0x800,
} as const;

/** The most samples in one `moof`, which is nearly a day of AAC. */
const MAX_SAMPLES = 2 ** 22;

interface Defaults {
  readonly duration: number;
  readonly sizeInBytes: number;
}

interface Sample extends Defaults {
  readonly offset: number;
}

export interface Fragment {
  /** The time of its first sample, in the track's time scale, if it is stated. */
  readonly time: number | undefined;
  readonly samples: readonly Sample[];
}

/** What `trex` says of each track's samples, by the track's id. */
export function fragmentDefaults(mvex: Region): Map<number, Defaults> {
  const defaults = new Map<number, Defaults>();
  for (const { type, body } of boxesIn(mvex)) {
    const fields = fieldsOf(body, 20);
    if (type !== 'trex') continue;
    defaults.set(fields.readUInt32BE(4), { duration: fields.readUInt32BE(12), sizeInBytes: fields.readUInt32BE(16) });
  }
  return defaults;
}

/** Reads the optional words of a box in turn. A word that the box is too short for is 0. */
class FlaggedFields {
  readonly flags: number;
  private at = 4;

  constructor(private readonly bytes: Buffer) {
    this.flags = fieldsOf(bytes, 4).readUIntBE(1, 3);
  }

  next(): number {
    return (this.at += 4) <= this.bytes.length ? this.bytes.readUInt32BE(this.at - 4) : 0;
  }

  optional(flag: number): number | undefined {
    return this.flags & flag ? this.next() : undefined;
  }
}

const flagged = (body: Region | undefined): FlaggedFields =>
  new FlaggedFields(body?.subarray(0, body.length) ?? Buffer.alloc(0));

function timeOf(traf: Region): number | undefined {
  const tfdt = findBox(traf, 'tfdt');
  const fields = fieldsOf(tfdt, 12);
  return tfdt && (fields[0] === 1 ? readUInt64(fields, 4) : fields.readUInt32BE(4));
}

/** One track's part of a `moof` that lies at `moofOffset`. Every track is walked, as each may begin where the last ends. */
export function parseFragment(moof: Region, moofOffset: number, id: number, defaults: Map<number, Defaults>): Fragment {
  const samples: Sample[] = [];
  let time: number | undefined;
  let [offset, walked] = [moofOffset, 0];
  for (const { type, body: traf } of boxesIn(moof)) {
    if (type !== 'traf') continue;
    const header = flagged(findBox(traf, 'tfhd'));
    const track = header.next();
    if (header.flags & HEADER_FLAG.base) offset = header.next() * 2 ** 32 + header.next();
    else if (header.flags & HEADER_FLAG.isFromMoof) offset = moofOffset;
    const base = offset;
    header.optional(HEADER_FLAG.description);
    const usualDuration = header.optional(HEADER_FLAG.duration) ?? defaults.get(track)?.duration ?? 0;
    const usualSize = header.optional(HEADER_FLAG.size) ?? defaults.get(track)?.sizeInBytes ?? 0;
    if (track === id) time ??= timeOf(traf);
    for (const run of boxesIn(traf)) {
      if (run.type !== 'trun') continue;
      const fields = flagged(run.body);
      const count = fields.next();
      if ((walked += count) > MAX_SAMPLES) throw unsupported(`a fragment is over the limit of ${MAX_SAMPLES} packets`);
      if (fields.flags & RUN_FLAG.offset) offset = base + (fields.next() | 0);
      fields.optional(RUN_FLAG.firstFlags);
      for (let index = 0; index < count; index++) {
        const duration = fields.optional(RUN_FLAG.duration) ?? usualDuration;
        const sizeInBytes = fields.optional(RUN_FLAG.size) ?? usualSize;
        fields.optional(RUN_FLAG.flags);
        fields.optional(RUN_FLAG.composition);
        if (track === id && sizeInBytes > 0) samples.push({ offset, sizeInBytes, duration });
        offset += sizeInBytes;
      }
    }
  }
  return { time, samples };
}

export function fragmentCursor({ samples }: Fragment): SampleCursor {
  let index = 0;
  const cursor = {
    offset: 0,
    sizeInBytes: 0,
    duration: 0,
    isLast: false,
    next(): boolean {
      Object.assign(cursor, samples[index++]);
      cursor.isLast = index === samples.length;
      return index <= samples.length;
    },
  };
  return cursor;
}
