// What a picture's own bytes say of it.

import { FRONT_COVER, OTHER_PICTURE, type Picture } from './tags';

/* eslint-disable no-control-regex -- magic numbers are bytes */
const MAGIC = {
  'image/jpeg': /^\xff\xd8\xff/,
  'image/png': /^\x89PNG\r\n\x1a\n/,
  'image/gif': /^GIF8[79]a/,
  'image/webp': /^RIFF....WEBP/s,
  'image/bmp': /^BM....\0\0\0\0/s,
};

export const MAGIC_BYTES = 12;

const asBuffer = (data: Uint8Array): Buffer => Buffer.from(data.buffer, data.byteOffset, data.length);

/** Taggers often state a wrong type, or none, so `stated` counts only for content that is not known. */
export function mimeTypeOf(data: Uint8Array, stated = ''): string {
  const head = asBuffer(data).toString('latin1', 0, MAGIC_BYTES);
  return Object.entries(MAGIC).find(([, magic]) => magic.test(head))?.[0] ?? stated.replace(/[^ -~]/g, '');
}

/** All 0 if unknown. `colours` is the size of the palette, if there is one. */
export type Shape = readonly [width: number, height: number, bitsPerPixel: number, colours: number];

const UNKNOWN: Shape = [0, 0, 0, 0];

const JPEG_BASELINE = 0xc0;
/** Every other marker from C0 to CF starts a frame. */
const JPEG_NOT_FRAMES = [0xc4, 0xc8, 0xcc];

/** Segments are FF, a marker and a size. A start of frame goes on with bits, height, width and components. */
function jpegFrame(bytes: Buffer): Buffer | undefined {
  for (let at = 2; at + 10 <= bytes.length && bytes[at] === 0xff; at += 2 + bytes.readUInt16BE(at + 2)) {
    const marker = bytes[at + 1]!;
    if (marker >> 4 === 0xc && !JPEG_NOT_FRAMES.includes(marker)) return bytes.subarray(at);
  }
  return undefined;
}

function jpegShape(bytes: Buffer): Shape {
  const frame = jpegFrame(bytes);
  return frame ? [frame.readUInt16BE(7), frame.readUInt16BE(5), frame[4]! * frame[9]!, 0] : UNKNOWN;
}

/** Of grey or of three colours: players do not take CMYK. */
export function isBaselineJpeg(bytes: Buffer): boolean {
  const frame = mimeTypeOf(bytes) === 'image/jpeg' ? jpegFrame(bytes) : undefined;
  return frame?.[1] === JPEG_BASELINE && frame[9]! <= 3;
}

const PNG_INDEXED = 3;
/** By colour type. */
const PNG_COMPONENTS = [1, 0, 3, 0, 2, 0, 4];

/** The first chunk is IHDR: width, height, bits, colour type. */
function pngShape(bytes: Buffer): Shape {
  if (bytes.length < 26) return UNKNOWN;
  const [width, height, colourType] = [bytes.readUInt32BE(16), bytes.readUInt32BE(20), bytes[25]!];
  if (colourType !== PNG_INDEXED) return [width, height, bytes[24]! * (PNG_COMPONENTS[colourType] ?? 0), 0];
  const palette = bytes.indexOf('PLTE', 26);
  return palette < 0 ? UNKNOWN : [width, height, 24, Math.floor(bytes.readUInt32BE(palette - 4) / 3)];
}

export function shapeOf(data: Uint8Array): Shape {
  const type = mimeTypeOf(data);
  return type === 'image/jpeg' ? jpegShape(asBuffer(data)) : type === 'image/png' ? pngShape(asBuffer(data)) : UNKNOWN;
}

/** Many taggers leave a cover's type at "other". */
export const frontCover = (pictures: readonly Picture[]): Picture | undefined =>
  pictures.find(({ type }) => type === FRONT_COVER) ?? pictures.find(({ type }) => type === OTHER_PICTURE);

/** For a format that stores an image and nothing about it. */
export const barePicture = (data: Uint8Array, type = FRONT_COVER): Picture => ({
  type,
  mimeType: mimeTypeOf(data),
  description: '',
  data,
});
