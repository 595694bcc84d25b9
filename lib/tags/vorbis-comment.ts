// The comment block that Vorbis, Opus and FLAC share: a vendor, a count, and `NAME=value` texts, each after its length.

import { decodeText } from '../base/text';
import { mimeTypeOf, shapeOf } from './picture';
import { fieldName, FRONT_COVER, PICTURE_FIELD, type Field, type Picture, type Tags } from './tags';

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

/** The block in parts, for the caller to join with what surrounds it. */
export function commentParts({ fields, pictures }: Tags): Uint8Array[] {
  const texts = [...fields.map(([name, value]) => Buffer.from(`${name}=${value}`)), ...pictures.map(pictureText)];
  return [...counted(Buffer.from(VENDOR)), word(texts.length), ...texts.flatMap((text) => counted(text))];
}

/** For FLAC, whose pictures have blocks of their own. */
export const commentBlock = (fields: readonly Field[]): Buffer => Buffer.concat(commentParts({ fields, pictures: [] }));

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
export function parsePictureBlock(block: Buffer): Picture | undefined {
  let at = 4;
  function next(gapBytes: number): Buffer | undefined {
    const start = at + gapBytes + 4;
    at = start <= block.length ? start + block.readUInt32BE(start - 4) : Infinity;
    return at <= block.length ? block.subarray(start, at) : undefined;
  }
  const [mimeType, description, data] = [next(0), next(0), next(SHAPE_BYTES)];
  if (!mimeType || !description || !data?.length) return undefined;
  const type = block.readUInt32BE(0);
  return { type, mimeType: mimeTypeOf(data, mimeType.toString()), description: decodeText(description), data };
}

/** COVERART, a bare image, is how Ogg carried a cover before it took FLAC's block. */
function pictureIn([name, value]: Field): Picture | undefined {
  if (name === PICTURE_FIELD) return parsePictureBlock(Buffer.from(value, 'base64'));
  if (name !== 'COVERART') return undefined;
  const data = Buffer.from(value, 'base64');
  return mimeTypeOf(data) ? { type: FRONT_COVER, mimeType: mimeTypeOf(data), description: '', data } : undefined;
}

export function parseCommentBlock(block: Buffer): Tags {
  const fields: Field[] = [];
  const pictures: Picture[] = [];
  for (const text of commentTexts(block)) {
    const equals = text.indexOf('=');
    if (equals < 1) continue;
    const field: Field = [fieldName(decodeText(text.subarray(0, equals))), decodeText(text.subarray(equals + 1))];
    const picture = pictureIn(field);
    if (picture) pictures.push(picture);
    else if (field[0] !== PICTURE_FIELD && field[0] !== 'COVERARTMIME') fields.push(field);
  }
  return { fields, pictures };
}
