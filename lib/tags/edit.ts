// A change to the tags of a file. It names what differs, so that everything else can keep its bytes.

import { isDeepStrictEqual } from 'node:util';
import type { ByteSource } from '../io/source';
import { isChapterField } from './chapters';
import type { Span } from './extent';
import { describesEncoding, groupedByName, usualName, type Field, type ReadTagsOptions, type Tags } from './tags';

export interface RetagOptions extends Omit<ReadTagsOptions, 'skipPictures'> {
  /** The version of ID3v2 to write. By default a tag keeps its own, and a new one is 2.4. */
  readonly id3Version?: 3 | 4;
  readonly signal?: AbortSignal;
}

export interface TagEdit extends RetagOptions {
  /** All the tags that the file is to have. */
  readonly tags: Tags;
  /** The fields that are to be written anew or dropped, by their usual names. */
  readonly changedNames: ReadonlySet<string>;
  readonly changesPictures: boolean;
  readonly changesChapters: boolean;
  readonly changesCueSheet: boolean;
  /** Given if it is needed to end the last chapter. */
  readonly durationSeconds?: number;
}

/** The bytes that take the place of a span of the file. They may be made as they are written. */
export interface Splice extends Span {
  readonly parts: Iterable<Uint8Array>;
}

/** The exports of a container's `retag.ts`. */
export interface Retagger {
  /** Its main tag is ID3v2, so that `id3Version` has a meaning. */
  readonly writesId3?: boolean;
  /** The source is a file, and stands at the container's first byte. No two splices overlap. */
  readonly retag: (source: ByteSource, edit: TagEdit) => Splice[] | Promise<Splice[]>;
}

const usualGroups = (fields: readonly Field[]): Map<string, string[]> =>
  groupedByName(fields.map(([name, value]) => [usualName(name), value]));

export function editBetween(old: Tags, tags: Tags): TagEdit {
  const [before, after] = [usualGroups(old.fields), usualGroups(tags.fields)];
  const names = [...before.keys(), ...after.keys()];
  return {
    tags,
    changedNames: new Set(names.filter((name) => !isDeepStrictEqual(before.get(name), after.get(name)))),
    changesPictures: !isDeepStrictEqual(old.pictures, tags.pictures),
    changesChapters: !isDeepStrictEqual(old.chapters ?? [], tags.chapters ?? []),
    changesCueSheet: !isDeepStrictEqual(old.cueSheet, tags.cueSheet),
  };
}

/** Writes all the tags anew, as an encoder would, but leaves the fields that describe the file's own encoding. */
export function replacingEdit(old: Tags, tags: Tags): TagEdit {
  const names = [...old.fields.filter(([name]) => !describesEncoding(name)), ...tags.fields].map(([name]) => name);
  const changedNames = new Set(names.map(usualName));
  return { tags, changedNames, changesPictures: true, changesChapters: true, changesCueSheet: true };
}

export const changesAnything = (edit: TagEdit): boolean =>
  edit.changedNames.size > 0 || edit.changesPictures || edit.changesChapters || edit.changesCueSheet;

/** Whether a stored field must go. */
export const isStale = (edit: TagEdit, name: string): boolean =>
  edit.changedNames.has(usualName(name)) || (edit.changesChapters && isChapterField(name));

/**
 * The edit as the file's main tag must make it, given the names that it holds. It takes in the fields of lesser tags,
 * since most players read one tag alone. The names of a group share a place in it, and so are written together.
 */
export function forMainTag(
  edit: TagEdit,
  heldNames: readonly string[],
  groups: readonly (readonly string[])[] = [],
): TagEdit {
  const held = new Set(heldNames.map(usualName));
  const names = edit.tags.fields.map(([name]) => usualName(name));
  const changedNames = new Set([
    ...edit.changedNames,
    ...names.filter((name) => !held.has(name) && !describesEncoding(name)),
  ]);
  for (const name of groups.filter((group) => group.some((name) => changedNames.has(name))).flat())
    changedNames.add(name);
  return { ...edit, changedNames };
}

/** What an edit writes. */
export const freshTags = (edit: TagEdit): Tags => ({
  fields: edit.tags.fields.filter(([name]) => edit.changedNames.has(usualName(name))),
  pictures: edit.changesPictures ? edit.tags.pictures : [],
  chapters: edit.changesChapters ? edit.tags.chapters : [],
});

/** The items of a tag that are kept, which stand in the places of the old ones, and `fresh` in the first place left empty. */
export function withFresh<Item>(kept: readonly (Item | undefined)[], fresh: readonly Item[]): Item[] {
  const at = kept.includes(undefined) ? kept.indexOf(undefined) : kept.length;
  return [...kept.slice(0, at), ...fresh, ...kept.slice(at)].filter((item) => item !== undefined);
}
