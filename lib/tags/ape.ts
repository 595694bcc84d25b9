// APE tags: items, then a footer. An item is the size of its value, flags, a key, a NUL and the value.

import { isStale, type TagEdit } from './edit';
import { APE_HEADER_BYTES } from './extent';
import { barePicture } from './picture';
import { bytesIn, within, type Region } from './region';
import {
  checkItemCount,
  fieldName,
  FRONT_COVER,
  MAX_ITEMS,
  OTHER_PICTURE,
  withCount,
  type Field,
  type ParseOptions,
  type Tags,
} from './tags';
import { unmarkedText, untilNul } from './text';

/** Where APE's names are not Vorbis's. */
// prettier-ignore
const NAMES = new Map(Object.entries({
  'ALBUM ARTIST': 'ALBUMARTIST', DISC: 'DISCNUMBER', MIXARTIST: 'REMIXER', MUSICBRAINZ_ALBUMSTATUS: 'RELEASESTATUS',
  MUSICBRAINZ_ALBUMTYPE: 'RELEASETYPE', 'ORIGINAL ARTIST': 'ORIGINALARTIST', TRACK: 'TRACKNUMBER', WEBLINK: 'WEBSITE',
  YEAR: 'DATE',
}));

const PICTURE_TYPES = new Map([
  ['COVER ART (FRONT)', FRONT_COVER],
  ['COVER ART (BACK)', 4],
]);

const ITEM_HEADER_BYTES = 8;
const MAX_KEY_BYTES = 255;
const BINARY = 1;
/** In the header and the footer. */
const OFFSET = { size: 12, count: 16 } as const;

interface Item {
  readonly name: string;
  readonly kind: 'text' | 'picture' | 'binary';
  readonly value: Region;
  readonly whole: Region;
}

/** `tag` is the items and the footer. They are given as far as they are sound. */
function itemsOf(tag: Region): Item[] {
  const items: Item[] = [];
  const body = within(tag, 0, tag.length - APE_HEADER_BYTES);
  for (let at = 0, end; at + ITEM_HEADER_BYTES < body.length; at = end) {
    const head = body.subarray(at, at + ITEM_HEADER_BYTES + MAX_KEY_BYTES + 1);
    const key = untilNul(head.subarray(ITEM_HEADER_BYTES)).toString('latin1');
    const start = at + ITEM_HEADER_BYTES + key.length + 1;
    end = start + head.readUInt32LE(0);
    if (key === '' || end > body.length) break;
    const name = fieldName(key);
    const kind = ((head[4]! >> 1) & 3) !== BINARY ? 'text' : name.startsWith('COVER ART') ? 'picture' : 'binary';
    checkItemCount(
      'an APE tag',
      items.push({ name, kind, value: within(body, start, end), whole: within(body, at, end) }),
    );
  }
  return items;
}

function fieldsOf({ name, kind, value }: Item, tagEncoding?: string): Field[] {
  const texts = kind === 'text' ? unmarkedText(bytesIn(value), tagEncoding).split('\0', MAX_ITEMS + 1) : [];
  return texts.flatMap((text) => withCount(NAMES.get(name) ?? name, text));
}

export function parseApe(tag: Region, { tagEncoding, skipPictures, onUnread }: ParseOptions): Tags {
  const items = itemsOf(tag);
  for (const { kind, name } of items) if (kind === 'binary') onUnread?.(`the APE item ${name}`);
  let count = 0;
  const fields = items.flatMap((item) => {
    const own = fieldsOf(item, tagEncoding);
    checkItemCount('an APE tag', (count += own.length));
    return own;
  });
  const pictures = items.flatMap(({ name, kind, value }) => {
    if (kind !== 'picture' || skipPictures) return [];
    // The image follows its file's name.
    const bytes = bytesIn(value);
    const data = bytes.subarray(bytes.indexOf(0) + 1);
    return data.length > 0 ? [barePicture(data, PICTURE_TYPES.get(name) ?? OTHER_PICTURE)] : [];
  });
  return { fields, pictures };
}

/** Drops the items that the file's main tag now overrules. `header` is empty if the tag has none. */
export function editedApe(header: Buffer, tag: Region, edit: TagEdit): Buffer[] {
  const items = itemsOf(tag);
  const kept = items.filter((item) =>
    item.kind === 'picture' ? !edit.changesPictures : !fieldsOf(item).some(([name]) => isStale(edit, name)),
  );
  if (kept.length === items.length) return [header, bytesIn(tag)];
  const footerAt = tag.length - APE_HEADER_BYTES;
  const damaged = tag.subarray(
    items.reduce((sum, { whole }) => sum + whole.length, 0),
    footerAt,
  );
  const body = Buffer.concat([...kept.map(({ whole }) => bytesIn(whole)), damaged]);
  function restated(old: Buffer): Buffer {
    const bytes = Buffer.from(old);
    if (bytes.length === 0) return bytes;
    bytes.writeUInt32LE(body.length + APE_HEADER_BYTES, OFFSET.size);
    bytes.writeUInt32LE(kept.length, OFFSET.count);
    return bytes;
  }
  return body.length > 0 ? [restated(header), body, restated(tag.subarray(footerAt, tag.length))] : [];
}
