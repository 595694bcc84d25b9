// transcode's variables: SRC, DST, FORMAT, FLAGS and OPTIONS.

import { homedir } from 'node:os';
import { AudioError, usageError, withSubject } from '../../base/errors';
import { nameFromBytes } from '../../base/file-names';
import type { Encoder } from '../../stream/encoder';
import { TARGETS } from '../../media/targets';
import { statsOf } from '../../transcode/files';
import { mirrorOf, type Mirror, type MirrorOptions } from '../../transcode/mirror';
import { bytesOf, escaped, rawPath, shown, type RawPath } from '../../library/raw-path';
import type { Encoding, Settings } from '../../transcode/track';
import type { EncoderCommand } from '../encoder-tool';
import { parseArguments, type Argument, type OptionTable, type OptionValues } from '../options';
import { tagsFromOptions } from '../tag-options';
import { FOR_CHECK, MIRROR_OPTIONS } from './options';

export const VARIABLES = ['SRC', 'DST', 'FORMAT', 'FLAGS', 'OPTIONS'] as const;

/** An empty variable is an unset one. */
export type Variables = Record<(typeof VARIABLES)[number], RawPath>;

/** Loads a file of cmd/, by the name of its command. */
export type CommandLoader = (name: string) => EncoderCommand;

/** The keys of the encoders' options that say how to read stdin, or where to find tags. */
const NOT_FOR_LIBRARIES = ['input', 'raw', 'mp3Input', 'inputRate', 'swap', 'tagFile'];

/** Sorts words into `NAME=value` and the rest. */
export function parseVariables(
  words: readonly string[],
  decode: (value: string) => RawPath,
): { variables: Variables; goals: string[] } {
  const variables: Variables = { SRC: '', DST: '', FORMAT: '', FLAGS: '', OPTIONS: '' };
  for (const word of words.filter((candidate) => candidate.includes('='))) {
    const given = word.slice(0, word.indexOf('='));
    const name = VARIABLES.find((known) => known === given);
    if (!name) throw usageError(`unknown variable '${given}'; the variables are ${VARIABLES.join(', ')}`);
    variables[name] = decode(word.slice(name.length + 1));
  }
  return { variables, goals: words.filter((word) => !word.includes('=')) };
}

/** Splits at blanks, and obeys quotes and backslashes, as a shell does. Nothing is expanded. */
function splitWords(text: string): string[] {
  const piece = /[^\s'"\\]+|\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/gs;
  const word = new RegExp(`(?:${piece.source.replace('+', '')})+`, 'gs');
  if (text.replace(word, '').trim() !== '') throw usageError('a quote is not closed');
  const unquoted = (whole: string, escaped?: string, single?: string, double?: string): string =>
    escaped ?? single ?? double?.replace(/\\(["\\])/g, '$1') ?? whole;
  return (text.match(word) ?? []).map((quoted) => quoted.replace(piece, unquoted));
}

/** Parses a variable that holds the options of a tool. */
function optionsIn<Table extends OptionTable>(
  name: 'FLAGS' | 'OPTIONS',
  variables: Variables,
  tool: { readonly name: string; readonly options: Table },
): { options: OptionValues<Table>; sequence: Argument[] } {
  try {
    const words = splitWords(nameFromBytes(bytesOf(variables[name])));
    const { options, operands, sequence } = parseArguments(tool.options, words);
    if (operands.length > 0) throw usageError(`'${operands[0]}' is not an option`);
    return { options, sequence };
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
    throw usageError(`${name}: ${error.message.replace('see --help', `see ${tool.name} --help`)}`);
  }
}

/** FLAGS as the record keeps them: one text for any spelling and order of the options that stand. */
function flagsText(table: OptionTable, standing: object, sequence: readonly Argument[]): string {
  const words = Object.keys(standing)
    .sort()
    .flatMap((key) => {
      const { flags, repeats } = table[key]!;
      const given = sequence.filter((each) => 'key' in each).filter((each) => each.key === key);
      return given.slice(repeats ? 0 : -1).flatMap(({ value, text }) => {
        return value === true ? flags[0]! : [flags[0]!, typeof value === 'number' ? String(value) : text];
      });
    });
  return words.map((word) => escaped(rawPath(word))).join(' ');
}

function mirrorFrom(from: RawPath, given: MirrorOptions, variables: Variables, load: CommandLoader): Mirror & Encoding {
  const to = folderOf('DST', variables);
  const format = variables.FORMAT.toLowerCase();
  const target = TARGETS.get(format);
  const value = format === '' ? 'not set' : `'${shown(variables.FORMAT)}'`;
  if (!target) throw usageError(`FORMAT is ${value}; it must be one of ${[...TARGETS.keys()].join(', ')}`);
  const command = load(target.encoderTool);
  const { tool, encoderFor } = command;
  const { options: flags, sequence } = optionsIn('FLAGS', variables, tool);
  const unfit = NOT_FOR_LIBRARIES.find((key) => key in flags);
  if (unfit)
    throw usageError(`FLAGS: ${tool.options[unfit]!.flags[0]} is of no use here: each track says what it holds`);
  if (flags.adts) throw usageError('FLAGS: --adts is of no use here: the outputs are M4A files');
  let encoder: Encoder;
  try {
    encoder = encoderFor(flags);
  } catch (error) {
    throw withSubject('FLAGS', error);
  }
  // An encoder's options for reading its input mean the same as ours.
  const shared = Object.entries(flags).filter(([key]) => key in MIRROR_OPTIONS);
  const options: MirrorOptions = { ...Object.fromEntries(shared), ...given };
  return {
    ...mirrorOf(from, to, format, flagsText(tool.options, flags, sequence), options),
    target,
    encoder,
    tagsFrom: (inherited) => tagsFromOptions(flags, inherited),
    id3Version: flags.oldId3 ? 3 : undefined,
    converts: flags.format !== undefined,
    bitrate: command.codecOptionsFor?.(flags) ?? flags,
  };
}

/** Not every shell expands the tilde in `SRC=~/Music`. */
function folderOf(name: 'SRC' | 'DST', variables: Variables): RawPath {
  const path = variables[name];
  if (path === '') throw usageError(`${name} is not set; give ${name}=folder, or see --help`);
  return /^~(\/|$)/.test(path) ? rawPath(homedir()) + path.slice(1) : path;
}

export function settingsOf(goals: readonly string[], variables: Variables, load: CommandLoader): Settings {
  const [goal = 'all', extra] = goals;
  if (extra !== undefined || (goal !== 'all' && goal !== 'check')) {
    throw usageError(`unexpected operand '${extra ?? goal}'; give check, or variables as in SRC=folder`);
  }
  const from = folderOf('SRC', variables);
  const { options } = optionsIn('OPTIONS', variables, { name: 'transcode', options: MIRROR_OPTIONS });
  const unfit = Object.entries(MIRROR_OPTIONS).find(([key]) => key in options && !FOR_CHECK.includes(key));
  if (goal === 'check' && unfit) throw usageError(`${unfit[1].flags[0]} is of no use to check, which writes nothing`);
  const mirror = goal === 'all' ? mirrorFrom(from, options, variables, load) : undefined;
  if (!statsOf(from)?.isDirectory()) throw new AudioError('io', `SRC (${shown(from)}) is not a folder`);
  return { from, options, mirror };
}
