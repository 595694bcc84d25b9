// MPD's filter expressions, for its searches and for moods. A mood may also compare, say OR, and ask about plays.

import { setFlagsFromString } from 'node:v8';
import type { Notes } from './notes';
import { invalid, type Refusal } from '../state/refusal';
import { findTagType, tagValues, typedTags } from './tag-types';
import { fieldValues, fold, foldCase, isWithin, searchTextOf, type Track } from './track';

export type Filter = (track: Track) => boolean;

export interface Dialect {
  readonly ignoresCase: boolean;
  /** Given for a mood, and for nothing else. */
  readonly notes?: Notes;
  /** Is told of each folder that the filter confines the search to. */
  readonly onBase?: (folder: string) => void;
}

interface Subject {
  readonly valuesOf: (track: Track) => readonly string[];
  /** Its values are numbers, so that 5 equals 5.0 and a word is a mistake. */
  readonly isNumeric?: boolean;
  /** Its values are all in the track's search text, ids apart. */
  readonly isSearched?: boolean;
  /** The empty value does not stand for its absence. */
  readonly isNeverAbsent?: boolean;
}

const MAX_NESTING = 32;
const MAX_TERMS = 256;
const MAX_PATTERN_LENGTH = 256;

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)$/;

const COMPARISONS: Readonly<Record<string, (order: number) => boolean>> = {
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

export const allOf = (filters: readonly Filter[]): Filter =>
  filters.length === 1 ? filters[0]! : (track) => filters.every((filter) => filter(track));

const negated =
  (filter: Filter): Filter =>
  (track) =>
    !filter(track);

function moodSubject(key: string, notes: Notes): Subject | undefined {
  const numeric = (numberOf: (track: Track) => string | number | undefined): Subject => ({
    valuesOf: (track) => [String(numberOf(track) ?? '')].filter(Boolean),
    isNumeric: true,
  });
  const name = key.toLowerCase();
  if (name === 'year') return numeric((track) => /\d{4}/.exec(fieldValues(track, 'DATE')[0] ?? '')?.[0]);
  if (name === 'length') return numeric((track) => track.seconds);
  if (name === 'plays') return numeric((track) => notes.of(track).plays);
  if (name === 'weight') return numeric((track) => notes.weightOf(track));
  if (name === 'rating') return numeric((track) => notes.of(track).preferences.get('rating'));
  if (name === 'path') return subjectOf('file', { ignoresCase: true });
  if (name === 'tags' || name === 'tag') {
    return {
      valuesOf: (track) =>
        notes
          .of(track)
          .preferences.get('tags')
          ?.split(/\s*,\s*/) ?? [],
    };
  }
  if (name.startsWith('tag:')) return { valuesOf: (track) => fieldValues(track, key.slice(4).toUpperCase()) };
  if (name.startsWith('pref:')) return { valuesOf: (track) => [notes.of(track).preferences.get(key.slice(5)) ?? ''] };
  return undefined;
}

function subjectOf(key: string, { notes }: Dialect): Subject | undefined {
  if (/^file(name)?$/i.test(key)) return { valuesOf: (track) => [track.path], isSearched: true };
  if (/^any$/i.test(key))
    return { valuesOf: (track) => typedTags(track).map(([, value]) => value), isSearched: true, isNeverAbsent: true };
  const type = findTagType(key);
  if (!type) return notes && moodSubject(key, notes);
  return { valuesOf: (track) => tagValues(track, type), isSearched: !type.name.startsWith('MUSICBRAINZ') };
}

/** V8's linear engine cannot be made to backtrack for ever. It has no flag for case, so the pattern is lowered. */
function linearRegExp(pattern: string, ignoresCase: boolean): RegExp {
  if (pattern.length > MAX_PATTERN_LENGTH) throw invalid(`The pattern is over ${MAX_PATTERN_LENGTH} characters`);
  const lowered = (): string => pattern.replace(/\\.|[^\\]+/gs, (part) => (part[0] === '\\' ? part : foldCase(part)));
  setFlagsFromString('--enable-experimental-regexp-engine');
  try {
    // eslint-disable-next-line no-invalid-regexp -- the flag above adds `l`
    return new RegExp(ignoresCase ? lowered() : pattern, 'l');
  } catch {
    throw invalid('Bad regular expression, or one with lookaround, a backreference or a count over 16');
  }
}

/** The test of one value. The operator is not a negative one. */
function valueTest(subject: Subject, operator: string, wanted: string, dialect: Dialect): (value: string) => boolean {
  const ignoresCase = dialect.ignoresCase || (operator === '=~' && wanted.startsWith('(?i)'));
  const cased = ignoresCase ? foldCase : (text: string): string => text;
  const text = cased(wanted);
  if (operator === 'contains') return (value) => cased(value).includes(text);
  if (operator === '=~') {
    const pattern = linearRegExp(wanted.replace(/^\(\?i\)/, ''), ignoresCase);
    return (value) => pattern.test(cased(value));
  }
  const holds = COMPARISONS[operator];
  if (NUMBER.test(wanted) && (holds || subject.isNumeric)) {
    return (value) => (holds ? holds(parseFloat(value) - Number(wanted)) : Number(value) === Number(wanted));
  }
  if (subject.isNumeric && (holds || wanted !== '')) throw invalid(`Number expected: ${wanted}`);
  if (!holds) return (value) => cased(value) === text;
  return (value) => value !== '' && holds(cased(value) < text ? -1 : Number(cased(value) > text));
}

function comparison(subject: Subject, operator: string, wanted: string, dialect: Dialect): Filter {
  if (operator[0] === '!') return negated(comparison(subject, `=${operator[1]}`, wanted, dialect));
  const test = valueTest(subject, operator, wanted, dialect);
  const matchesAbsent = wanted === '' && !subject.isNeverAbsent && test('');
  const filter: Filter = (track) => {
    const values = subject.valuesOf(track);
    return values.length > 0 ? values.some(test) : matchesAbsent;
  };
  if (!subject.isSearched || wanted === '' || (operator !== '==' && operator !== 'contains')) return filter;
  // One look at the search text rules out most tracks. Ids are not in it, so what could be part of one takes another.
  const folded = fold(wanted);
  const inId = /^[\da-f-]+$/i.test(wanted) ? new RegExp(wanted, 'i') : undefined;
  return (track) => (searchTextOf(track).includes(folded) || (inId?.test(track.tags) ?? false)) && filter(track);
}

/** The terms that take a value and no operator. */
function plainTerm(key: string, value: () => string, dialect: Dialect): Filter | undefined {
  if (key === 'base') {
    const folder = value().replace(/\/+$/, '');
    dialect.onBase?.(folder);
    return (track) => isWithin(track.path, folder);
  }
  if (key !== 'modified-since') return undefined;
  const text = value();
  const time = /^\d+$/.test(text) ? 1000 * Number(text) : Date.parse(text.replace(/(T[\d:]+)$/, '$1Z'));
  if (Number.isNaN(time)) throw invalid('Failed to parse time stamp');
  return (track) => track.modifiedAt >= time;
}

/** The form from before MPD 0.21: a type and a value, which a search finds anywhere in the tag. */
export function pairFilter(key: string, value: string, dialect: Dialect): Filter {
  if (key === 'base' && value === '') throw invalid('Bad URI');
  const subject = subjectOf(key, dialect);
  const filter = subject
    ? comparison(subject, dialect.ignoresCase ? 'contains' : '==', value, dialect)
    : plainTerm(key, () => value, dialect);
  if (!filter) throw invalid('Unknown filter type');
  return filter;
}

class Parser {
  private at = 0;
  private termCount = 0;
  private readonly isMood: boolean;

  constructor(
    private readonly text: string,
    private readonly dialect: Dialect,
  ) {
    this.isMood = dialect.notes !== undefined;
  }

  /** A mood may have several expressions, all of which must hold, and needs parentheses only to group. */
  whole(): Filter {
    const filters = this.isMood ? [] : [this.expression(0, this.dialect)];
    while (this.take(/$/y) === undefined) {
      if (!this.isMood) throw invalid('Unparsed garbage after expression');
      filters.push(this.body(0, this.dialect));
    }
    return allOf(filters);
  }

  /** Consumes blanks, and then the pattern if it is next. */
  private take(pattern: RegExp): string | undefined {
    while (/\s/.test(this.text[this.at] ?? '')) this.at++;
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  private expect(pattern: RegExp, what: string): string {
    const found = this.take(pattern);
    if (found === undefined) throw expected(what);
    return found;
  }

  private expression(depth: number, dialect: Dialect): Filter {
    if (depth > MAX_NESTING) throw invalid(`The expression is nested more than ${MAX_NESTING} deep`);
    this.expect(/\(/y, "'('");
    const filter = this.body(depth + 1, dialect);
    this.expect(/\)/y, "')'");
    return filter;
  }

  private body(depth: number, dialect: Dialect): Filter {
    const isBare = this.take(/(?=\()/y) === undefined;
    const filters = [this.operand(depth, dialect)];
    if (isBare && !this.isMood) return filters[0]!;
    const joiner = this.take(this.isMood ? /(AND|OR)\b/iy : /AND/y)?.toUpperCase();
    if (joiner) {
      do filters.push(this.isMood ? this.operand(depth, dialect) : this.expression(depth, dialect));
      while (this.take(joiner === 'OR' ? /OR\b/iy : /AND\b/iy));
    }
    if (this.take(/(AND|OR)\b/iy)) throw this.isMood ? invalid('AND and OR need parentheses') : expected("'AND'");
    return joiner === 'OR' ? (track) => filters.some((filter) => filter(track)) : allOf(filters);
  }

  private operand(depth: number, dialect: Dialect): Filter {
    // Only a base that the whole expression rests on confines the search.
    if (this.take(/!/y)) return negated(this.expression(depth, { ...dialect, onBase: undefined }));
    return this.take(/(?=\()/y) === undefined ? this.term(dialect) : this.expression(depth, dialect);
  }

  private term(dialect: Dialect): Filter {
    if (++this.termCount > MAX_TERMS) throw invalid(`The expression has more than ${MAX_TERMS} terms`);
    const key = this.expect(/[a-z][\w:-]*/iy, 'Word');
    const plain = plainTerm(key, () => this.value(), dialect);
    if (plain) return plain;
    if (/^AudioFormat$/i.test(key)) return this.audioFormat();
    const subject = subjectOf(key, dialect);
    if (!subject) throw invalid(`Unknown filter type: ${key}`);
    const operators = this.isMood ? /[=!][=~]|[<>]=?|contains\b/iy : /[=!][=~]|contains\b/iy;
    return comparison(subject, this.expect(operators, "'==' or '!='").toLowerCase(), this.value(), dialect);
  }

  private audioFormat(): Filter {
    const isMask = this.expect(/=[=~]/y, "'==' or '=~'") === '=~';
    const wanted = this.value().split(':');
    if (wanted.length !== 3) throw expected('RATE:BITS:CHANNELS');
    return ({ format }) => format.split(':').every((part, at) => part === wanted[at] || (isMask && wanted[at] === '*'));
  }

  private value(): string {
    const number = this.isMood ? this.take(/[-+]?\d+(\.\d+)?(?=[\s)]|$)/y) : undefined;
    if (number) return number;
    this.expect(/(?=['"])/y, 'Quoted string');
    const quoted = this.take(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/sy);
    if (!quoted) throw invalid('Closing quote not found');
    return quoted.slice(1, -1).replace(/\\(.)/gs, '$1');
  }
}

const expected = (what: string): Refusal => invalid(`${what} expected`);

export const parseFilter = (text: string, dialect: Dialect): Filter => new Parser(text, dialect).whole();
