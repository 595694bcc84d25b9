// The comment block that Vorbis, Opus and FLAC share: a vendor, a count, and `NAME=value` texts, each after its length.

import type { Field, Picture, Tags } from './tags';

const VENDOR = 'audio9';

function word(value: number, bigEndian = false): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bigEndian ? bytes.reverse() : bytes;
}

const counted = (bytes: Uint8Array, bigEndian = false): Uint8Array[] => [word(bytes.length, bigEndian), bytes];

export function commentBlock(fields: readonly Field[]): Buffer {
  const texts = fields.flatMap(([name, value]) => counted(Buffer.from(`${name}=${value}`)));
  return Buffer.concat([...counted(Buffer.from(VENDOR)), word(fields.length), ...texts]);
}

/** The body of FLAC's PICTURE block. Width, height, depth and colours may be 0, for unknown. */
export function pictureBlock({ type, mimeType, description, data }: Picture): Buffer {
  const texts = [mimeType, description].flatMap((text) => counted(Buffer.from(text), true));
  return Buffer.concat([word(type, true), ...texts, Buffer.alloc(16), ...counted(data, true)]);
}

/** For Ogg, which carries each picture as a field. */
export function fieldsWithPictures({ fields, pictures }: Tags): Field[] {
  const encoded = pictures.map((picture): Field => [
    'METADATA_BLOCK_PICTURE',
    pictureBlock(picture).toString('base64'),
  ]);
  return [...fields, ...encoded];
}

/** The first value of one field in a comment block, as far as the block is sound. */
export function findComment(block: Buffer, name: string): string | undefined {
  if (block.length < 4) return undefined;
  for (let at = 8 + block.readUInt32LE(0); at + 4 <= block.length; at += 4 + block.readUInt32LE(at)) {
    const text = block.subarray(at + 4, at + 4 + block.readUInt32LE(at));
    if (text.toString('latin1', 0, name.length + 1).toUpperCase() === `${name}=`) {
      return text.toString('utf8', name.length + 1);
    }
  }
  return undefined;
}
