// The tags that may surround a file of any format: ID3v2 in front, and APE and ID3v1 behind.

import type { ByteSource } from '../io/source';
import { checkHeldSize } from '../base/limits';
import { withWindowsCharacters } from '../base/text';
import { findTrailers, id3v2Size, TAG_HEAD_BYTES, type Span } from './extent';
import { parseApe, parseId3v1, type Item } from './music-metadata';
import { mimeTypeOf } from './picture';
import {
  countFields,
  fieldName,
  FRONT_COVER,
  NO_TAGS,
  type Field,
  type Picture,
  type StoredTags,
  type Tags,
} from './tags';

/** Where APE's and ID3v1's names are not Vorbis's. */
// prettier-ignore
const NAMES = new Map(Object.entries({
  'ALBUM ARTIST': 'ALBUMARTIST', MIXARTIST: 'REMIXER', MUSICBRAINZ_ALBUMSTATUS: 'RELEASESTATUS',
  MUSICBRAINZ_ALBUMTYPE: 'RELEASETYPE', 'ORIGINAL ARTIST': 'ORIGINALARTIST', WEBLINK: 'WEBSITE', YEAR: 'DATE',
}));

const APE_PICTURE_TYPES = new Map([
  ['COVER ART (FRONT)', FRONT_COVER],
  ['COVER ART (BACK)', 4],
]);

function tagsOf(items: readonly Item[]): Tags {
  const fields: Field[] = [];
  const pictures: Picture[] = [];
  for (const { id, value } of items) {
    const name = fieldName(id);
    if (typeof value === 'string' || typeof value === 'number') {
      const text = String(value);
      if (name === 'TRACK' || name === 'DISC') {
        fields.push(...countFields(text, `${name}NUMBER`, `${name}TOTAL`));
      } else fields.push([NAMES.get(name) ?? name, text]);
    } else if (name.startsWith('COVER ART')) {
      const { data } = value as { data: Uint8Array };
      pictures.push({ type: APE_PICTURE_TYPES.get(name) ?? 0, mimeType: mimeTypeOf(data), description: '', data });
    }
  }
  return { fields, pictures };
}

function readSpan(source: ByteSource, what: string, { offset, sizeInBytes }: Span): Buffer {
  checkHeldSize(what, Math.min(sizeInBytes, source.sizeInBytes! - offset));
  return source.readAt(offset, sizeInBytes);
}

/** `tag` may be anything. Pictures are views of it. */
export async function id3v2Tags(tag: Buffer): Promise<StoredTags[]> {
  if (id3v2Size(tag, 0) === 0) return [];
  const { parseId3v2 } = await import('./id3v2-reader');
  return [{ ...(await parseId3v2(tag)), sizeInBytes: tag.length }];
}

/** The ID3v2 tag at which a source stands, even a pipe. Nothing is consumed. */
export async function peekId3v2(source: ByteSource): Promise<Tags> {
  const sizeInBytes = id3v2Size(await source.peek(TAG_HEAD_BYTES), 0);
  checkHeldSize('an ID3v2 tag', sizeInBytes);
  const [tags = NO_TAGS] = await id3v2Tags(Buffer.from(await source.peek(sizeInBytes)));
  return tags;
}

/**
 * The source is a file. The most trusted tag comes first. Leave `trailers` off for a file that ends in bare samples,
 * which may spell ID3v1's mark by chance.
 */
export async function surroundingTags(source: ByteSource, trailers = true): Promise<StoredTags[]> {
  const found: StoredTags[] = [];
  for (let offset = 0, size; (size = id3v2Size(source.readAt(offset, TAG_HEAD_BYTES), 0)) > 0; offset += size) {
    found.push(...(await id3v2Tags(readSpan(source, 'an ID3v2 tag', { offset, sizeInBytes: size }))));
  }
  if (!trailers) return found;
  const { ape, id3v1, offset } = findTrailers(source);
  if (ape) found.push({ ...tagsOf(await parseApe(readSpan(source, 'an APE tag', ape))), sizeInBytes: 0 });
  if (id3v1) {
    const { fields } = tagsOf(await parseId3v1(readSpan(source, 'an ID3v1 tag', id3v1)));
    const mended = fields.map(([name, value]): Field => [name, withWindowsCharacters(value)]);
    found.push({ fields: mended, pictures: [], sizeInBytes: 0 });
  }
  return [...found, { fields: [], pictures: [], sizeInBytes: source.sizeInBytes! - offset }];
}
