import { usageError, withSubject } from '../base/errors';
import { carriedOver, fieldsNotIn, NO_TAGS, PICTURE_FIELD, type Field, type Tags } from '../tags/tags';
import type { OptionTable, OptionValues } from './options';

function parseField(text: string): Field {
  const [, name, value] = /^([ -<>-}]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw usageError(`'${text}' is not field=value, with a name in plain ASCII`);
  return [name.toUpperCase(), value!];
}

export const TAG_OPTIONS = {
  field: {
    flags: ['-T'],
    value: 'field=value',
    parse: parseField,
    repeats: true,
    help: 'set a tag; may be repeated, and field= drops one',
  },
  tagFile: { flags: ['--tags'], value: 'file', help: 'copy the tags and pictures of this file' },
} as const satisfies OptionTable;

async function copiedTags(path: string): Promise<Tags> {
  if (path === '-') throw usageError('--tags needs a file: stdin carries the audio');
  const { readTags } = await import('../media/read-tags');
  try {
    return carriedOver(await readTags(path));
  } catch (error) {
    throw withSubject(`--tags ${path}`, error);
  }
}

/** `inherited` are the tags to start from if `--tags` names none. */
export async function tagsFromOptions(
  { field: given = [], tagFile }: OptionValues<typeof TAG_OPTIONS>,
  inherited = NO_TAGS,
): Promise<Tags> {
  const { fields, pictures } = tagFile === undefined ? inherited : await copiedTags(tagFile);
  const lastDrop = (name: string): number => given.findLastIndex((field) => field[0] === name && field[1] === '');
  const standing = given.filter(([name], index) => index > lastDrop(name));
  // Opus's gains are read under ReplayGain's names.
  const replaced = given.map(([name]): Field => [name.replace(/^R128_/, 'REPLAYGAIN_'), '']);
  return {
    fields: [...fieldsNotIn(fields, [...given, ...replaced]), ...standing],
    pictures: lastDrop(PICTURE_FIELD) < 0 ? pictures : [],
  };
}
