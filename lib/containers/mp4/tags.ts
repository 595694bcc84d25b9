// The tags and chapters of an MP4 or QuickTime file, which are all in its `moov`.

import type { ByteSource } from '../../io/source';
import { withChaptersParsed } from '../../tags/chapters';
import { regionOf, type Region } from '../../tags/region';
import { checkItemCount, NO_TAGS, type Field, type ParseOptions, type StoredTags, type Tags } from '../../tags/tags';
import { boxesIn, findBox, type Box } from './boxes';
import { listedChapters, trackChapters } from './chapters';
import { COVER } from './item-names';
import { childrenOf, coversIn, insideMeta, itemFields, itemName, keysOf, userDataFields } from './items';

/** The file from its first box, at which the source stands. */
export const boxRegion = (source: ByteSource): Region =>
  regionOf(source, { offset: source.offset, sizeInBytes: Infinity });

function fieldsIn(boxes: readonly Box[], fieldsOf: (box: Box) => Field[]): Field[] {
  let count = 0;
  return boxes.flatMap((box) => {
    const fields = fieldsOf(box);
    checkItemCount("MP4's list of tags", (count += fields.length));
    return fields;
  });
}

/** Covers, padding, and what iTunes notes of its own encoding. */
const NOT_FIELDS = [COVER, 'free', 'Encoding Params'];

function metaTags(meta: Region, { tagEncoding, skipPictures, onUnread }: ParseOptions): Tags {
  const keys = keysOf(meta);
  const items = childrenOf(findBox(insideMeta(meta), 'ilst'));
  const fields = fieldsIn(items, (item) => {
    const own = itemFields(item, keys, tagEncoding);
    if (own.length === 0 && !keys && !NOT_FIELDS.includes(itemName(item))) onUnread?.(`the MP4 item ${itemName(item)}`);
    return own;
  });
  return withChaptersParsed({ fields, pictures: skipPictures ? [] : coversIn(items) });
}

/** The most `meta` boxes that are read. Real files have one or two. */
const MAX_META_BOXES = 16;

function movieTags(file: Region, moov: Region, options: ParseOptions): Tags[] {
  const { tagEncoding } = options;
  const children = childrenOf(moov);
  const userData = children.filter(({ type }) => type === 'udta').flatMap(({ body }) => childrenOf(body));
  const metas = [...userData, ...children].filter(({ type }) => type === 'meta').slice(0, MAX_META_BOXES);
  const chapters = trackChapters(file, moov, tagEncoding);
  return [
    ...metas.map(({ body }) => metaTags(body, options)),
    { ...NO_TAGS, fields: fieldsIn(userData, (box) => userDataFields(box, tagEncoding)), chapters },
    { ...NO_TAGS, chapters: listedChapters(moov, tagEncoding) },
  ];
}

export function findTags(source: ByteSource, options: ParseOptions): StoredTags[] {
  const file = boxRegion(source);
  let sizeInBytes = 0;
  for (const { type, headerBytes, body } of boxesIn(file)) {
    sizeInBytes += headerBytes + (type === 'mdat' ? 0 : body.length);
    if (type !== 'moov') continue;
    return movieTags(file, body, options).map((tags, index) => ({ ...tags, sizeInBytes: index ? 0 : sizeInBytes }));
  }
  return [];
}
