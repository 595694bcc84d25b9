import { usageError } from '../base/errors';
import { nameFromBytes } from '../base/file-names';
import { readTagsOf } from '../media/read-tags';
import { applyChanges, checkedField, readCover, withPicturesParsed } from '../tags/changes';
import { inOrder, withChaptersParsed } from '../tags/chapters';
import type { Chapter, Field, Picture, Tags } from '../tags/tags';
import { checkTagEncoding } from '../tags/text';
import { promiseCall } from './call';
import { readOptionsOf } from './decode';
import { bytesOf, openInput, pathOf, type Input, type Path } from './input';
import { aBoolean, aFunction, anArray, anObject, aNumberIn, aString, badValue, oneOf, satisfying } from './options';
import type { CallOptions, Check, Checks } from './options';

export { carriedOver, type Chapter, type Field, type Picture, type Tags } from '../tags/tags';

interface TagOptions extends CallOptions {
  /** The code page of text that is marked as Latin-1 or is not UTF-8, by a name that TextDecoder knows. */
  readonly tagEncoding?: string;
  /** Hears of what is left out, or cannot be kept. By default that is a process warning. */
  readonly onWarning?: (message: string) => void;
}

export interface ReadTagsOptions extends TagOptions {
  /** Gives no pictures, and saves the time to read them. */
  readonly skipPictures?: boolean;
}

export interface EditTagsOptions extends TagOptions {
  /** Each name replaces all the old values of its field, and an empty value drops it. Other fields stay. */
  readonly fields?: readonly Field[];
  /** Replace all the old ones. */
  readonly pictures?: readonly Picture[];
  readonly chapters?: readonly Chapter[];
  /** An image that replaces the front cover. */
  readonly cover?: Input;
  /** By default an ID3v2 tag keeps its version, and a new one is 2.4. */
  readonly id3Version?: 3 | 4;
}

export const aTagEncoding: Check = (name, value) => {
  aString(name, value);
  checkTagEncoding(value as string);
};

const aTime = aNumberIn(0, 2 ** 32);

const TAG_CHECKS: Checks<TagOptions> = { tagEncoding: aTagEncoding, onWarning: aFunction };

const EDIT_CHECKS: Checks<EditTagsOptions> = {
  ...TAG_CHECKS,
  fields: anArray,
  pictures: anArray,
  chapters: anArray,
  cover: satisfying('a path, bytes or a stream', (value) => typeof value === 'string' || typeof value === 'object'),
  id3Version: oneOf(3, 4),
};

function checkField(field: Field): Field {
  const [name, value] = Array.isArray(field) ? field : [];
  if (typeof name !== 'string' || typeof value !== 'string') throw badValue('a field', field, '[name, value], as text');
  return checkedField([name, value]);
}

function checkPicture(picture: Picture): Picture {
  anObject('a picture', picture);
  aNumberIn(0, 255, 1)("a picture's type", picture.type);
  aString("a picture's mimeType", picture.mimeType);
  aString("a picture's description", picture.description);
  return { ...picture, data: bytesOf("a picture's data", picture.data) };
}

function checkChapter(chapter: Chapter): Chapter {
  anObject('a chapter', chapter);
  aTime("a chapter's startSeconds", chapter.startSeconds);
  if (chapter.endSeconds !== undefined)
    aNumberIn(chapter.startSeconds, 2 ** 32)("a chapter's endSeconds", chapter.endSeconds);
  aString("a chapter's title", chapter.title);
  return chapter;
}

/** The tags that a program gives to an encoder. */
export function checkTags(tags: Partial<Tags> = {}): Tags {
  const lists = { fields: tags.fields ?? [], pictures: tags.pictures ?? [], chapters: tags.chapters ?? [] };
  for (const [name, list] of Object.entries(lists)) anArray(`tags.${name}`, list);
  const stray = Object.entries(tags).find(([, value]) => typeof value === 'string');
  if (stray) throw usageError(`tags has '${stray[0]}'; give it as { fields: [['${stray[0]}', value]] }`);
  const { cueSheet } = tags;
  if (cueSheet) aNumberIn(1, 2 ** 20, 1)('tags.cueSheet.rate', cueSheet.rate);
  return withChaptersParsed(
    withPicturesParsed({
      ...tags,
      fields: lists.fields.map(checkField),
      pictures: lists.pictures.map(checkPicture),
      chapters: inOrder(lists.chapters.map(checkChapter)),
      cueSheet: cueSheet && { ...cueSheet, block: bytesOf('tags.cueSheet.block', cueSheet.block) },
    }),
  );
}

/** Gives Vorbis comment names for every format. A Buffer with no zero byte, which no audio is, is a file's name. */
export function readTags(input: Input, options: ReadTagsOptions = {}): Promise<Tags> {
  return promiseCall('readTags', options, { ...TAG_CHECKS, skipPictures: aBoolean }, (checked, ended) => {
    const isName = Buffer.isBuffer(input) && input.length > 0 && !input.includes(0);
    return readTagsOf(openInput(isName ? nameFromBytes(input) : input, ended), readOptionsOf(checked));
  });
}

/** Edits a file in place: at any moment it is the old file or the new one, whole. */
export function editTags(path: Path, options: EditTagsOptions): Promise<void> {
  return promiseCall('editTags', options, EDIT_CHECKS, async (checked, ended) => {
    const fields = checked.fields?.map(checkField);
    const pictures = checked.pictures?.map(checkPicture);
    const chapters = checked.chapters && inOrder(checked.chapters.map(checkChapter));
    const cover = checked.cover === undefined ? undefined : await readCover(openInput(checked.cover, ended));
    const change = (old: Tags): Tags =>
      applyChanges(
        { ...old, pictures: pictures ?? old.pictures, chapters: chapters ?? old.chapters },
        { fields, cover },
      );
    const { retagFile } = await import('../media/retag');
    await retagFile(pathOf(path), change, { ...readOptionsOf(checked), signal: ended });
  });
}
