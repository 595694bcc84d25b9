// From the frames of an ID3v2 tag to fields and pictures.

import { withWindowsCharacters } from '../base/text';
import { framesOf, type Frame } from './id3v2-frames';
import {
  COUNT_FRAMES,
  DESCRIPTIONS,
  NO_INSTRUMENT,
  RECORDING_ID,
  ROLES,
  TEXT_FRAMES,
  TOP_RATING,
  URL_FRAMES,
} from './id3v2-names';
import { parseFrame } from './music-metadata';
import { mimeTypeOf } from './picture';
import { countFields, fieldName, fieldsNotIn, type Field, type Picture, type Tags } from './tags';

const inverse = (table: ReadonlyMap<string, string>): [string, string][] =>
  [...table].map(([name, place]) => [place.toUpperCase(), name]);

const NAME_OF_FRAME = new Map([...inverse(TEXT_FRAMES), ['GRP1', 'GROUPING']]);
const NAME_OF_URL = new Map(inverse(URL_FRAMES));
const NAME_OF_ROLE = new Map(inverse(ROLES));
/** ffmpeg writes these two as TXXX frames, under the ids of their own frames. */
const NAME_OF_DESCRIPTION = new Map([...inverse(DESCRIPTIONS), ['USLT', 'LYRICS'], ['TCMP', 'COMPILATION']]);

/** The length, size and type of the old file, and the parts of an old date. */
const IGNORED_TEXT = ['TLEN', 'TSIZ', 'TFLT', 'TYER', 'TDAT', 'TIME'];

/** Room for any description. music-metadata is given no more of a picture, since it makes several copies. */
const PICTURE_HEAD_BYTES = 256 * 1024;

const LATIN_1 = 0;
const MILLISECONDS = 2;
const MASTER_VOLUME = 1;
const LAST_GENRE = 191;

const valueOf = async <Value>(id: string, body: Uint8Array): Promise<Value | undefined> =>
  (await parseFrame(id, body))[0]?.value as Value | undefined;

/**
 * The strings of a body that is an encoding byte and then text. music-metadata cuts some frames at commas and
 * brackets, or trims them, so all are read as a title, which it leaves whole. In UTF-16 each string has a BOM.
 */
async function stringsOf(body: Uint8Array): Promise<string[]> {
  const text = (await valueOf<string>('TIT2', body)) ?? '';
  const whole = body[0] === LATIN_1 ? withWindowsCharacters(text) : text;
  return whole.split('\0').map((string) => string.replace(/^\ufeff/, ''));
}

const named = (name: string, values: readonly string[]): Field[] => values.map((value) => [name, value]);

const withDetail = (value: string, detail: string): string => (detail && value ? `${value} (${detail})` : value);

/** A genre may be numbers from ID3v1's list, as `17` or `(17)`, with a name after them. */
async function genresOf(text: string): Promise<string[]> {
  const [, numbers, rest] = /^(\d+$|(?:\((?:\d+|RX|CR)\))+)(.*)$/s.exec(text) ?? [];
  if (numbers === undefined || Number(numbers) > LAST_GENRE) return [text];
  const items = await parseFrame('TCON', Buffer.from(`\0${numbers}`));
  return [...new Set([...items.map(({ value }) => String(value)), rest!])];
}

function creditFields(id: string, strings: readonly string[]): Field[] {
  return strings.flatMap((role, at): Field[] => {
    const person = strings[at + 1];
    if (at % 2 === 1 || person === undefined) return [];
    const name = id === 'TIPL' ? NAME_OF_ROLE.get(role.toUpperCase()) : undefined;
    return [name ? [name, person] : ['PERFORMER', withDetail(person, role === NO_INSTRUMENT ? '' : role)]];
  });
}

async function textFields({ id, body }: Frame): Promise<Field[]> {
  const strings = await stringsOf(body);
  const count = COUNT_FRAMES.find((row) => row.id === id);
  if (count) return strings.flatMap((text) => countFields(text, count.number, count.total));
  if (id === 'TIPL' || id === 'TMCL') return creditFields(id, strings);
  if (id === 'TCON') return named('GENRE', (await Promise.all(strings.map(genresOf))).flat());
  if (id !== 'TXXX') return named(NAME_OF_FRAME.get(id) ?? id, strings);
  const name = fieldName(strings[0] || id);
  return named(NAME_OF_DESCRIPTION.get(name) ?? name, strings.slice(1));
}

/** COMM and USLT: an encoding, a language of three letters, a description and the text. */
async function describedFields({ id, body }: Frame): Promise<Field[]> {
  const [description = '', ...texts] = await stringsOf(Buffer.concat([body.subarray(0, 1), body.subarray(4)]));
  if (id === 'USLT') return named('LYRICS', texts);
  // iTunes keeps its own data in comments.
  if (description.startsWith('iTun')) return named(fieldName(description), texts);
  const detail = description === 'ID3v1 Comment' ? '' : description;
  return texts.map((text) => ['COMMENT', withDetail(text, detail)]);
}

