// Chapters, and their form among Vorbis comments: CHAPTER001=00:01:30.000 and CHAPTER001NAME=title.

import { fieldsNotIn, type Chapter, type Field, type Tags } from './tags';

const CHAPTER_FIELD = /^CHAPTER(\d{1,6})(NAME)?$/;
const CLOCK_TIME = /^\s*(?:(?:(\d{1,6}):)?(\d{1,6}):)?(\d{1,9}(?:[.,]\d+)?)\s*$/;

export const isChapterField = (name: string): boolean => CHAPTER_FIELD.test(name);

export const inOrder = (chapters: readonly Chapter[]): Chapter[] =>
  chapters.toSorted((a, b) => a.startSeconds - b.startSeconds);

/** Where a chapter ends, if that is known. */
export const endOf = (chapters: readonly Chapter[], index: number, durationSeconds?: number): number | undefined =>
  chapters[index]!.endSeconds ?? chapters[index + 1]?.startSeconds ?? durationSeconds;

function secondsOf(text: string): number | undefined {
  const [, hours = 0, minutes = 0, seconds] = CLOCK_TIME.exec(text) ?? [];
  if (seconds === undefined) return undefined;
  return Number((Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds.replace(',', '.'))).toFixed(9));
}

/** A chapter's start that is no time. A name of fewer digits, such as CHAPTER1, may be a user's own field. */
export const isBadChapterStart = ([name, value]: Field): boolean =>
  /^CHAPTER\d{3}$/.test(name) && value !== '' && secondsOf(value) === undefined;

function timeText(seconds: number): string {
  const ms = Math.round(seconds * 1000);
  const digits = (value: number, count = 2): string => String(Math.floor(value)).padStart(count, '0');
  return `${digits(ms / 3_600_000)}:${digits((ms / 60_000) % 60)}:${digits((ms / 1000) % 60)}.${digits(ms % 1000, 3)}`;
}

/** The fields of some tags, with their chapters among them. Ends have no place there. */
export function fieldsWithChapters({ fields, chapters = [] }: Tags): Field[] {
  const added = chapters.flatMap(({ startSeconds, title }, index): Field[] => {
    const name = `CHAPTER${String(index + 1).padStart(3, '0')}`;
    const start: Field = [name, timeText(startSeconds)];
    return title ? [start, [`${name}NAME`, title]] : [start];
  });
  return [...fieldsNotIn(fields, added), ...added];
}

/** Takes the chapters out of the fields, if there are none already. A name with no time stays a field. */
export function withChaptersParsed<Parsed extends Tags>(tags: Parsed): Parsed {
  const own = tags.chapters?.length ? [] : tags.fields.filter(([name]) => isChapterField(name));
  if (own.length === 0) return tags;
  const values = new Map(own);
  const taken = new Set<string>();
  const chapters = [...values].flatMap(([name, value]): Chapter[] => {
    const startSeconds = name.endsWith('NAME') ? undefined : secondsOf(value);
    if (startSeconds === undefined) return [];
    taken.add(name).add(`${name}NAME`);
    return [{ startSeconds, title: values.get(`${name}NAME`) ?? '' }];
  });
  return { ...tags, fields: tags.fields.filter(([name]) => !taken.has(name)), chapters: inOrder(chapters) };
}
