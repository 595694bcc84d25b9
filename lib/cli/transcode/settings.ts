// transcode's variables: SRC, DST, FORMAT and FLAGS.

import { homedir } from 'node:os';
import { AudioError, usageError } from '../../base/errors';
import { TARGETS } from '../../media/targets';
import { statsOf } from '../../transcode/library';
import type { Mirror } from '../../transcode/mirror';
import { rawPath, shown, type RawPath } from '../../library/raw-path';
import type { Encoding } from '../../transcode/track';
import type { EncoderCommand } from '../encoder-tool';
import { parseArguments } from '../options';
import { tagsFromOptions } from '../tag-options';

export const VARIABLES = ['SRC', 'DST', 'FORMAT', 'FLAGS'] as const;

/** An empty variable is an unset one. */
export type Variables = Record<(typeof VARIABLES)[number], RawPath>;

/** Loads a file of cmd/, by the name of its command. */
export type CommandLoader = (name: string) => EncoderCommand;

export interface Settings {
  readonly from: RawPath;
  /** Left out by `check`. */
  readonly output?: Mirror & Encoding;
}

/** The keys of the encoders' options that say how to read stdin, or where to find tags. */
const NOT_FOR_LIBRARIES = ['input', 'raw', 'mp3Input', 'inputRate', 'swap', 'tagFile'];

/** Sorts words into `NAME=value` and the rest. */
export function parseVariables(
  words: readonly string[],
  decode: (value: string) => RawPath,
): { variables: Variables; goals: string[] } {
  const variables: Variables = { SRC: '', DST: '', FORMAT: '', FLAGS: '' };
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

function encodingOf(flags: string, { tool, encoderFor }: EncoderCommand): Omit<Encoding, 'target'> {
  try {
    const { options, operands } = parseArguments(tool.options, splitWords(flags));
    if (operands.length > 0) throw usageError(`'${operands[0]}' is not an option`);
    const unfit = NOT_FOR_LIBRARIES.find((key) => key in options);
    if (unfit) throw usageError(`${tool.options[unfit]!.flags[0]} is of no use here: each track says what it holds`);
    return { encoder: encoderFor(options), retag: (inherited) => tagsFromOptions(options, inherited) };
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
    throw usageError(`FLAGS: ${error.message.replace('see --help', `see ${tool.name} --help`)}`);
  }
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
  let output: Settings['output'];
  if (goal === 'all') {
    const to = folderOf('DST', variables);
    const target = TARGETS.get(variables.FORMAT.toLowerCase());
    const given = variables.FORMAT === '' ? 'not set' : `'${shown(variables.FORMAT)}'`;
    if (!target) throw usageError(`FORMAT is ${given}; it must be one of ${[...TARGETS.keys()].join(', ')}`);
    output = { from, to, target, ...encodingOf(shown(variables.FLAGS), load(target.encoderTool)) };
  }
  if (!statsOf(from)?.isDirectory()) throw new AudioError('io', `SRC (${shown(from)}) is not a folder`);
  return { from, output };
}
