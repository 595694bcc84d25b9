// Tags by the names that MPD gives them, which filters and moods use too.

import { fieldValues, type Track } from './track';

export interface TagType {
  readonly name: string;
  /** The Vorbis comment that holds it. */
  readonly field: string;
  /** The types to take, in order, for a track that lacks this one. */
  readonly fallbacks: readonly string[];
}

const FIELDS: Readonly<Record<string, string>> = { Track: 'TRACKNUMBER', Disc: 'DISCNUMBER', Movement: 'MOVEMENTNAME' };

const FALLBACKS: Readonly<Record<string, readonly string[]>> = {
  ArtistSort: ['Artist'],
  AlbumSort: ['Album'],
  AlbumArtist: ['Artist'],
  AlbumArtistSort: ['AlbumArtist', 'ArtistSort', 'Artist'],
  ComposerSort: ['Composer'],
};

const typeCalled = (name: string): TagType => ({
  name,
  field: FIELDS[name] ?? name.toUpperCase(),
  fallbacks: FALLBACKS[name] ?? [],
});

/** Those that mpd sends unless it is set up otherwise, in its order. */
export const TAG_TYPES = [
  ...'Artist ArtistSort Album AlbumSort AlbumArtist AlbumArtistSort Title Track Name Genre Date'.split(' '),
  ...'OriginalDate Composer ComposerSort Performer Conductor Work Movement MovementNumber Ensemble'.split(' '),
  ...'Location Grouping Disc Label'.split(' '),
  ...'ARTIST ALBUM ALBUMARTIST TRACK RELEASETRACK WORK'.split(' ').map((of) => `MUSICBRAINZ_${of}ID`),
].map(typeCalled);

const BY_FIELD = new Map(TAG_TYPES.map((type) => [type.field, type]));
const BY_NAME = new Map([...TAG_TYPES, typeCalled('Comment')].map((type) => [type.name.toLowerCase(), type]));

export const findTagType = (name: string): TagType | undefined => BY_NAME.get(name.toLowerCase());

/** A track or disc number loses its leading zeros and its total. */
const tidied = ({ name }: TagType, value: string): string =>
  name === 'Track' || name === 'Disc' ? (/^\s*0*(\d+)/.exec(value)?.[1] ?? value) : value;

export function tagValues(track: Track, type: TagType): string[] {
  const values = fieldValues(track, type.field);
  if (values.length > 0) return values.map((value) => tidied(type, value));
  for (const name of type.fallbacks) {
    const others = fieldValues(track, findTagType(name)!.field);
    if (others.length > 0) return others;
  }
  return values;
}

/** In the order of the file. */
export function typedTags({ tags }: Track): (readonly [TagType, string])[] {
  const typed: (readonly [TagType, string])[] = [];
  // Splitting would be plainer, but this runs for each track of each reply.
  for (let at = 0, end; at < tags.length; at = end) {
    const equals = tags.indexOf('=', at);
    end = tags.indexOf('\n', equals);
    if (end < 0) end = tags.length;
    const type = BY_FIELD.get(tags.slice(at + 1, equals));
    if (type) typed.push([type, tidied(type, tags.slice(equals + 1, end))]);
  }
  return typed;
}
