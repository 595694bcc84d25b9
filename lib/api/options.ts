// Checks the options that a program gives. JavaScript callers have no types, so nothing about them is assumed.

import { inspect } from 'node:util';
import { usageError, type AudioError } from '../base/errors';
import { checkRange } from '../base/limits';
import { MAX_THREADS, type Runtime } from '../engine/backend';
import { completeFormat, parseFormat, type PcmFormat } from '../pcm/format';

/** The options that every function takes. */
export interface CallOptions extends Runtime {
  /** Stops the work and closes its input. The call then throws the signal's reason. */
  readonly signal?: AbortSignal;
}

/** Throws a usage error if `value` will not do for the option or argument `name`. */
export type Check = (name: string, value: unknown) => void;

/** A check for each option that a function has beyond `CallOptions`. */
export type Checks<Options> = Readonly<Record<Exclude<keyof Options, keyof CallOptions>, Check>>;

export function badValue(name: string, value: unknown, wanted: string): AudioError {
  const shown = inspect(value, {
    depth: 0,
    breakLength: Infinity,
    compact: true,
    maxArrayLength: 4,
    maxStringLength: 60,
  });
  return usageError(`${name} is ${shown.split('\n')[0]}; it must be ${wanted}`);
}

export function satisfying(wanted: string, test: (value: unknown) => boolean): Check {
  return (name, value) => {
    if (!test(value)) throw badValue(name, value, wanted);
  };
}

export const aBoolean = satisfying('true or false', (value) => typeof value === 'boolean');
export const aString = satisfying('a string', (value) => typeof value === 'string');
export const aNumber = satisfying('a number', Number.isFinite);
export const anObject = satisfying('an object', (value) => typeof value === 'object' && value !== null);
export const aFunction = satisfying('a function', (value) => typeof value === 'function');
export const anArray = satisfying('an array', Array.isArray);

export const oneOf = (...choices: readonly (string | number)[]): Check =>
  satisfying(`one of ${choices.join(', ')}`, (value) => choices.includes(value as string));

/** A `step` of 1 allows only whole numbers. */
export function aNumberIn(lowest: number, highest: number, step = 0): Check {
  return (name, value) => {
    aNumber(name, value);
    checkRange(name, value as number, lowest, highest, step);
  };
}

export function emitWarning(message: string, code: string): void {
  // eslint-disable-next-line no-restricted-globals -- a warning is for the program that hosts the library
  process.emitWarning(`audio9: ${message}`, { code });
}

const CALL_CHECKS: Record<keyof CallOptions, Check> = {
  engine: oneOf('native', 'portable'),
  threads: aNumberIn(1, MAX_THREADS, 1),
  signal: satisfying('an AbortSignal', (value) => typeof (value as AbortSignal).addEventListener === 'function'),
};

/**
 * Returns the options that `checks` and `CallOptions` know, less those that are null or undefined.
 * Any other gets a process warning and not an error, since a program may share one object between calls.
 */
export function checkOptions<Options extends object>(call: string, options: Options, checks: Checks<Options>): Options {
  anObject('options', options);
  const all: Record<string, Check> = { ...CALL_CHECKS, ...checks };
  const given = options as Record<string, unknown>;
  for (const name of Object.keys(given)) {
    if (Object.hasOwn(all, name) || given[name] === undefined) continue;
    emitWarning(`${call} ignores the unknown option '${name}'`, 'AUDIO9_UNKNOWN_OPTION');
  }
  const known: Record<string, unknown> = {};
  for (const [name, check] of Object.entries(all)) {
    if (given[name] === undefined || given[name] === null) continue;
    check(name, given[name]);
    known[name] = given[name];
  }
  return known as Options;
}

/** Reads a `format` argument, as a function that fills in the parts that it leaves out. */
export function formatTarget(format: string | undefined): (source: PcmFormat) => PcmFormat {
  if (format !== undefined) aString('format', format);
  const parts = format === undefined ? {} : parseFormat(format);
  return (source) => completeFormat(parts, source);
}
