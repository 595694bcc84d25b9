// Writes tags as iTunes does, in `udta/meta/ilst`.

import { fieldsWithChapters } from '../../tags/chapters';
import { frontCover } from '../../tags/picture';
import { groupedByName, usualName, withCount, type Picture, type Tags } from '../../tags/tags';
import { box, fullBox, uint32s } from './boxes';
import { chapterListBoxes, fitsChapterList } from './chapters';
import { COUNT_ITEMS, COVER, DATA_KIND, FREEFORM, FREEFORM_NAMES, NUMBER_ITEMS, TEXT_ITEMS } from './item-names';

const dataBox = (kind: number, value: Uint8Array): Buffer => box('data', uint32s(kind, 0), value);

const textBoxes = (values: readonly string[]): Buffer[] =>
  values.map((value) => dataBox(DATA_KIND.utf8, Buffer.from(value)));

/** Undefined unless the values are one whole number in this range. */
function onlyNumber(values: readonly string[] | undefined, lowest: number, highest: number): number | undefined {
  const number = values?.length === 1 && /^\d+$/.test(values[0]!) ? Number(values[0]) : NaN;
  return number >= lowest && number <= highest ? number : undefined;
}

/** Takes the fields that it writes out of `groups`. */
function countItems(groups: Map<string, string[]>): Buffer[] {
  return COUNT_ITEMS.flatMap(({ type, number, total, bytes }) => {
    const pair = Buffer.alloc(bytes);
    [number, total].forEach((name, index) => {
      const value = onlyNumber(groups.get(name), 1, 0xffff);
      if (value !== undefined && groups.delete(name)) pair.writeUInt16BE(value, 2 + 2 * index);
    });
    return pair.some((byte) => byte > 0) ? box(type, dataBox(DATA_KIND.implied, pair)) : [];
  });
}

/** A value that its own item cannot hold, such as a BPM of 120.5, goes in a freeform one. */
function fieldItem(name: string, values: readonly string[]): Buffer {
  const textType = TEXT_ITEMS.get(name);
  if (textType) return box(textType, Buffer.concat(textBoxes(values)));
  const row = NUMBER_ITEMS.find((item) => item.name === name);
  const number = row && onlyNumber(values, 0, row.highest);
  if (row && number !== undefined)
    return box(row.type, dataBox(DATA_KIND.integer, uint32s(number).subarray(-row.bytes)));
  const owner = fullBox('mean', 0, 0, Buffer.from('com.apple.iTunes'));
  const label = fullBox('name', 0, 0, Buffer.from(FREEFORM_NAMES.get(name) ?? name));
  return box(FREEFORM, owner, label, Buffer.concat(textBoxes(values)));
}

const IMAGE_KINDS = new Map([
  ['image/png', DATA_KIND.png],
  ['image/bmp', DATA_KIND.bmp],
]);

/** The front cover comes first. MP4 has no kind for GIF or WebP, and readers pass over a kind that they do not know. */
function coverItems(pictures: readonly Picture[]): Buffer[] {
  const front = frontCover(pictures);
  const images = pictures
    .toSorted((a, b) => Number(b === front) - Number(a === front))
    .map(({ mimeType, data }) => dataBox(IMAGE_KINDS.get(mimeType) ?? DATA_KIND.jpeg, data));
  return images.length > 0 ? [box(COVER, Buffer.concat(images))] : [];
}

/** The items of `ilst`. Chapters that `chpl` cannot hold in full are among them, as Vorbis comments have them. */
export function itemsFor(tags: Tags): Buffer[] {
  const fields = fitsChapterList(tags.chapters ?? []) ? tags.fields : fieldsWithChapters(tags);
  const split = fields.flatMap(([name, value]) => withCount(usualName(name), value));
  const groups = groupedByName(split);
  // A total may have come twice: in `3/12`, and under either of its names.
  for (const { total } of COUNT_ITEMS) if (groups.has(total)) groups.set(total, [...new Set(groups.get(total))]);
  const counts = countItems(groups);
  return [...[...groups].map(([name, values]) => fieldItem(name, values)), ...counts, ...coverItems(tags.pictures)];
}

/** No box at all for no items. */
export function metaBoxes(items: readonly Buffer[]): Buffer[] {
  const handler = fullBox('hdlr', 0, 0, uint32s(0), Buffer.from('mdirappl'), Buffer.alloc(9));
  return items.length > 0 ? [fullBox('meta', 0, 0, handler, box('ilst', Buffer.concat(items)))] : [];
}

/** The whole `udta` box of a new file, or no bytes if there is nothing to say. The field ITUNSMPB becomes iTunSMPB. */
export function userDataBox(tags: Tags): Buffer {
  const boxes = [...metaBoxes(itemsFor(tags)), ...chapterListBoxes(tags.chapters ?? [])];
  return boxes.length > 0 ? box('udta', ...boxes) : Buffer.alloc(0);
}
