// Reads MP4's tags, which have four forms:
//
//     moov/udta/meta/ilst   iTunes's items, each a box named for its field, with a `data` box for each value
//     meta/keys, meta/ilst  QuickTime's newer form, in which an item's type is the number of its name in `keys`
//     moov/udta/©nam ...    QuickTime's older form: texts, each after its length and language
//     moov/udta/titl ...    3GPP's: a version, a language and a text

import { GENRES } from '../../tags/genres';
import { barePicture } from '../../tags/picture';
import { bytesIn, within, type Region } from '../../tags/region';
import { checkItemCount, fieldName, FRONT_COVER, OTHER_PICTURE, withCount } from '../../tags/tags';
import type { Field, Picture } from '../../tags/tags';
import { legacyText, unmarkedText, untilNul } from '../../tags/text';
import { boxesIn, fieldsOf, findBox, VERSION_BYTES, type Box } from './boxes';
import { COUNT_ITEMS, COVER, DATA_KIND, FREEFORM, NAME_OF_FREEFORM, NAME_OF_TYPE, NUMBER_ITEMS } from './item-names';

/** A `data` box begins with the kind of its value, and a locale. */
const DATA_HEADER_BYTES = 8;

/** Languages below this are Macintosh codes, whose text is in a Macintosh encoding. */
const FIRST_ISO_LANGUAGE = 0x400;
const THREE_GPP_TYPES = ['albm', 'auth', 'cprt', 'dscp', 'gnre', 'perf', 'titl'];

/** The names that QuickTime and ffmpeg give keys, where they are not ours. */
const NAME_OF_KEY: Readonly<Record<string, string>> = {
  CREATIONDATE: 'DATE',
  DISC: 'DISCNUMBER',
  SOFTWARE: 'ENCODER',
  TRACK: 'TRACKNUMBER',
};

/** The boxes of a region, which must not be too many to hold. */
export function childrenOf(region: Region | undefined): Box[] {
  const boxes: Box[] = [];
  for (const box of region ? boxesIn(region) : []) checkItemCount("a box of MP4's header", boxes.push(box));
  return boxes;
}

/** Where the boxes inside a `meta` begin. QuickTime's has no version. */
export const metaOffset = (meta: Region): number =>
  meta.subarray(4, 8).toString('latin1') === 'hdlr' ? 0 : VERSION_BYTES;

export const insideMeta = (meta: Region): Region => within(meta, metaOffset(meta));

/** Undefined for a `meta` in iTunes's form. */
export function keysOf(meta: Region): string[] | undefined {
  const keys = findBox(insideMeta(meta), 'keys');
  return keys && childrenOf(within(keys, VERSION_BYTES + 4)).map(({ body }) => bytesIn(body).toString());
}

const valuesIn = (item: Region): { kind: number; data: Region }[] =>
  childrenOf(item)
    .filter(({ type }) => type === 'data')
    .map(({ body }) => ({ kind: fieldsOf(body, 4).readUIntBE(1, 3), data: within(body, DATA_HEADER_BYTES) }));

const utf16Text = (bytes: Buffer): string => new TextDecoder('utf-16be').decode(bytes).split('\0', 1)[0]!;

/** `kinds` are those that count as UTF-8. */
function textsIn(item: Region, tagEncoding?: string, kinds: readonly number[] = [DATA_KIND.utf8]): string[] {
  return valuesIn(item).flatMap(({ kind, data }) => {
    if (kind === DATA_KIND.utf16) return utf16Text(bytesIn(data));
    return kinds.includes(kind) ? unmarkedText(untilNul(bytesIn(data)), tagEncoding) : [];
  });
}

const numbersIn = (item: Region): number[] =>
  valuesIn(item)
    .filter(({ kind, data }) => kind !== DATA_KIND.utf8 && data.length > 0)
    .map(({ data }) => data.subarray(0, 8).reduce((value, byte) => value * 256 + byte, 0));

const freeformName = (item: Region): string => bytesIn(within(findBox(item, 'name') ?? Buffer.alloc(0), 4)).toString();

export const itemName = ({ type, body }: Box): string => (type === FREEFORM ? freeformName(body) : type);

