// Writes ID3v2.4 in UTF-8, or ID3v2.3 in UTF-16 for the players that know nothing later.

import { checkHeldSize } from '../base/limits';
import { endOf } from './chapters';
import { syncsafeBytes } from './extent';
import {
  COUNT_FRAMES,
  DESCRIPTIONS,
  NO_INSTRUMENT,
  RECORDING_ID,
  ROLES,
  TEXT_FRAMES,
  TOP_RATING,
  UNKNOWN_LANGUAGE,
  UNKNOWN_TIME,
  URL_FRAMES,
} from './id3v2-names';
import { textBody } from './id3v2-text';
import { groupedByName, OTHER_PICTURE, usualName, type Chapter, type Field, type Picture, type Tags } from './tags';

export type Id3Version = 3 | 4;

export interface Id3Options {
  /** 4 by default. */
  readonly version?: Id3Version;
  /** Ends a last chapter that states no end. The tag is as long without it. */
  readonly durationSeconds?: number;
  /** These fields are written as Latin-1, where they can be. */
  readonly latin1Names?: ReadonlySet<string>;
  /** More frames, such as a picture or a link, for the chapter that starts at so many milliseconds. */
  readonly chapterFrames?: ReadonlyMap<number, FrameBytes>;
}

/** A whole frame in parts, so that a picture is copied only once, into the tag. */
export type FrameBytes = readonly Uint8Array[];

const LANGUAGE = Buffer.from(UNKNOWN_LANGUAGE);
const LAST_PICTURE_TYPE = 20;
/** A tag may have only one picture of each of these types. */
const ICON_TYPES = [1, 2];

/** Readers discard a time frame that holds anything else. */
const TIMESTAMP = /^\d{4}(-\d\d(-\d\d([T ]\d\d(:\d\d){0,2})?)?)?$/;

/** Text frames that 2.3 lacks. It lacks those for sorting too, but iTunes writes them there, and all readers follow. */
export const ONLY_IN_V4 = ['TDRC', 'TDOR', 'TDRL', 'TMOO', 'TSST'];

const TOC_FLAG = { ordered: 1, topLevel: 2 } as const;
const MAX_TOC_ENTRIES = 255;

const sizeOf = (parts: readonly Uint8Array[]): number => parts.reduce((sum, { length }) => sum + length, 0);

function bigEndian(value: number, sizeInBytes = 4): Buffer {
  const bytes = Buffer.alloc(sizeInBytes);
  bytes.writeUIntBE(value, 0, sizeInBytes);
  return bytes;
}

export function frameBytes(version: Id3Version, id: string, body: readonly Uint8Array[], flags = 0): FrameBytes {
  const size = version === 4 ? syncsafeBytes(sizeOf(body)) : bigEndian(sizeOf(body));
  return [Buffer.from(id), size, bigEndian(flags, 2), ...body];
}

/** No bytes at all for an empty body. */
export function tagBytes(version: Id3Version, body: readonly Uint8Array[]): Buffer {
  const size = sizeOf(body);
  checkHeldSize('an ID3v2 tag', size);
  return Buffer.concat(size > 0 ? [Buffer.from('ID3'), Buffer.of(version, 0, 0), syncsafeBytes(size), ...body] : []);
}

/** A second spelling of a field takes the usual name, unless that would say something else than the usual one does. */
function groupsOf(fields: readonly Field[]): Map<string, string[]> {
  const groups = groupedByName(fields);
  for (const [name, values] of [...groups].filter(([name]) => usualName(name) !== name)) {
    if ((groups.get(usualName(name)) ?? values).join('\0') !== values.join('\0')) continue;
    groups.delete(name);
    groups.set(usualName(name), values);
  }
  return groups;
}

class FrameWriter {
  readonly frames: FrameBytes[] = [];
  private prefersLatin1 = false;

  constructor(private readonly version: Id3Version) {}

