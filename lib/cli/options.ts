import { AudioError, usageError } from '../base/errors';
import { hasEscapedBytes } from '../base/file-names';
import { loadModule } from '../base/lazy';

/** One row of a tool's option table, which also gives its `--help` and its shell completions. */
export interface Option<Value = unknown> {
  /** Every spelling, such as `['-b', '--bitrate']`. */
  readonly flags: readonly string[];
  readonly help: string;
  /**
   * The name of its value in the usage, if it takes one. `file` and `dir` complete as paths.
   * Only a value whose name has `file`, `dir` or `path` in it may be other than UTF-8: see base/file-names.ts.
   */
  readonly value?: string;
  /** Checks and converts the value, or throws a usage error. Without it the value is text. */
  readonly parse?: (text: string) => Value;
  /** The only values that it takes. */
  readonly choices?: readonly string[];
  /** All of its values count, not just the last. */
  readonly repeats?: true;
  /** The keys of the options that it cancels when it comes after them. */
  readonly overrides?: readonly string[];
}

export type OptionTable = Readonly<Record<string, Option>>;

type Single<Row> = Row extends { parse: (text: string) => infer Value }
  ? Value
  : Row extends { choices: readonly (infer Choice)[] }
    ? Choice
    : Row extends { value: string }
      ? string
      : true;

/** The options that were given, by their keys in the table. */
export type OptionValues<Table extends OptionTable> = {
  readonly [Key in keyof Table]?: Table[Key] extends { repeats: true } ? Single<Table[Key]>[] : Single<Table[Key]>;
};

/** An option or an operand, for a tool to which their order matters. */
export type Argument = (Given & { readonly value: unknown }) | { readonly operand: string };

interface Given {
  readonly key: string;
  readonly flag: string;
  readonly text: string;
}

/**
 * Splits words into options and operands as getopt does.
 * That takes the table, since only it knows that `-mj` is `-m j` and not `-m -j`.
 */
function split(table: OptionTable, words: readonly string[]): (Given | string)[] {
  const given: (Given | string)[] = [];
  const rest = [...words];

  /** Returns whether the option took a value. */
  function take(flag: string, attached: string | undefined): boolean {
    const key = Object.keys(table).find((candidate) => table[candidate]!.flags.includes(flag));
    if (key === undefined) throw usageError(`unknown option ${flag}; see --help`);
    const { value } = table[key]!;
    const text = value === undefined ? '' : (attached ?? rest.shift());
    if (text === undefined) throw usageError(`${flag} needs a value: ${flag} ${value}`);
    given.push({ key, flag, text });
    return value !== undefined;
  }

  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === '--') given.push(...rest.splice(0));
    else if (word === '-' || !word.startsWith('-')) given.push(word);
    else if (word.startsWith('--')) {
      const equals = word.indexOf('=');
      const flag = equals < 0 ? word : word.slice(0, equals);
      if (!take(flag, equals < 0 ? undefined : word.slice(equals + 1)) && equals >= 0) {
        throw usageError(`${flag} takes no value`);
      }
    } else {
      const letters = [...word.slice(1)];
      while (letters.length > 0 && !take(`-${letters.shift()}`, letters.join('') || undefined));
    }
  }
  return given;
}

function valueOf(option: Option, flag: string, text: string): unknown {
  if (option.value === undefined) return true;
  if (hasEscapedBytes(text) && !/file|dir|path/.test(option.value)) {
    throw usageError(`${flag}: '${text}' is not UTF-8; convert it, as with iconv`);
  }
  if (option.choices && !option.choices.includes(text)) {
    throw usageError(`${flag}: '${text}' is not one of ${option.choices.join(', ')}`);
  }
  try {
    return option.parse ? option.parse(text) : text;
  } catch (error) {
    throw error instanceof AudioError ? usageError(`${flag}: ${error.message}`) : error;
  }
}

function valuesOf<Table extends OptionTable>(table: Table, given: readonly Given[]): OptionValues<Table> {
  if (given.length === 0) return {};
  const standing = given.filter(
    ({ key }, index) => !given.slice(index + 1).some((later) => table[later.key]!.overrides?.includes(key)),
  );
  // In the form --key=text, and with every key declared a string, minimist has nothing left to guess.
  const minimist = loadModule<typeof import('minimist')>('minimist');
  const parsed = minimist(
    standing.map(({ key, text }) => `--${key}=${text}`),
    {
      string: Object.keys(table),
    },
  );
  const options: Record<string, unknown> = {};
  for (const { key, flag } of standing) {
    const values = [parsed[key] as string | string[]].flat().map((text) => valueOf(table[key]!, flag, text));
    options[key] = table[key]!.repeats ? values : values.at(-1);
  }
  return options as OptionValues<Table>;
}

export function parseArguments<Table extends OptionTable>(
  table: Table,
  words: readonly string[],
): { options: OptionValues<Table>; operands: string[]; sequence: Argument[] } {
  const all = split(table, words);
  // This also makes a bad value an error where a later option overrides it.
  const sequence = all.map((item) =>
    typeof item === 'string' ? { operand: item } : { ...item, value: valueOf(table[item.key]!, item.flag, item.text) },
  );
  const given = all.filter((item) => typeof item !== 'string');
  return { options: valuesOf(table, given), operands: all.filter((item) => typeof item === 'string'), sequence };
}