/** One that is not listed is named by its type. */
const nameOfType = (type: string): string => NAME_OF_TYPE.get(type) ?? fieldName(type.replace('©', '').trim());

const named = (name: string, values: readonly string[]): Field[] => (name ? values.map((value) => [name, value]) : []);

/** The fields of an item in `ilst`. */
export function itemFields({ type, body }: Box, keys: readonly string[] | undefined, tagEncoding?: string): Field[] {
  if (keys) {
    const key = keys[Buffer.from(type, 'latin1').readUInt32BE() - 1] ?? '';
    const name = fieldName(key.replace(/^com\.(apple\.quicktime|android)\./, ''));
    return name ? textsIn(body, tagEncoding).flatMap((text) => withCount(NAME_OF_KEY[name] ?? name, text)) : [];
  }
  if (type === COVER) return [];
  if (type === FREEFORM) {
    const name = fieldName(freeformName(body));
    return named(NAME_OF_FREEFORM.get(name) ?? name, textsIn(body, tagEncoding));
  }
  const count = COUNT_ITEMS.find((row) => row.type === type);
  if (count) {
    const pair = fieldsOf(valuesIn(body)[0]?.data, 6);
    return [count.number, count.total].map((name, index) => [name, String(pair.readUInt16BE(2 + 2 * index) || '')]);
  }
  const texts = textsIn(body, tagEncoding);
  const number = NUMBER_ITEMS.find((row) => row.type === type);
  if (number) return named(number.name, [...numbersIn(body).map(String), ...texts]);
  if (type === 'gnre') return named('GENRE', [...numbersIn(body).map((place) => GENRES[place - 1] ?? ''), ...texts]);
  const isKnown = NAME_OF_TYPE.has(type);
  return named(nameOfType(type), isKnown ? textsIn(body, tagEncoding, [DATA_KIND.implied, DATA_KIND.utf8]) : texts);
}

/** The images of the `covr` items. MP4 says nothing about them, and players show the first. */
export const coversIn = (items: readonly Box[]): Picture[] =>
  items
    .filter(({ type }) => type === COVER)
    .flatMap(({ body }) => valuesIn(body))
    .filter(({ data }) => data.length > 0)
    .map(({ data }, index) => barePicture(bytesIn(data), index === 0 ? FRONT_COVER : OTHER_PICTURE));

/** UTF-16 if it begins with a byte order mark, as QuickTime and 3GPP allow. */
export const markedText = (bytes: Buffer, tagEncoding?: string): string =>
  bytes[0] === 0xfe && bytes[1] === 0xff ? utf16Text(bytes) : unmarkedText(untilNul(bytes), tagEncoding);

/** The fields of a box in `udta`. Of a text in several languages, the first is taken. */
export function userDataFields({ type, body }: Box, tagEncoding?: string): Field[] {
  const head = fieldsOf(body, 8);
  if (type === 'yrrc') return [['DATE', String(head.readUInt16BE(4) || '')]];
  if (THREE_GPP_TYPES.includes(type)) return [[nameOfType(type), markedText(bytesIn(within(body, 6)), tagEncoding)]];
  if (!type.startsWith('©')) return [];
  if (head.toString('latin1', 4) === 'data') return named(nameOfType(type), textsIn(body, tagEncoding));
  const text = body.subarray(4, 4 + head.readUInt16BE(0));
  const isMacintosh = head.readUInt16BE(2) < FIRST_ISO_LANGUAGE;
  const value = isMacintosh ? legacyText(untilNul(text), tagEncoding ?? 'macintosh') : markedText(text, tagEncoding);
  return named(nameOfType(type), [value]);
}

/** The text of one of iTunes's freeform items, such as iTunSMPB, given the body of `moov`. */
export function freeformValue(moov: Region, name: string): string | undefined {
  const meta = findBox(moov, 'udta', 'meta');
  const items = childrenOf(meta && findBox(insideMeta(meta), 'ilst'));
  const item = items.find(
    ({ type, body }) => type === FREEFORM && freeformName(body).toUpperCase() === name.toUpperCase(),
  );
  return item && textsIn(item.body)[0];
}