  /** Takes the fields that it writes out of `groups`. */
  counts(groups: Map<string, string[]>): void {
    for (const { id, number, total } of COUNT_FRAMES) {
      const [numbers, totals] = [groups.get(number), groups.get(total)];
      if (!numbers) continue;
      const joins = numbers.length === 1 && totals?.length === 1 && /^\w+\/\d+$/.test(`${numbers[0]}/${totals[0]}`);
      this.text(id, joins ? [`${numbers[0]}/${totals[0]}`] : this.joined(numbers));
      groups.delete(number);
      if (joins) groups.delete(total);
    }
  }

  /** Takes the fields that it writes out of `groups`. A performer is `name (instrument)`. */
  credits(groups: Map<string, string[]>): void {
    const people = [...ROLES].flatMap(([name, role]) => groups.get(name)?.flatMap((person) => [role, person]) ?? []);
    const musicians = (groups.get('PERFORMER') ?? []).flatMap((value) => {
      const [, person = value, instrument = NO_INSTRUMENT] = /^(.+) \(([^()]+)\)$/s.exec(value) ?? [];
      return [instrument, person];
    });
    const lists: Record<string, string[]> =
      this.version === 4 ? { TIPL: people, TMCL: musicians } : { IPLS: [...people, ...musicians] };
    for (const [id, list] of Object.entries(lists)) if (list.length > 0) this.text(id, list);
    for (const name of [...ROLES.keys(), 'PERFORMER']) groups.delete(name);
  }

  field(name: string, values: readonly string[], prefersLatin1 = false): void {
    this.prefersLatin1 = prefersLatin1;
    if (!this.ownFrames(name, values)) this.text('TXXX', [DESCRIPTIONS.get(name) ?? name, ...this.joined(values)]);
    this.prefersLatin1 = false;
  }

  /** Their descriptions must differ, so a repeated one is numbered. */
  pictures(pictures: readonly Picture[]): void {
    const reserved = new Set(pictures.map(({ description }) => description));
    const [written, types] = [new Set<string>(), new Set<number>()];
    let number = 1;
    for (const { type, mimeType, description, data } of pictures) {
      let unique = description;
      while (written.has(unique) || (unique !== description && reserved.has(unique))) {
        unique = `${description} (${++number})`.trimStart();
      }
      const isAllowed = type <= LAST_PICTURE_TYPE && !(ICON_TYPES.includes(type) && types.has(type));
      const head = [Buffer.from(`${mimeType.replaceAll('\0', ' ')}\0`), Buffer.of(isAllowed ? type : OTHER_PICTURE)];
      this.text('APIC', [...head, unique, data]);
      written.add(unique);
      types.add(type);
    }
  }

  chapters(chapters: readonly Chapter[], { durationSeconds, chapterFrames }: Id3Options): void {
    const time = (seconds = Infinity): Buffer => bigEndian(Math.min(UNKNOWN_TIME, Math.round(seconds * 1000)));
    const ids = chapters.map((_, index) => Buffer.from(`ch${index}\0`));
    if (ids.length > 0) this.contents(ids);
    chapters.forEach(({ startSeconds, title }, index) => {
      const end = Math.max(startSeconds, endOf(chapters, index, durationSeconds) ?? Infinity);
      const titleFrame = title ? frameBytes(this.version, 'TIT2', textBody([title], this.version)) : [];
      const noOffsets = Buffer.alloc(8, 0xff);
      const others = Buffer.concat(chapterFrames?.get(Math.round(startSeconds * 1000)) ?? []);
      this.binary('CHAP', [ids[index]!, time(startSeconds), time(end), noOffsets, ...titleFrame, others]);
    });
  }

