// Takes a track of chapters out of `moov`, or puts one in. Each function takes the body of that box, and gives a new one.

import { bytesIn, type Region } from '../../tags/region';
import type { Chapter } from '../../tags/tags';
import { box, findBox, uint32s } from './boxes';
import { chapterTrackBox, chapterTrackIds, fieldAfterDates, handlerOf, trackId, tracksOf } from './chapters';
import { childrenOf } from './items';
import { copyOf, rebuilt } from './rebuild';

/** The `trak` with these references to tracks of chapters in place of its old ones. */
function referringTo(trak: Region, ids: readonly number[]): Buffer {
  const others = childrenOf(findBox(trak, 'tref')).filter(({ type }) => type !== 'chap');
  const references = [...others.map(copyOf), ...(ids.length > 0 ? [box('chap', uint32s(...ids))] : [])];
  const tref = references.length > 0 ? [box('tref', Buffer.concat(references))] : [];
  return box(
    'trak',
    rebuilt(trak, ({ type }) => (type === 'tref' ? [] : undefined), tref),
  );
}

/** The old samples stay in the file, unused. In a file of fragments so do the tracks, which the fragments may name. */
export function withoutChapterTracks(moov: Region, keepsPictures: boolean): Buffer {
  const pictures = new Set(
    keepsPictures
      ? tracksOf(moov)
          .filter((trak) => handlerOf(trak) === 'vide')
          .map(trackId)
      : [],
  );
  const ids = new Set(findBox(moov, 'mvex') ? [] : tracksOf(moov).flatMap(chapterTrackIds));
  return rebuilt(moov, ({ type, body }) => {
    if (type !== 'trak') return undefined;
    if (ids.has(trackId(body)) && !pictures.has(trackId(body)) && handlerOf(body) !== 'soun') return [];
    const old = chapterTrackIds(body);
    return old.length > 0
      ? [
          referringTo(
            body,
            old.filter((id) => pictures.has(id)),
          ),
        ]
      : undefined;
  });
}

/** `offset` is where in the file `chapterSamples` will lie. It does not change the size of the result. */
export function withChapterTrack(
  moov: Region,
  chapters: readonly Chapter[],
  offset: number,
  durationSeconds?: number,
): Buffer {
  const id = (tracksOf(moov).reduce((most, trak) => Math.max(most, trackId(trak)), 0) % 0xfffffffe) + 1;
  const movieTicksPerSecond = fieldAfterDates(findBox(moov, 'mvhd'));
  const track = chapterTrackBox(chapters, { id, offset, movieTicksPerSecond, durationSeconds });
  const ofChapters = new Set(tracksOf(moov).flatMap(chapterTrackIds));
  const last = childrenOf(moov).findLast(({ type }) => type === 'trak');
  return rebuilt(moov, (child) => {
    const { type, body } = child;
    // `mvhd` ends with the next free id.
    if (type === 'mvhd') return [box(type, bytesIn(body).subarray(0, -4), uint32s(id + 1))];
    if (type !== 'trak') return undefined;
    const isMain = /^(soun|vide)$/.test(handlerOf(body)) && !ofChapters.has(trackId(body));
    const own = isMain ? referringTo(body, [id, ...chapterTrackIds(body)]) : copyOf(child);
    return child.offset === last!.offset ? [own, track] : [own];
  });
}
