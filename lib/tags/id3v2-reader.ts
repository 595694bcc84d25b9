// From the frames of an ID3v2 tag to fields, pictures and chapters.

import { inOrder } from './chapters';
import { GENRES } from './genres';
import { frameOpener, framesIn, storedTag, type Frame, type FrameOpener } from './id3v2-frames';
import {
  COUNT_FRAMES,
  inverse,
  NAME_OF_DESCRIPTION,
  NO_INSTRUMENT,
  RECORDING_ID,
  ROLES,
  TEXT_FRAMES,
  TOP_RATING,
  UNKNOWN_LANGUAGE,
  UNKNOWN_TIME,
  URL_FRAMES,
} from './id3v2-names';
import { isTextFrame, partsOf, type Part } from './id3v2-text';
import { mimeTypeOf } from './picture';
import type { Region } from './region';
import {
  checkItemCount,
  countFields,
  fieldName,
  fieldsNotIn,
  type Chapter,
  type Field,
  type Picture,
  type ParseOptions,
  type Tags,
} from './tags';
import { legacyText, untilNul } from './text';

/** With the ids that iTunes and Picard made up for what 2.3 lacks. */
// prettier-ignore
const NAME_OF_FRAME = new Map([...inverse(TEXT_FRAMES), ...Object.entries({
  GRP1: 'GROUPING', XDOR: 'ORIGINALDATE', XSOA: 'ALBUMSORT', XSOP: 'ARTISTSORT', XSOT: 'TITLESORT',
  TYER: 'DATE', TORY: 'ORIGINALDATE',
})]);
const NAME_OF_URL = inverse(URL_FRAMES);
const NAME_OF_ROLE = inverse(ROLES);
/** ffmpeg writes these two as TXXX frames, under the ids of their own frames. */
const NAME_OF_TXXX = new Map([...NAME_OF_DESCRIPTION, ['USLT', 'LYRICS'], ['TCMP', 'COMPILATION']]);

/** The length, size and type of the old file, and the parts of an old date. */
const IGNORED_TEXT = ['TLEN', 'TSIZ', 'TFLT', 'TDAT', 'TIME'];

/** Frames that count only where no other gives their fields, since they hold them less exactly. */
const FALLBACK_FRAMES = ['TYER', 'TORY', 'RVA2'];

/** Nothing is lost with these: the chapters' table is made anew, and the others are true only of the old file's bytes. */
const NOT_CONTENT = [...IGNORED_TEXT, 'CTOC', 'MLLT', 'ASPI', 'SEEK', 'RBUF'];

const CHAPTER_PARTS: Record<string, string> = { APIC: 'pictures', WXXX: 'links' };

const MILLISECONDS = 2;
const MASTER_VOLUME = 1;
const GENRE_WORDS: Record<string, string> = { RX: 'Remix', CR: 'Cover' };

const stringsIn = (parts: readonly Part[] = []): string[] => parts.filter((part) => typeof part === 'string');

const named = (name: string, values: readonly string[]): Field[] => values.map((value) => [name, value]);

const withDetail = (value: string, detail: string): string => (detail && value ? `${value} (${detail})` : value);

/** A genre may be numbers from ID3v1's list, as `17` or `(17)`, with a name after them. */
function genresOf(text: string): string[] {
  const [, codes, rest] = /^(\d+$|(?:\((?:\d+|RX|CR)\)){1,64})(.*)$/s.exec(text) ?? [];
  const names = codes?.match(/\w+/g)!.map((code) => GENRE_WORDS[code] ?? GENRES[Number(code)] ?? '');
  return names && (rest || !names.includes('')) ? [...new Set([...names, rest!])] : [text];
}

function creditFields(id: string, strings: readonly string[]): Field[] {
  return strings.flatMap((role, at): Field[] => {
    const person = strings[at + 1];
    if (at % 2 === 1 || person === undefined) return [];
    const name = id === 'TMCL' ? undefined : NAME_OF_ROLE.get(role.toUpperCase());
    return [name ? [name, person] : ['PERFORMER', withDetail(person, role === NO_INSTRUMENT ? '' : role)]];
  });
}