  /** CTOC: an id, flags, a count in one byte, and the ids that it lists. A long list becomes a tree. */
  private contents(ids: readonly Buffer[]): void {
    const table = (id: Buffer, flags: number, entries: readonly Buffer[]): void =>
      this.binary('CTOC', [id, Buffer.of(flags | TOC_FLAG.ordered, entries.length), ...entries]);
    if (ids.length <= MAX_TOC_ENTRIES) return table(Buffer.from('toc\0'), TOC_FLAG.topLevel, ids);
    const parts: Buffer[] = [];
    for (let at = 0; at < ids.length; at += MAX_TOC_ENTRIES) {
      parts.push(Buffer.from(`toc${this.frames.length}\0`));
      table(parts.at(-1)!, 0, ids.slice(at, at + MAX_TOC_ENTRIES));
    }
    this.contents(parts);
  }

  /** False where the field has no frame of its own, or that frame cannot hold all that its values say. */
  private ownFrames(name: string, values: readonly string[]): boolean {
    const only = values.length === 1 ? values[0]! : '';
    const [textId, urlId] = [TEXT_FRAMES.get(name), URL_FRAMES.get(name)];
    const areUrls = values.every((value) => /^https?:\/\/[!-~]+$/.test(value));
    if (textId?.startsWith('TD')) return this.dates(textId, values);
    if (textId && (this.version === 4 || !ONLY_IN_V4.includes(textId))) this.text(textId, this.joined(values));
    else if (name === 'COMMENT' || name === 'LYRICS') {
      // Each holds one text, and their descriptions must differ.
      values.forEach((text, i) => this.text(name === 'COMMENT' ? 'COMM' : 'USLT', [LANGUAGE, `${i || ''}`, text]));
    } else if (name === RECORDING_ID.name && /^[!-~]{1,64}$/.test(only)) {
      this.binary('UFID', [Buffer.from(`${RECORDING_ID.owner}\0${only}`)]);
    } else if (name.startsWith('RATING:') && /^(0(\.\d+)?|1(\.0+)?)$/.test(only)) {
      const user = name.slice('RATING:'.length).toLowerCase();
      this.binary('POPM', [Buffer.from(user), Buffer.of(0, Math.round(Number(only) * TOP_RATING))]);
    } else if (urlId && areUrls && (only || urlId === 'WOAR')) {
      for (const url of values) this.binary(urlId, [Buffer.from(url)]);
    } else return false;
    return true;
  }

  /** 2.3 has frames only for a year, a day with its month, and an original year. */
  private dates(id: string, values: readonly string[]): boolean {
    if (!values.every((value) => TIMESTAMP.test(value))) return false;
    if (this.version === 4) {
      this.text(
        id,
        values.map((value) => value.replace(' ', 'T')),
      );
      return true;
    }
    if (id === 'TDRL') return false;
    const [year, month, day] = values[0]!.split(/\D/);
    const hasDay = id === 'TDRC' && day !== undefined;
    this.text(id === 'TDRC' ? 'TYER' : 'TORY', [year!]);
    if (hasDay) this.text('TDAT', [day + month]);
    return values.join() === (hasDay ? `${year}-${month}-${day}` : year);
  }

  /** A frame of 2.3 holds one string, in which a slash stands between values. */
  private joined(values: readonly string[]): readonly string[] {
    return this.version === 4 ? values : [values.join('/')];
  }

  private text(id: string, parts: readonly (string | Uint8Array)[]): void {
    this.binary(id, textBody(parts, this.version, this.prefersLatin1));
  }

  private binary(id: string, body: readonly Uint8Array[]): void {
    this.frames.push(frameBytes(this.version, id, body));
  }
}

export function framesFor(tags: Tags, options: Id3Options): FrameBytes[] {
  const { version = 4, latin1Names } = options;
  const writer = new FrameWriter(version);
  const groups = groupsOf(tags.fields);
  writer.counts(groups);
  writer.credits(groups);
  for (const [name, values] of groups) writer.field(name, values, latin1Names?.has(name));
  writer.chapters(tags.chapters ?? [], options);
  writer.pictures(tags.pictures);
  return writer.frames;
}

/** No bytes at all if there is nothing to say. */
export const id3v2Tag = (tags: Tags, options: Id3Options = {}): Buffer =>
  tagBytes(options.version ?? 4, framesFor(tags, options).flat());
