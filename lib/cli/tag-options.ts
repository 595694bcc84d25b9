import { usageError } from '../errors';
import type { Field, Tags } from '../tags/tags';
import type { OptionTable, OptionValues } from './options';

function parseField(text: string): Field {
  const [, name, value] = /^([ -<>-}]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw usageError(`'${text}' is not field=value, with a name in plain ASCII`);
  return [name.toUpperCase(), value!];
}

export const TAG_OPTIONS = {
  field: { flags: ['-T'], value: 'field=value', parse: parseField, repeats: true, help: 'set a tag; may be repeated' },
} as const satisfies OptionTable;

export function tagsFromOptions({ field = [] }: OptionValues<typeof TAG_OPTIONS>): Promise<Tags> {
  return Promise.resolve({ fields: field.filter(([, value]) => value !== ''), pictures: [] });
}
