// The comment block that Vorbis, Opus and FLAC share: a vendor, a count, and `NAME=value` texts, each after its length.

import { malformed } from '../base/errors';
import { fieldsWithChapters } from './chapters';
import { forMainTag, freshTags, isStale, withFresh, type TagEdit } from './edit';
import { barePicture, mimeTypeOf, shapeOf } from './picture';
import {
  checkItemCount,
  fieldName,
  PICTURE_FIELD,
  type Field,
  type Picture,
  type ReadTagsOptions,
  type Tags,
} from './tags';
import { unmarkedText } from './text';

const VENDOR = 'audio9';
const SHAPE_BYTES = 16;

/** Base64 is made in slices, each a multiple of three bytes, so that a large cover is never held as a string. */
const SLICE_BYTES = 48 * 1024;

function word(value: number, bigEndian = false): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bigEndian ? bytes.reverse() : bytes;
}

const counted = (bytes: Uint8Array, bigEndian = false): Uint8Array[] => [word(bytes.length, bigEndian), bytes];

/** The body of FLAC's PICTURE block: its type, MIME type, description, shape and data. */
export function pictureBlock({ type, mimeType, description, data }: Picture): Buffer {
  const texts = [mimeType, description].flatMap((text) => counted(Buffer.from(text), true));
  const shape = shapeOf(data).map((value) => word(value, true));
  return Buffer.concat([word(type, true), ...texts, ...shape, ...counted(data, true)]);
}

/** Ogg carries each picture as a field: its block, in base64. */
function pictureText(picture: Picture): Buffer {
  const block = pictureBlock(picture);
  const text = Buffer.allocUnsafe(PICTURE_FIELD.length + 1 + 4 * Math.ceil(block.length / 3));
  for (let from = 0, at = text.write(`${PICTURE_FIELD}=`); from < block.length; from += SLICE_BYTES) {
    at += text.write(block.toString('base64', from, from + SLICE_BYTES), at, 'latin1');
  }
  return text;
}

const fieldText = ([name, value]: Field): Buffer => Buffer.from(`${name}=${value}`);

const textsFor = (tags: Tags): Buffer[] => [
  ...fieldsWithChapters(tags).map(fieldText),
  ...tags.pictures.map(pictureText),
];

const blockParts = (vendor: Buffer, texts: readonly Buffer[]): Uint8Array[] => [
  ...counted(vendor),
  word(texts.length),
  ...texts.flatMap((text) => counted(text)),
];

/** The block in parts, for the caller to join with what surrounds it. */
export const commentParts = (tags: Tags): Uint8Array[] => blockParts(Buffer.from(VENDOR), textsFor(tags));

/** The `NAME=value` texts of a comment block, as far as it is sound. */
function* commentTexts(block: Buffer): Generator<Buffer> {
  let at = block.length < 4 ? Infinity : 8 + block.readUInt32LE(0);
  for (let left = at <= block.length ? block.readUInt32LE(at - 4) : 0; left > 0 && at + 4 <= block.length; left--) {
    const end = at + 4 + block.readUInt32LE(at);
    if (end > block.length) return;
    yield block.subarray(at + 4, end);
    at = end;
  }
}

/** The first value of one field in a comment block. */
export function findComment(block: Buffer, name: string): string | undefined {
  for (const text of commentTexts(block)) {
    if (text.toString('latin1', 0, name.length + 1).toUpperCase() === `${name}=`) {
      return text.toString('utf8', name.length + 1);
    }
  }
  return undefined;
}

/** Undefined if the block is cut short. */
export function parsePictureBlock(block: Buffer, tagEncoding?: string): Picture | undefined {
  let at = 4;
  function next(gapBytes: number): Buffer | undefined {
    const start = at + gapBytes + 4;
    at = start <= block.length ? start + block.readUInt32BE(start - 4) : Infinity;
    return at <= block.length ? block.subarray(start, at) : undefined;
  }
  const [mimeType, description, data] = [next(0), next(0), next(SHAPE_BYTES)];
  if (!mimeType || !description || !data?.length) return undefined;
  const type = block.readUInt32BE(0);
  return {
    type,
    mimeType: mimeTypeOf(data, mimeType.toString()),
    description: unmarkedText(description, tagEncoding),
    data,
  };
}

/** COVERART, a bare image, is how Ogg carried a cover before it took FLAC's block. */
const isPictureField = (name: string): boolean =>
  name === PICTURE_FIELD || name === 'COVERART' || name === 'COVERARTMIME';

/** The picture that a field holds, in base64. */
export function pictureIn([name, value]: Field, tagEncoding?: string): Picture | undefined {
  const data = Buffer.from(value, 'base64');
  if (name === PICTURE_FIELD) return parsePictureBlock(data, tagEncoding);
  return mimeTypeOf(data) ? barePicture(data) : undefined;
}

/** Empty for a text that is no field. */
function nameOf(text: Buffer, tagEncoding?: string): string {
  return fieldName(unmarkedText(text.subarray(0, Math.max(0, text.indexOf('='))), tagEncoding));
}

const valueOf = (text: Buffer, tagEncoding?: string): string =>
  unmarkedText(text.subarray(text.indexOf('=') + 1), tagEncoding);

/** Chapters are left among the fields. */
export function parseCommentBlock(block: Buffer, { tagEncoding, skipPictures }: ReadTagsOptions = {}): Tags {
  const fields: Field[] = [];
  const pictures: Picture[] = [];
  for (const text of commentTexts(block)) {
    const name = nameOf(text, tagEncoding);
    if (name === '' || (skipPictures && isPictureField(name))) continue;
    const field: Field = [name, valueOf(text, tagEncoding)];
    const picture = isPictureField(name) ? pictureIn(field, tagEncoding) : undefined;
    if (picture) pictures.push(picture);
    else if (name === 'COVERART' || !isPictureField(name)) fields.push(field);
    checkItemCount('a block of comments', fields.length + pictures.length);
  }
  return { fields, pictures };
}

/**
 * The block after an edit, in parts. It keeps its vendor, and what follows its last text: Vorbis's framing bit,
 * Opus's binary data, padding or damage.
 */
export function editedComments(block: Buffer, given: TagEdit): Uint8Array[] {
  const { tagEncoding } = given;
  const vendorEnd = block.length < 4 ? Infinity : 4 + block.readUInt32LE(0);
  if (vendorEnd + 4 > block.length) throw malformed('its block of comments is damaged');
  const texts: Buffer[] = [];
  for (const text of commentTexts(block)) checkItemCount('a block of comments', texts.push(text));
  const names = texts.map((text) => nameOf(text, tagEncoding));
  const edit = forMainTag(given, names);
  const kept = texts.map((text, index) => {
    const name = names[index]!;
    if (isStale(edit, name) || (edit.changesPictures && isPictureField(name))) return undefined;
    return tagEncoding ? Buffer.from(unmarkedText(text, tagEncoding)) : text;
  });
  const end = texts.reduce((at, { length }) => at + 4 + length, vendorEnd + 4);
  return [...blockParts(block.subarray(4, vendorEnd), withFresh(kept, textsFor(freshTags(edit)))), block.subarray(end)];
}
