// The arguments that choose tracks, which MPD's searches share: a filter, and then `sort`, `window` and the like.

import { allOf, pairFilter, parseFilter, type Dialect, type Filter } from '../music/filter';
import { findTagType, tagValues } from '../music/tag-types';
import type { Track } from '../music/track';
import { invalid, missing } from '../state/refusal';
import type { Client } from './client';
import { range } from './words';

/** Takes `NAME VALUE` off the end of the words, if it is there, and gives the value. */
export function takeOption(words: string[], name: string): string | undefined {
  return words.at(-2) === name ? words.splice(-2)[1] : undefined;
}

/** The words are expressions, or pairs of a type and a value. */
export function filterOf(words: readonly string[], dialect: Dialect): Filter {
  const filters: Filter[] = [];
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined || filters.length === 0; word = rest.shift()) {
    if (word?.startsWith('(')) filters.push(parseFilter(word, dialect));
    else if (word === undefined || rest.length === 0) throw invalid('Incorrect number of filter arguments');
    else filters.push(pairFilter(word, rest.shift()!, dialect));
  }
  return allOf(filters);
}

/** A filter for the catalogue, in which a `base` must exist. */
export function catalogueFilter({ jukebox: { catalogue } }: Client, words: string[], ignoresCase: boolean): Filter {
  const bases: string[] = [];
  const filter = filterOf(words, { ignoresCase, onBase: (folder) => bases.push(folder) });
  if (!bases.every((path) => catalogue.folder(path) ?? catalogue.tracks.has(path))) throw missing('No such directory');
  return filter;
}

function sorter(text: string): (tracks: Track[]) => Track[] {
  const [sign, name] = text.startsWith('-') ? [-1, text.slice(1)] : [1, text];
  const type = findTagType(name);
  if (!type && name.toLowerCase() !== 'last-modified') throw invalid('Unknown sort tag');

  function keyOf(track: Track): string | number {
    if (!type) return Math.floor(track.modifiedAt / 1000);
    const [value = ''] = tagValues(track, type);
    return type.name === 'Track' || type.name === 'Disc' ? parseInt(value) || 0 : value;
  }

  return (tracks) =>
    tracks
      .map((track) => ({ track, key: keyOf(track) }))
      .sort((a, b) => sign * (Number(a.key > b.key) - Number(a.key < b.key)))
      .map(({ track }) => track);
}

/** For `FILTER [sort TYPE] [window START:END]`. */
export async function selectTracks(client: Client, words: string[], ignoresCase: boolean): Promise<Track[]> {
  const { start, end } = range(takeOption(words, 'window'));
  const order = takeOption(words, 'sort');
  const sort = order === undefined ? undefined : sorter(order);
  const tracks = await client.jukebox.catalogue.select(catalogueFilter(client, words, ignoresCase));
  return (sort?.(tracks) ?? tracks).slice(start, end);
}