/** As the lines of an LRC file. */
async function timedLyrics({ id, body }: Frame): Promise<Field[]> {
  type Timed = { timeStampFormat: number; syncText: { text: string; timestamp: number }[] };
  const timed = await valueOf<Timed>(id, body);
  if (timed?.timeStampFormat !== MILLISECONDS) return [];
  const lines = timed.syncText.map(({ text, timestamp }) => {
    const minutes = String(Math.floor(timestamp / 60_000)).padStart(2, '0');
    return `[${minutes}:${((timestamp % 60_000) / 1000).toFixed(3).padStart(6, '0')}]${text.trim()}`;
  });
  return [['SYNCEDLYRICS', lines.join('\n')]];
}

/** RVA2: "track" or "album", a channel, the gain in 512ths of a dB, and a peak of so many bits. */
function volumeFields({ body }: Frame): Field[] {
  const scope = body.toString('latin1', 0, 6).toUpperCase();
  if (!/^(TRACK|ALBUM)\0$/.test(scope) || body.length < 10 || body[6] !== MASTER_VOLUME) return [];
  const prefix = `REPLAYGAIN_${scope.slice(0, -1)}`;
  const peak = body[9] === 16 && body.length >= 12 ? body.readUInt16BE(10) / 2 ** 15 : 0;
  const gain: Field = [`${prefix}_GAIN`, `${(body.readInt16BE(7) / 512).toFixed(2)} dB`];
  return peak > 0 ? [gain, [`${prefix}_PEAK`, peak.toFixed(6)]] : [gain];
}

async function fieldsOf(frame: Frame): Promise<Field[]> {
  const { id, body } = frame;
  if (/^(T...|GRP1|MVIN|MVNM)$/.test(id)) return IGNORED_TEXT.includes(id) ? [] : textFields(frame);
  if (id === 'COMM' || id === 'USLT') return describedFields(frame);
  if (id === 'SYLT') return timedLyrics(frame);
  if (id === 'UFID') {
    const value = await valueOf<{ owner_identifier: string; identifier: Uint8Array }>(id, body);
    const isRecording = value?.owner_identifier === RECORDING_ID.owner;
    return isRecording ? [[RECORDING_ID.name, Buffer.from(value.identifier).toString('latin1')]] : [];
  }
  if (id === 'POPM') {
    const { email = '', rating = 0 } = (await valueOf<{ email: string; rating: number }>(id, body)) ?? {};
    return rating > 0 ? [[fieldName(`RATING:${email}`), String(Number((rating / TOP_RATING).toFixed(3)))]] : [];
  }
  if (id === 'WXXX') {
    const link = await valueOf<{ description: string; url: string }>(id, body);
    return link ? [[fieldName(link.description || 'URL'), link.url]] : [];
  }
  return id.startsWith('W') ? [[NAME_OF_URL.get(id) ?? id, (await valueOf<string>(id, body)) ?? '']] : [];
}

/** APIC: an encoding, a MIME type, the picture's type, a description and the data. */
async function pictureOf({ id, body }: Frame): Promise<Picture[]> {
  const head = body.subarray(0, PICTURE_HEAD_BYTES);
  const value = await valueOf<{ format: string; description: string; data: Uint8Array }>(id, head);
  if (!value?.data.length) return [];
  const { format, description } = value;
  const data = body.subarray(head.length - value.data.length);
  return [{ type: body[body.indexOf(0, 1) + 1]!, mimeType: mimeTypeOf(data, format), description, data }];
}

/** Before 2.4, a date was a year in one frame and DDMM in another. */
async function oldDate(year: Frame, dayAndMonth: Frame | undefined): Promise<Field[]> {
  const [text = ''] = await stringsOf(year.body);
  const [digits = ''] = dayAndMonth ? await stringsOf(dayAndMonth.body) : [];
  const isWhole = /^\d{4} (?!00)\d{4}$/.test(`${text} ${digits}`);
  return [['DATE', isWhole ? `${text}-${digits.slice(2)}-${digits.slice(0, 2)}` : text]];
}

export async function parseId3v2(tag: Buffer): Promise<Tags> {
  const frames = [...framesOf(tag)];
  const withId = (id: string): Frame[] => frames.filter((frame) => frame.id === id);
  const fields: Field[] = [];
  // Taggers say one thing in several frames, for the sake of different players.
  const said = new Set<string>();
  for (const frame of frames) {
    const fresh = (await fieldsOf(frame)).filter((field) => field[1] !== '' && !said.has(field.join('=')));
    for (const field of fresh) {
      fields.push(field);
      said.add(field.join('='));
    }
  }
  const [year] = withId('TYER');
  const older = [...(year ? await oldDate(year, withId('TDAT')[0]) : []), ...withId('RVA2').flatMap(volumeFields)];
  const pictures = (await Promise.all(withId('APIC').map(pictureOf))).flat();
  return { fields: [...fields, ...fieldsNotIn(older, fields)], pictures };
}
