// The options that set tags, for the encoders and audiotags.

import { usageError, withSubject } from '../base/errors';
import { loadModule } from '../base/lazy';
import { NO_TAGS, type Field, type Picture, type Tags } from '../tags/tags';
import { checkTagEncoding } from '../tags/text';
import type { OptionTable, OptionValues } from './options';

function parseField(text: string): Field {
  const [, name, value] = /^([ -<>-}]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw usageError(`'${text}' is not field=value, with a name in plain ASCII`);
  return loadModule<typeof import('../tags/changes')>(`${__dirname}/../tags/changes`).checkedField([name, value!]);
}

/** For every tool that reads tags or cue sheets. */
export const TAG_ENCODING_OPTION = {
  flags: ['--tag-encoding'],
  value: 'name',
  parse: checkTagEncoding,
  help: 'the code page of text that is marked as Latin-1 or is not UTF-8, such as windows-1251',
} as const;

export const ID3_OPTION = {
  flags: ['--id3v2.3'],
  help: 'write ID3v2.3 in UTF-16, for car stereos and Windows',
} as const;

export const TAG_OPTIONS = {
  field: {
    flags: ['-T'],
    value: 'field=value',
    parse: parseField,
    repeats: true,
    help: 'set a tag; may be repeated, and field= drops one',
  },
  tagFile: { flags: ['--tags'], value: 'file', help: 'copy the tags, pictures and chapters of this file' },
  cover: { flags: ['--cover'], value: 'file', help: 'embed this image as the front cover' },
  tagEncoding: TAG_ENCODING_OPTION,
} as const satisfies OptionTable;

type TagOptions = OptionValues<typeof TAG_OPTIONS>;

async function fromFile<Result>(flag: string, path: string, read: () => Promise<Result>): Promise<Result> {
  if (path === '-') throw usageError(`${flag} needs a file: stdin carries the audio`);
  try {
    return await read();
  } catch (error) {
    throw withSubject(`${flag} ${path}`, error);
  }
}

function copiedTags(path: string, tagEncoding?: string, warn?: (message: string) => void): Promise<Tags> {
  return fromFile('--tags', path, async () => {
    const { readTagsToCopy } = await import('../media/chapter-ends');
    return readTagsToCopy(path, { tagEncoding, warn: (message) => warn?.(`--tags ${path}: ${message}`) });
  });
}

function coverFrom(path: string): Promise<Picture> {
  return fromFile('--cover', path, async () => {
    const [{ readCover }, { fileSource }] = await Promise.all([import('../tags/changes'), import('../io/reader')]);
    return readCover(fileSource(path));
  });
}

/** Reads the files that the options name. The result gives new tags from those that serve if `--tags` names none. */
export async function tagChangeFrom(
  { field: fields, tagFile, cover: coverFile, tagEncoding }: TagOptions,
  warn?: (message: string) => void,
): Promise<(inherited: Tags) => Tags> {
  const copied = tagFile === undefined ? undefined : await copiedTags(tagFile, tagEncoding, warn);
  const cover = coverFile === undefined ? undefined : await coverFrom(coverFile);
  if (!fields && !cover) return (inherited) => copied ?? inherited;
  const { applyChanges } = await import('../tags/changes');
  return (inherited) => applyChanges(copied ?? inherited, { fields, cover });
}

export const tagsFromOptions = async (
  options: TagOptions,
  inherited = NO_TAGS,
  warn?: (message: string) => void,
): Promise<Tags> => (await tagChangeFrom(options, warn))(inherited);
