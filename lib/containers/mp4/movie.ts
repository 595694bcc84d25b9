// What `moov` says of a file's sound tracks: their codecs, their samples, and which parts of them are to be played.

import { unsupported } from '../../base/errors';
import type { CodecId } from '../../stream/track';
import { bytesIn, within, type Region } from '../../tags/region';
import { boxesIn, fieldsOf, findBox, readUInt64, VERSION_BYTES, type Box } from './boxes';
import { chapterTrackIds, fieldAfterDates, handlerOf, trackId, tracksOf } from './chapters';
import { freeformValue } from './items';
import { SampleEntry } from './sample-entry';
import { SampleTable } from './sample-table';

/**
 * The most edits in a track, since each walks the table of samples anew. A film that was cut in QuickTime has dozens.
 */
const MAX_EDITS = 1000;

const MAX_DESCRIPTIONS = 1024;

const IS_ENABLED = 1;

/** A stretch of a track that is played, in the track's time scale. */
export interface Edit {
  readonly start: number;
  /** Infinity where it lasts to the end of the track's samples, whose own durations then give the exact length. */
  readonly duration: number;
}

export interface SoundTrack {
  readonly id: number;
  readonly codec: CodecId | undefined;
  readonly isDefault: boolean;
  readonly trak: Region;
  readonly entry: SampleEntry;
  readonly ticksPerSecond: number;
  readonly table: SampleTable;
  /** Some of its samples have another description than `entry`, as in recordings that an editor has joined. */
  readonly changesFormat: boolean;
}

function usedEntries(stsd: Region | undefined, table: SampleTable): Box[] {
  const entries: Box[] = [];
  for (const entry of stsd ? boxesIn(within(stsd, VERSION_BYTES + 4)) : []) {
    if (entries.push(entry) === MAX_DESCRIPTIONS) break;
  }
  const used = entries.length > 1 ? [...table.descriptionNumbers()].flatMap((number) => entries[number - 1] ?? []) : [];
  return used.length > 0 ? used : entries.slice(0, 1);
}

export function soundTracks(moov: Region): SoundTrack[] {
  return tracksOf(moov).flatMap((trak) => {
    const stbl = handlerOf(trak) === 'soun' ? findBox(trak, 'mdia', 'minf', 'stbl') : undefined;
    const table = new SampleTable(stbl);
    const [first, ...others] = usedEntries(findBox(stbl, 'stsd'), table);
    if (!first) return [];
    const entry = new SampleEntry(first);
    const isDefault = (fieldsOf(findBox(trak, 'tkhd'), VERSION_BYTES)[3]! & IS_ENABLED) !== 0;
    const ticksPerSecond = fieldAfterDates(findBox(trak, 'mdia', 'mdhd'));
    return {
      id: trackId(trak),
      codec: entry.codec,
      isDefault,
      trak,
      entry,
      ticksPerSecond,
      table,
      changesFormat: others.some(({ type, body }) => type !== first.type || !bytesIn(body).equals(bytesIn(first.body))),
    };
  });
}

/** The pictures of a book's chapters are a track of video too, but do not count. */
export function hasVideo(moov: Region): boolean {
  const tracks = tracksOf(moov);
  const ofChapters = new Set(tracks.flatMap(chapterTrackIds));
  return tracks.some((trak) => handlerOf(trak) === 'vide' && !ofChapters.has(trackId(trak)));
}

/** iTunes's hex numbers, of which the second to fourth are the delay, the padding and the length. */
function itunesEdit(moov: Region, { table }: SoundTrack): Edit | undefined {
  const numbers = freeformValue(moov, 'iTunSMPB')?.trim().split(/\s+/, 4) ?? [];
  const [, start = NaN, padding = NaN, duration = NaN] = numbers.map((hex) => parseInt(hex, 16));
  // A program that cuts or encodes anew may have copied the tag, which then no longer adds up to the track.
  const surplus = start + duration + padding - table.sampleCount * table.firstDuration;
  return duration > 0 && start >= 0 && Math.abs(surplus) <= table.firstDuration ? { start, duration } : undefined;
}

/** An entry of `elst` is a duration in the movie's time scale, a start in the track's, and a speed. */
function listedEdits(moov: Region, { trak, ticksPerSecond, table }: SoundTrack): Edit[] {
  const elst = findBox(trak, 'edts', 'elst');
  if (!elst) return [];
  const width = fieldsOf(elst, 1)[0] === 1 ? 8 : 4;
  const entryBytes = 2 * width + 4;
  const count = Math.min(fieldsOf(elst, 8).readUInt32BE(4), Math.floor((elst.length - 8) / entryBytes));
  if (count > MAX_EDITS) throw unsupported(`the edit list is over the limit of ${MAX_EDITS} entries`);
  const movieTick = ticksPerSecond / (fieldAfterDates(findBox(moov, 'mvhd')) || ticksPerSecond);
  // Writers round both the start and the length to the movie's time scale, which is often far coarser.
  const slack = Number.isInteger(1 / movieTick) ? 0 : 2 * movieTick;
  const total = table.duration;
  const edits: Edit[] = [];
  for (let index = 0; index < count; index++) {
    const entry = fieldsOf(within(elst, 8 + index * entryBytes), entryBytes);
    const read = (at: number): number => (width === 8 ? readUInt64(entry, at) : entry.readUInt32BE(at));
    // A negative start stands for a pause, and a speed of 0 for a still picture.
    if (entry[width]! >= 0x80 || (count > 1 && (read(0) === 0 || entry.readUInt32BE(2 * width) === 0))) continue;
    const last = edits.at(-1);
    const start =
      last && Math.abs(last.start + last.duration - read(width)) <= slack ? edits.pop()!.start : read(width);
    edits.push({ start, duration: read(width) - start + Math.round(read(0) * movieTick) });
  }
  const isOpen = ({ start, duration }: Edit): boolean => duration === 0 || start + duration >= total - slack;
  return edits.map((edit) => (isOpen(edit) ? { ...edit, duration: Infinity } : edit));
}

/** The stretches of a track that are played, of which there is at least one. */
export function editsOf(moov: Region, track: SoundTrack): Edit[] {
  const listed = listedEdits(moov, track);
  const itunes = listed.length <= 1 && itunesEdit(moov, track);
  if (itunes) return [itunes];
  if (listed.length === 0) return [{ start: 0, duration: Infinity }];
  // The list of a fragmented file is written before its length is known.
  return findBox(moov, 'mvex') ? [{ start: listed[0]!.start, duration: Infinity }] : listed;
}
