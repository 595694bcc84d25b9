// MP4 has chapters in two forms: Nero's list, `udta/chpl`, and QuickTime's track of titles, which the audio's track names
// in `tref/chap`. Apple's players know only the track.

import { checkHeldSize } from '../../base/limits';
import { endOf, inOrder } from '../../tags/chapters';
import { bytesIn, within, type Region } from '../../tags/region';
import { checkItemCount, type Chapter } from '../../tags/tags';
import {
  box,
  fieldsOf,
  findBox,
  fullBox,
  IDENTITY_MATRIX,
  NO_LANGUAGE,
  readUInt64,
  tableBox,
  uint32s,
  uint64,
} from './boxes';
import { childrenOf, markedText } from './items';
import { SampleTable } from './sample-table';

const LIST_TICKS_PER_SECOND = 10_000_000;
/** The list has one byte for its count, and one for the length of each title. */
const LIST_LIMIT = 255;

/** The time scale of the tracks that we write. */
const TRACK_TICKS_PER_SECOND = 1000;
const EMPTY_EDIT = 0xffffffff;

/** As much of a title as fits, in whole characters. */
function titleBytes(title: string, limit: number): Buffer {
  const bytes = Buffer.alloc(Math.min(limit, Buffer.byteLength(title)));
  return bytes.subarray(0, bytes.write(title));
}

/** A version, four more bytes from version 1 on, a count, and then each start and title. */
export function listedChapters(moov: Region, tagEncoding?: string): Chapter[] {
  const list = findBox(moov, 'udta', 'chpl');
  if (!list) return [];
  const chapters: Chapter[] = [];
  let at = fieldsOf(list, 1)[0] ? 9 : 5;
  for (let left = fieldsOf(list, at)[at - 1]!; left > 0 && at + 9 <= list.length; left--) {
    const head = list.subarray(at, at + 9);
    const title = markedText(list.subarray(at + 9, (at += 9 + head[8]!)), tagEncoding);
    chapters.push({ startSeconds: readUInt64(head, 0) / LIST_TICKS_PER_SECOND, title });
  }
  return inOrder(chapters);
}

export const fitsChapterList = (chapters: readonly Chapter[]): boolean =>
  chapters.length <= LIST_LIMIT && chapters.every(({ title }) => Buffer.byteLength(title) <= LIST_LIMIT);

/** No box at all for no chapters. */
export function chapterListBoxes(chapters: readonly Chapter[]): Buffer[] {
  const entries = chapters.slice(0, LIST_LIMIT).map(({ startSeconds, title }) => {
    const text = titleBytes(title, LIST_LIMIT);
    const ticks = Math.min(Number.MAX_SAFE_INTEGER, Math.round(startSeconds * LIST_TICKS_PER_SECOND));
    return Buffer.concat([uint64(ticks), Buffer.of(text.length), text]);
  });
  return entries.length > 0 ? [fullBox('chpl', 1, 0, uint32s(0), Buffer.of(entries.length), ...entries)] : [];
}

/** The field after the two dates of `mvhd`, `mdhd` or `tkhd`: a time scale, or a track's id. */
export function fieldAfterDates(header: Region | undefined): number {
  const fields = fieldsOf(header, 24);
  return fields.readUInt32BE(fields[0] === 1 ? 20 : 12);
}

export const trackId = (trak: Region): number => fieldAfterDates(findBox(trak, 'tkhd'));

export const handlerOf = (trak: Region): string => fieldsOf(findBox(trak, 'mdia', 'hdlr'), 12).toString('latin1', 8);

export const tracksOf = (moov: Region): Region[] =>
  childrenOf(moov).flatMap(({ type, body }) => (type === 'trak' ? body : []));

/** The ids of the tracks that hold a track's chapters: their titles, and perhaps their links and pictures. */
export function chapterTrackIds(trak: Region): number[] {
  const ids = findBox(trak, 'tref', 'chap')?.subarray(0, 1024) ?? Buffer.alloc(0);
  return Array.from({ length: ids.length >> 2 }, (_, index) => ids.readUInt32BE(4 * index));
}

/** How long the track waits before its first sample, which an edit list says with an empty edit. */
function delaySeconds(moov: Region, trak: Region): number {
  const edits = fieldsOf(findBox(trak, 'edts', 'elst'), 24);
  const isWide = edits[0] === 1;
  if (edits.readUInt32BE(isWide ? 16 : 12) !== EMPTY_EDIT) return 0;
  return (isWide ? readUInt64(edits, 8) : edits.readUInt32BE(8)) / (fieldAfterDates(findBox(moov, 'mvhd')) || 1);
}