function textFields(id: string, strings: readonly string[]): Field[] {
  const count = COUNT_FRAMES.find((row) => row.id === id);
  if (count) return strings.flatMap((text) => countFields(text, count.number, count.total));
  if (id === 'TIPL' || id === 'IPLS' || id === 'TMCL') return creditFields(id, strings);
  if (id === 'TCON') return named('GENRE', strings.flatMap(genresOf));
  if (id !== 'TXXX') return named(NAME_OF_FRAME.get(id) ?? id, strings);
  const name = fieldName(strings[0] || id);
  return named(NAME_OF_TXXX.get(name) ?? name, strings.slice(1));
}

/** COMM: a language of three letters, a description and the text. */
function commentFields(parts: readonly Part[]): Field[] {
  const [description = '', ...texts] = stringsIn(parts);
  // iTunes keeps its own data in comments.
  if (description.startsWith('iTun')) return named(fieldName(description), texts);
  // We number the comments that we write, since their descriptions must differ.
  const isNumbered = String(parts[0]) === UNKNOWN_LANGUAGE && /^\d+$/.test(description);
  const detail = isNumbered || description === 'ID3v1 Comment' ? '' : description;
  return texts.map((text) => ['COMMENT', withDetail(text, detail)]);
}

/** SYLT, as the lines of an LRC file: a language, the unit of time, a kind, a description, then texts and their times. */
function timedLyrics([, unit, , , ...entries]: readonly Part[]): Field[] {
  if (unit?.[0] !== MILLISECONDS) return [];
  const lines = entries.flatMap((time, at) => {
    if (typeof time === 'string' || time.length < 4) return [];
    const ms = time.readUInt32BE(0);
    const minutes = String(Math.floor(ms / 60_000)).padStart(2, '0');
    return `[${minutes}:${((ms % 60_000) / 1000).toFixed(3).padStart(6, '0')}]${String(entries[at - 1]).trim()}`;
  });
  return [['SYNCEDLYRICS', lines.join('\n')]];
}

/** RVA2: "track" or "album", a channel, the gain in 512ths of a dB, and a peak of so many bits. */
function volumeFields(body: Buffer): Field[] {
  const scope = body.toString('latin1', 0, 6).toUpperCase();
  if (!/^(TRACK|ALBUM)\0$/.test(scope) || body.length < 10 || body[6] !== MASTER_VOLUME) return [];
  const prefix = `REPLAYGAIN_${scope.slice(0, -1)}`;
  const peak = body[9] === 16 && body.length >= 12 ? body.readUInt16BE(10) / 2 ** 15 : 0;
  const gain: Field = [`${prefix}_GAIN`, `${(body.readInt16BE(7) / 512).toFixed(2)} dB`];
  return peak > 0 ? [gain, [`${prefix}_PEAK`, peak.toFixed(6)]] : [gain];
}

/** UFID and POPM: an owner, a NUL, and then an identifier or a rating. */
function ownedFields({ id, body }: Frame): Field[] {
  const owner = untilNul(body).toString('latin1');
  const data = body.subarray(owner.length + 1);
  if (id === 'UFID') return owner === RECORDING_ID.owner ? [[RECORDING_ID.name, data.toString('latin1')]] : [];
  return data[0] ? [[fieldName(`RATING:${owner}`), String(Number((data[0] / TOP_RATING).toFixed(3)))]] : [];
}

const holdsFields = (id: string): boolean =>
  isTextFrame(id) ? !IGNORED_TEXT.includes(id) : /^(COMM|USLT|SYLT|RVA2|UFID|POPM|W...)$/.test(id);

/** Some values may be empty. */
export function fieldsOf(frame: Frame, tagEncoding?: string): Field[] {
  const { id, body } = frame;
  if (!holdsFields(id)) return [];
  // Some taggers put a space where the encoding of a text belongs, and mean Latin-1.
  const isUnmarked = isTextFrame(id) && body[0] === 0x20;
  const marked = isUnmarked ? { ...frame, body: Buffer.from(body).fill(0, 0, 1) } : frame;
  const parts = partsOf(marked, tagEncoding) ?? [];
  if (isTextFrame(id)) return textFields(id, stringsIn(parts));
  if (id === 'COMM') return commentFields(parts);
  if (id === 'USLT') return named('LYRICS', stringsIn(parts).slice(1));
  if (id === 'SYLT') return timedLyrics(parts);
  if (id === 'RVA2') return volumeFields(body);
  if (id === 'UFID' || id === 'POPM') return ownedFields(frame);
  if (id !== 'WXXX') return [[NAME_OF_URL.get(id) ?? id, legacyText(untilNul(body), tagEncoding)]];
  const [description, url] = parts;
  return url ? [[fieldName(String(description) || 'URL'), legacyText(untilNul(url as Buffer), tagEncoding)]] : [];
}

