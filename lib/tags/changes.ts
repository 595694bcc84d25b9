// What a user asks of a set of tags: fields to set or drop, and a new cover.

import { malformed, usageError } from '../base/errors';
import { checkHeldSize, MAX_HELD_BYTES } from '../base/limits';
import type { ByteSource } from '../io/source';
import { fieldsWithChapters, isBadChapterStart, isChapterField, withChaptersParsed } from './chapters';
import { isBadR128Gain, replayGainName } from './opus-gains';
import { barePicture, frontCover, MAGIC_BYTES, mimeTypeOf } from './picture';
import {
  fieldsNotIn,
  FRONT_COVER,
  PICTURE_FIELD,
  usualName,
  withCount,
  type Field,
  type Picture,
  type Tags,
} from './tags';
import { pictureIn } from './vorbis-comment';

export interface TagChanges {
  /** Each name replaces all the old values of its field. An empty value drops the field, and the values given before it. */
  readonly fields?: readonly Field[];
  /** Replaces the front cover. */
  readonly cover?: Picture;
}

/** Dropping this field drops the chapters. */
const CHAPTERS_FIELD = 'CHAPTERS';

/** The field with its name in upper case, if it is one that can be written. */
export function checkedField([given, value]: Field): Field {
  if (!/^[ -<>-}]+$/.test(given)) throw usageError(`'${given}' is not a field's name, which is plain ASCII with no =`);
  const field: Field = [given.toUpperCase(), value];
  if (value === '') return field;
  if (isBadR128Gain(field))
    throw usageError(`${field[0]} is '${value}'; it must be a whole number from -32768 to 32767`);
  if (field[0] === PICTURE_FIELD && !pictureIn(field)) {
    throw usageError(`${PICTURE_FIELD} must be a FLAC picture block in base64; for an image, use --cover`);
  }
  return field;
}

/** Closes the source, which holds an image. */
export async function readCover(source: ByteSource): Promise<Picture> {
  try {
    if (!mimeTypeOf(await source.peek(MAGIC_BYTES))) throw malformed('this is not a JPEG, PNG, GIF, WebP or BMP image');
    const image = await source.take(MAX_HELD_BYTES + 1);
    checkHeldSize('an image', source.sizeInBytes ?? image.length);
    return barePicture(image);
  } finally {
    source.close();
  }
}

/** Takes the pictures out of the fields. */
export function withPicturesParsed(tags: Tags): Tags {
  const given = tags.fields.flatMap((field) => (field[0] === PICTURE_FIELD && pictureIn(field)) || []);
  return {
    ...tags,
    fields: tags.fields.filter(([name]) => name !== PICTURE_FIELD),
    pictures: [...tags.pictures, ...given],
  };
}

function withCover(pictures: readonly Picture[], cover: Picture): Picture[] {
  const old = frontCover(pictures);
  return [cover, ...pictures.filter((picture) => picture !== old && picture.type !== FRONT_COVER)];
}

/** Pictures, chapters and the cue sheet can be changed as fields too, in the form that Ogg gives them. */
export function applyChanges(old: Tags, { fields: given = [], cover }: TagChanges): Tags {
  const bad = given.find(isBadChapterStart);
  if (bad) throw usageError(`${bad[0]} is '${bad[1]}'; it must be a time, such as 1:23.5`);
  const lastDrop = (name: string): number =>
    given.findLastIndex((field) => usualName(field[0]) === usualName(name) && field[1] === '');
  const standing = given.filter(([name], index) => index > lastDrop(name));
  // `3/12` replaces the total too, and Opus's gains are read under ReplayGain's names.
  const replaced = given.flatMap(([name, value]) => [...withCount(name, value), [replayGainName(name), ''] as const]);

  const chapters = lastDrop(CHAPTERS_FIELD) < 0 ? old.chapters : undefined;
  const editsChapters = given.some(([name]) => isChapterField(name));
  // A chapter that is dropped takes its title with it.
  const titles = given.flatMap(([name, value]): Field[] =>
    value === '' && isChapterField(name) ? [[`${name}NAME`, '']] : [],
  );
  const oldFields = editsChapters ? fieldsWithChapters({ ...old, chapters }) : old.fields;
  const { fields, pictures } = withPicturesParsed({
    fields: [...fieldsNotIn(oldFields, [...replaced, ...titles]), ...standing],
    pictures: given.some(([name]) => name === PICTURE_FIELD) ? [] : old.pictures,
  });
  return withChaptersParsed({
    ...old,
    fields,
    pictures: cover ? withCover(pictures, cover) : pictures,
    chapters: editsChapters ? undefined : chapters,
    cueSheet: lastDrop('CUESHEET') < 0 ? old.cueSheet : undefined,
  });
}