/** Each sample is a title, after its length in two bytes. `file` begins at the first box. */
export function trackChapters(file: Region, moov: Region, tagEncoding?: string): Chapter[] {
  const tracks = tracksOf(moov);
  const ids = new Set(tracks.flatMap(chapterTrackIds));
  const trak = tracks.find((each) => ids.has(trackId(each)) && /^(text|sbtl)$/.test(handlerOf(each)));
  const ticksPerSecond = fieldAfterDates(findBox(trak, 'mdia', 'mdhd'));
  if (!trak || ticksPerSecond === 0) return [];
  const delay = delaySeconds(moov, trak);
  const chapters: Chapter[] = [];
  const sample = new SampleTable(findBox(trak, 'mdia', 'minf', 'stbl')).samples();
  for (let [ticks, heldBytes] = [0, 0]; sample.next(); ticks += sample.duration) {
    const bytes = within(file, sample.offset, sample.offset + sample.sizeInBytes);
    const text = bytesIn(within(bytes, 2, 2 + fieldsOf(bytes, 2).readUInt16BE()));
    checkHeldSize('a track of chapters', (heldBytes += text.length));
    const startSeconds = Number((delay + ticks / ticksPerSecond).toFixed(9));
    checkItemCount('a track of chapters', chapters.push({ startSeconds, title: markedText(text, tagEncoding) }));
  }
  return chapters;
}

/** The samples of a track of chapters. `encd` tells QuickTime that a title is in UTF-8. */
export const chapterSamples = (chapters: readonly Chapter[]): Buffer[] =>
  chapters.map(({ title }) => {
    const text = titleBytes(title, 0xffff);
    return Buffer.concat([uint32s(text.length).subarray(2), text, box('encd', uint32s(0x100))]);
  });

export interface ChapterTrackPlace {
  readonly id: number;
  /** Where in the file its samples lie, one after another. */
  readonly offset: number;
  readonly movieTicksPerSecond: number;
  readonly durationSeconds?: number;
}

/** Says that the track is in the movie but not enabled, so that no player shows it as subtitles. */
const TRACK_FLAGS = 2;

/** The `trak` for `chapterSamples`. A chapter in it lasts until the next, and at least one tick. */
export function chapterTrackBox(chapters: readonly Chapter[], place: ChapterTrackPlace): Buffer {
  const ticksAt = (seconds: number): number => Math.round(seconds * TRACK_TICKS_PER_SECOND);
  const first = ticksAt(chapters[0]!.startSeconds);
  let end = first;
  const durations = chapters.map(({ startSeconds }, index) => {
    const next = chapters[index + 1]?.startSeconds ?? place.durationSeconds ?? endOf(chapters, index) ?? startSeconds;
    const duration = Math.min(2 ** 31 - 1, Math.max(1, ticksAt(next) - end));
    end += duration;
    return duration;
  });
  const movieTicks = (ticks: number): Buffer =>
    uint64(Math.round((ticks * place.movieTicksPerSecond) / TRACK_TICKS_PER_SECOND));
  const edit = (ticks: number, mediaTime: number): Buffer =>
    Buffer.concat([movieTicks(ticks), uint32s(mediaTime, mediaTime, 0x10000)]);
  const edits = [...(first > 0 ? [edit(first, EMPTY_EDIT)] : []), edit(end - first, 0)];
  // QuickTime's description of text: a reference to the data, flags, and a style of all zeros.
  const description = box('text', uint32s(0, 1, 1), Buffer.alloc(40));
  const stbl = box(
    'stbl',
    tableBox('stsd', [description]),
    tableBox(
      'stts',
      durations.map((duration) => uint32s(1, duration)),
    ),
    tableBox('stsc', [uint32s(1, chapters.length, 1)]),
    tableBox(
      'stsz',
      chapterSamples(chapters).map(({ length }) => uint32s(length)),
      0,
    ),
    tableBox('co64', [uint64(place.offset)]),
  );
  const gmhd = box('gmhd', fullBox('gmin', 0, 0, uint32s(0x408000, 0x80008000, 0)), box('text', IDENTITY_MATRIX));
  const dates = Buffer.alloc(16);
  return box(
    'trak',
    fullBox(
      'tkhd',
      1,
      TRACK_FLAGS,
      dates,
      uint32s(place.id, 0),
      movieTicks(end),
      Buffer.alloc(16),
      IDENTITY_MATRIX,
      uint32s(0, 0),
    ),
    box('edts', fullBox('elst', 1, 0, uint32s(edits.length), ...edits)),
    box(
      'mdia',
      fullBox('mdhd', 1, 0, dates, uint32s(TRACK_TICKS_PER_SECOND), uint64(end - first), uint32s(NO_LANGUAGE << 16)),
      fullBox('hdlr', 0, 0, uint32s(0), Buffer.from('text'), Buffer.alloc(13)),
      box('minf', gmhd, box('dinf', tableBox('dref', [fullBox('url ', 0, 1)])), stbl),
    ),
  );
}