/** APIC: a MIME type, the picture's type, a description and the data. */
function pictureOf(frame: Frame, tagEncoding?: string): Picture[] {
  const [stated, type, description, data] = (partsOf(frame, tagEncoding) ?? []) as [Buffer, Buffer, string, Buffer?];
  return data?.length ? [{ type: type[0]!, mimeType: mimeTypeOf(data, String(stated)), description, data }] : [];
}

/** CHAP: an id, a NUL, a start and an end in milliseconds, two offsets, and frames of its own. */
function chapterOf({ body }: Frame, version: number, open: FrameOpener, options: ParseOptions): Chapter[] {
  const { tagEncoding, onUnread } = options;
  const at = untilNul(body).length + 1;
  if (at + 16 > body.length) return [];
  const [startMs, endMs] = [body.readUInt32BE(at), body.readUInt32BE(at + 4)];
  const { frames } = framesIn(body.subarray(at + 16), version);
  for (const { id } of frames) if (id !== 'TIT2') onUnread?.(`the chapters' ${CHAPTER_PARTS[id] ?? `${id} frames`}`);
  const stored = frames.find(({ id }) => id === 'TIT2');
  const frame = stored && open(stored);
  const [title = ''] = typeof frame === 'object' ? stringsIn(partsOf(frame, tagEncoding)) : [];
  const hasEnd = endMs > startMs && endMs !== UNKNOWN_TIME;
  return [{ startSeconds: startMs / 1000, ...(hasEnd && { endSeconds: endMs / 1000 }), title }];
}

/** Before 2.4, a date was a year in one frame and DDMM in another. */
function withDayAndMonth(field: Field, digits = ''): Field {
  const [name, year] = field;
  const isWhole = name === 'DATE' && /^\d{4} (?!00)\d{4}$/.test(`${year} ${digits}`);
  return isWhole ? [name, `${year}-${digits.slice(2)}-${digits.slice(0, 2)}`] : field;
}

/** `tag` begins with a sound header. Pictures are views of it. */
export function parseId3v2(tag: Region, options: ParseOptions = {}): Tags {
  const { tagEncoding, skipPictures, warn, onUnread } = options;
  const { version, frames: stored } = storedTag(tag);
  const open = frameOpener(version);
  const isWanted = (id: string): boolean =>
    id === 'APIC' ? !skipPictures : id === 'CHAP' || id === 'TDAT' || holdsFields(id);
  for (const { id } of stored) {
    if (id !== 'APIC' && !isWanted(id) && !NOT_CONTENT.includes(id)) onUnread?.(`the ID3 frame ${id}`);
  }
  const opened = stored.filter(({ id }) => isWanted(id)).map(open);
  for (const fault of new Set(opened.filter((frame) => typeof frame === 'string'))) warn?.(`${fault}, and is left out`);
  const frames = opened.filter((frame) => typeof frame === 'object');
  const withId = (id: string): Frame[] => frames.filter((frame) => frame.id === id);

  let count = 0;
  function fieldsIn(some: readonly Frame[]): Field[] {
    // Taggers say one thing in several frames, for the sake of different players.
    const said = new Set<string>();
    return some.flatMap((frame) => {
      const fields = fieldsOf(frame, tagEncoding);
      if (fields.length === 0 && /^(UFID|SYLT|RVA2)$/.test(frame.id)) onUnread?.(`the ID3 frame ${frame.id}`);
      checkItemCount('an ID3v2 tag', (count += fields.length));
      const fresh = fields.filter((field) => field[1] !== '' && !said.has(field.join('=')));
      for (const field of fresh) said.add(field.join('='));
      return fresh;
    });
  }
  const fields = fieldsIn(frames.filter(({ id }) => !FALLBACK_FRAMES.includes(id)));
  const [dayAndMonth] = withId('TDAT')
    .slice(0, 1)
    .flatMap((frame) => stringsIn(partsOf(frame)));
  const fallbacks = fieldsIn(FALLBACK_FRAMES.flatMap(withId)).map((field) => withDayAndMonth(field, dayAndMonth));
  return {
    fields: [...fields, ...fieldsNotIn(fallbacks, fields)],
    pictures: withId('APIC').flatMap((frame) => pictureOf(frame, tagEncoding)),
    chapters: inOrder(withId('CHAP').flatMap((frame) => chapterOf(frame, version, open, options))),
  };
}
