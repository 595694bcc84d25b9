import { unsupported } from '../base/errors';
import type { ByteSource } from '../io/source';

/** A Vorbis comment name, in upper case, and one value. A field with several values comes several times. */
export type Field = readonly [name: string, value: string];

export interface Picture {
  /** By ID3v2's numbering, which FLAC shares: 3 is the front cover. */
  readonly type: number;
  readonly mimeType: string;
  readonly description: string;
  readonly data: Uint8Array;
}

export interface Chapter {
  readonly startSeconds: number;
  /** Left out where the format states none: it then lasts until the next chapter, or to the end. */
  readonly endSeconds?: number;
  readonly title: string;
}

/** The body of FLAC's CUESHEET block, and the rate of the frames that its offsets count. */
export interface FlacCueSheet {
  readonly block: Uint8Array;
  readonly rate: number;
}

/** Tags in the one form that every format's are read into and written from. */
export interface Tags {
  readonly fields: readonly Field[];
  readonly pictures: readonly Picture[];
  /** In order of time. Left out if there are none. */
  readonly chapters?: readonly Chapter[];
  /** Only FLAC has one, or takes one. */
  readonly cueSheet?: FlacCueSheet;
  /** The source is FLAC with a seek table, so a FLAC made from it gets one too. */
  readonly hasSeekTable?: boolean;
}

export interface ReadTagsOptions {
  /** What text that is marked as Latin-1, or is not the UTF-8 that it should be, really is: a name that TextDecoder knows. */
  readonly tagEncoding?: string;
  /** Gives no pictures, and where the format allows does not read their bytes. */
  readonly skipPictures?: boolean;
  /** Hears of what is left out. */
  readonly warn?: (message: string) => void;
}

export interface ParseOptions extends ReadTagsOptions {
  /** Hears of each sound part of a tag that has no place in `Tags`. An edit keeps it, but a copy does not. */
  readonly onUnread?: (what: string) => void;
}

/** Collects what `onUnread` hears, so that a copy of the tags can name it all in one line. */
export class UnreadParts {
  private readonly names = new Set<string>();
  readonly onUnread = (what: string): void => void this.names.add(what);

  report(warn?: (message: string) => void): void {
    const names = [...this.names];
    if (names.length > MAX_NAMED) names.splice(MAX_NAMED, Infinity, `and ${names.length - MAX_NAMED} more`);
    if (names.length > 0) warn?.(`not copied: ${names.join(', ')}`);
  }
}

const MAX_NAMED = 8;

export const NO_TAGS: Tags = { fields: [], pictures: [] };

export const OTHER_PICTURE = 0;
export const FRONT_COVER = 3;

/** The name under which Ogg carries pictures. */
export const PICTURE_FIELD = 'METADATA_BLOCK_PICTURE';

/** One of the tags that a file holds. */
export interface StoredTags extends Tags {
  /** How much of the file it takes, with any padding. */
  readonly sizeInBytes: number;
}

/** The exports of a format's module for tags. */
export interface TagFinder {
  /** The source is a file, and stands at the format's first byte. The most trusted tag comes first. */
  readonly findTags: (source: ByteSource, options: ParseOptions) => StoredTags[] | Promise<StoredTags[]>;
}

/** Of the frames, blocks or values in one tag. */
export const MAX_ITEMS = 200_000;

export function checkItemCount(what: string, count: number): void {
  if (count > MAX_ITEMS) throw unsupported(`${what} is over the limit of ${MAX_ITEMS} items`);
}

export const valuesOf = (fields: readonly Field[], name: string): string[] =>
  fields.filter((field) => field[0] === name).map(([, value]) => value);

/** The values of each name, in the order in which the names first come. */
export function groupedByName(fields: readonly Field[]): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const [name, value] of fields) {
    if (!groups.get(name)?.push(value)) groups.set(name, [value]);
  }
  return groups;
}

/** Any text as a Vorbis comment name. The bytes of a character that a name cannot hold are written as `%XX`. */
export function fieldName(text: string): string {
  const escape = (run: string): string => Buffer.from(run).toString('hex').replace(/../g, '%$&');
  return text.replace(/[^ -<>-}]+/g, escape).toUpperCase();
}

/** Spellings that taggers use for one field. */
const SYNONYMS = new Map([
  ['TOTALTRACKS', 'TRACKTOTAL'],
  ['TOTALDISCS', 'DISCTOTAL'],
  ['ALBUM ARTIST', 'ALBUMARTIST'],
  ['ALBUM_ARTIST', 'ALBUMARTIST'],
  ['UNSYNCEDLYRICS', 'LYRICS'],
]);

export const usualName = (name: string): string => SYNONYMS.get(name) ?? name;

/** The fields that `others` does not give, in any spelling. */
export function fieldsNotIn(fields: readonly Field[], others: readonly Field[]): Field[] {
  const taken = new Set(others.map(([name]) => usualName(name)));
  return fields.filter(([name]) => !taken.has(usualName(name)));
}

/** Each field, the pictures and the chapters, from the first tag that has them. */
export function mergeTags(layers: readonly Tags[]): Tags {
  const chapters = layers.find((layer) => layer.chapters?.length)?.chapters;
  const cueSheet = layers.find((layer) => layer.cueSheet)?.cueSheet;
  return {
    fields: layers.reduce<Field[]>((fields, layer) => fields.concat(fieldsNotIn(layer.fields, fields)), []),
    pictures: layers.find(({ pictures }) => pictures.length > 0)?.pictures ?? [],
    ...(chapters && { chapters }),
    ...(cueSheet && { cueSheet }),
    ...(layers.some((layer) => layer.hasSeekTable) && { hasSeekTable: true }),
  };
}

/** These describe how a file was encoded, and would be false, or would cut the audio short, in a new encoding. */
const OF_THE_ENCODING =
  /^(ENCODER([ _]?(SETTINGS|OPTIONS))?|ENCODING|ITUN(SMPB|PGAP|NORM)|MP3GAIN_.*|WAVEFORMATEXTENSIBLE_CHANNEL_MASK|(MAJOR_BRAND|MINOR_VERSION|COMPATIBLE_BRANDS))$/;

export const describesEncoding = (name: string): boolean => OF_THE_ENCODING.test(name);

/** What a new encoding of the same audio inherits. */
export const carriedOver = (tags: Tags): Tags => ({
  ...tags,
  fields: tags.fields.filter(([name]) => !describesEncoding(name)),
});

/** Splits `3/12` into a number and a total. */
export function countFields(text: string, number: string, total: string): Field[] {
  const [, first, second] = /^(\w*)\s*\/\s*(\d+)$/.exec(text) ?? [];
  if (second === undefined) return [[number, text]];
  return [
    [number, first!],
    [total, second],
  ];
}

/** Splits the value of TRACKNUMBER or DISCNUMBER in that way. */
export function withCount(name: string, value: string): Field[] {
  const scope = /^(TRACK|DISC)NUMBER$/.exec(name)?.[1];
  return scope ? countFields(value, name, `${scope}TOTAL`) : [[name, value]];
}

/** Taggers write `-6.50 dB`, `+1.2dB`, `0.98`, and under some locales a decimal comma. */
const GAIN_OR_PEAK = /^\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(?:dB|LU)?\s*$/i;

/** The number in a ReplayGain field, or NaN. */
export const replayGainNumber = (value: string): number => Number(GAIN_OR_PEAK.exec(value)?.[1]!.replace(',', '.'));
