// ID3v1: "TAG", then fields of fixed size in Latin-1. If the comment leaves room, its last byte is the track's number.

import { isStale, type TagEdit } from './edit';
import { GENRES } from './genres';
import { valuesOf, type Field } from './tags';
import { legacyText, untilNul } from './text';

// prettier-ignore
const TEXTS = [
  ['TITLE', 3, 33], ['ARTIST', 33, 63], ['ALBUM', 63, 93], ['DATE', 93, 97], ['COMMENT', 97, 127],
] as const;

const TRACK_OFFSET = 126;
const GENRE_OFFSET = 127;
const NO_GENRE = 255;

const trackOf = (tag: Buffer): number => (tag[TRACK_OFFSET - 1] === 0 ? tag[TRACK_OFFSET]! : 0);

/** Some values may be empty. */
export function parseId3v1(tag: Buffer, tagEncoding?: string): Field[] {
  return [
    ...TEXTS.map(([name, from, to]): Field => [name, legacyText(untilNul(tag.subarray(from, to)), tagEncoding).trim()]),
    ['TRACKNUMBER', String(trackOf(tag) || '')],
    ['GENRE', GENRES[tag[GENRE_OFFSET]!] ?? ''],
  ];
}

/** Keeps the tag in step with the file's main one, as far as it can hold the new values. */
export function editedId3v1(old: Buffer, edit: TagEdit): Buffer {
  const tag = Buffer.from(old);
  const valueOf = (name: string): string => valuesOf(edit.tags.fields, name).join('/');
  for (const [name, from, to] of TEXTS.filter(([name]) => isStale(edit, name))) {
    tag.fill(0, from, to).write(valueOf(name).replace(/[^ -~\xa0-\xff]/gu, '?'), from, to - from, 'latin1');
  }
  const track = isStale(edit, 'TRACKNUMBER') ? parseInt(valueOf('TRACKNUMBER')) : trackOf(old);
  if (track > 0 && track < 256) tag.set([0, track], TRACK_OFFSET - 1);
  else if (trackOf(tag) > 0) tag[TRACK_OFFSET] = 0;
  if (isStale(edit, 'GENRE')) {
    const index = GENRES.findIndex((genre) => genre.toLowerCase() === valueOf('GENRE').toLowerCase());
    tag[GENRE_OFFSET] = index < 0 ? NO_GENRE : index;
  }
  return tag;
}
