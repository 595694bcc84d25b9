// What the jukebox knows of a track without opening it.

import { escapeControls } from '../../base/text';
import type { Runtime } from '../../engine/backend';
import type { ReadOptions } from '../../stream/context';
import { bytesOf, rawPath, shown, type RawPath } from '../../library/raw-path';
import { usualName, type Field, type ReadTagsOptions } from '../../tags/tags';
import { oneLine } from '../state/lines';

export interface Track {
  /** From the music's root; or an absolute path or a URL, for what is outside. It is safe in any line of text. */
  readonly path: string;
  /** What to open, where `path` does not spell it: a name that is not plain UTF-8, or a URL with a password. */
  readonly source?: RawPath;
  readonly size: number;
  readonly modifiedAt: number;
  /** 0 if the length is not known. */
  readonly seconds: number;
  /** `rate:bits:channels`, or empty. */
  readonly format: string;
  /** `\nNAME=value` for each field. One string takes a fraction of the memory that arrays of strings would. */
  readonly tags: string;
  /** When a scan first found it; 0 for the first scan's, none of which is newer than another. */
  addedAt: number;
  /** The path and tags as `fold` gives them, made at the first search. */
  searchText?: string;
}

/** How files are read: the engine, the code page of old tags, and which faults are ignored. */
export type ReadSettings = Runtime &
  Pick<ReadTagsOptions, 'tagEncoding'> &
  Pick<ReadOptions, 'ignoreCrc' | 'ignoreLength'>;

/** What a file's headers tell. */
export type Description = Pick<Track, 'seconds' | 'format' | 'tags'>;

/** A longer value, or a field after this many, is an essay or an attack rather than something to browse by. */
const MAX_VALUE_LENGTH = 2048;
const MAX_FIELDS = 256;

/** These are read from the file when they are wanted. */
const BULKY_FIELD = /^(LYRICS|SYNCEDLYRICS|CUESHEET|LOG|COVERART|ACOUSTID_FINGERPRINT)\b/;

/** Numbers and hexadecimal ids, in which words such as `abba` or `1999` would turn up by chance. */
const UNSEARCHED_FIELDS = /\n(?:MUSICBRAINZ|ACOUSTID|REPLAYGAIN|R128|ITUN)[^\n]*|(\n)[^=]*=/g;

export const nameInFolder = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
export const folderPath = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('/')));
export const isWithin = (path: string, folder: string): boolean =>
  folder === '' || (path.startsWith(folder) && (path.length === folder.length || path[folder.length] === '/'));

const PLAIN_ASCII = /^[ -~]*$/;

/** Enough for the names of tags, or the accented words, of a large library. */
const MAX_MEMOS = 10_000;

/** Remembers the results for short texts that come again and again. */
export function memoized(compute: (text: string) => string): (text: string) => string {
  const memos = new Map<string, string>();
  return (text) => {
    const known = memos.get(text);
    if (known !== undefined) return known;
    const result = compute(text);
    if (text.length < 64 && memos.size < MAX_MEMOS) memos.set(text, result);
    return result;
  };
}

/** A path as it is shown and asked for. */
export function pathText(raw: RawPath): string {
  if (PLAIN_ASCII.test(raw)) return raw;
  const text = bytesOf(raw).toString();
  return escapeControls(text.includes('\ufffd') ? shown(raw) : text);
}

/** A track's `source`, given the bytes of its name. */
export const sourceOf = (path: string, raw: RawPath): RawPath | undefined =>
  (raw === path && PLAIN_ASCII.test(raw)) || raw === rawPath(path) ? undefined : raw;

/** A track of which only the name is known. */
export function bareTrack(path: string, raw: RawPath = rawPath(path)): Track {
  return { path, source: sourceOf(path, raw), size: 0, modifiedAt: 0, seconds: 0, format: '', tags: '', addedAt: 0 };
}

/** What precedes a field's value in `tags`; empty for a field that is not kept there. */
const labelOf = memoized((name) => (BULKY_FIELD.test(usualName(name)) ? '' : `\n${oneLine(usualName(name))}=`));

/** As in mpd, a control character becomes a space, so that no tag can end a line or pass for another. */
export function packTags(fields: readonly Field[]): string {
  const parts: string[] = [];
  for (const [name, value] of fields) {
    const label = labelOf(name);
    if (label && parts.length < 2 * MAX_FIELDS) parts.push(label, oneLine(value.slice(0, MAX_VALUE_LENGTH)));
  }
  return parts.join('');
}

export function fieldsOf({ tags }: Track): Field[] {
  const lines = tags.split('\n').slice(1);
  return lines.map((line) => [line.slice(0, line.indexOf('=')), line.slice(line.indexOf('=') + 1)]);
}

export function fieldValues({ tags }: Track, name: string): string[] {
  const label = `\n${name}=`;
  const values: string[] = [];
  for (let at = tags.indexOf(label); at >= 0; at = tags.indexOf(label, at + 1)) {
    const end = tags.indexOf('\n', at + 1);
    values.push(tags.slice(at + label.length, end < 0 ? undefined : end));
  }
  return values;
}

/** Upper case comes first so that ß meets ss, and a sigma is the same wherever it stands. */
const foldCaseOfRun = memoized((run) => run.normalize('NFKC').toUpperCase().toLowerCase().replaceAll('ς', 'σ'));

/** Drops case alone. What is beyond ASCII takes the slow way, with the letter before it, which it may accent. */
export const foldCase = (text: string): string => text.replace(/[a-z]?[^\0-~]+/gi, foldCaseOfRun).toLowerCase();

/** Letters that Unicode does not take apart, and the apostrophe that keyboards lack. */
// prettier-ignore
const PLAIN_FORMS: Readonly<Record<string, string>> = {
  æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', ħ: 'h', ß: 'ss', '’': "'",
};

const foldRun = memoized((run) =>
  foldCase(run)
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
    .replace(/[æœøłđðþħß’]/g, (letter) => PLAIN_FORMS[letter]!)
    .normalize(),
);

/** Drops case and accents. Only what is beyond ASCII needs the slow way. */
export const fold = (text: string): string => text.replace(/[^\0-~]+/g, foldRun).toLowerCase();

export const searchTextOf = (track: Track): string =>
  (track.searchText ??= fold(track.path + track.tags.replace(UNSEARCHED_FIELDS, '$1')));
