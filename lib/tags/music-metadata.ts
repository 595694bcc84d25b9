// The adapter to music-metadata, which is given one piece of a tag at a time, so that a bad piece costs no other.

import { syncsafeBytes } from './extent';

export interface Item {
  readonly id: string;
  readonly value: unknown;
}

/** Stands where the package expects audio, and keeps it from finding a trailing tag inside a frame. */
const NO_AUDIO = Buffer.alloc(256);

async function parse(parts: readonly Uint8Array[]): Promise<Record<string, Item[] | undefined>> {
  const { parseBuffer } = await import('music-metadata');
  // By extension, since its lookup by MIME type fails under loaders that turn it into CommonJS, such as tsx.
  const read = (bytes: Buffer): ReturnType<typeof parseBuffer> => parseBuffer(bytes, { path: 'tags.mp3' });
  try {
    return (await read(Buffer.concat(parts))).native;
  } catch {
    // If this fails too, the fault is not in the tag, and must not pass for a file without tags.
    await read(NO_AUDIO);
    return {};
  }
}

/** What the body of an ID3v2.4 frame holds: an item for each value, or none if it cannot be read. */
export async function parseFrame(id: string, body: Uint8Array): Promise<Item[]> {
  const header = Buffer.concat([Buffer.from(id), syncsafeBytes(body.length), Buffer.alloc(2)]);
  const tagHeader = Buffer.concat([Buffer.from('ID3\x04\0\0'), syncsafeBytes(header.length + body.length)]);
  return (await parse([tagHeader, header, body, NO_AUDIO]))['ID3v2.4'] ?? [];
}

/** `tag` is the items and the footer. */
export const parseApe = async (tag: Uint8Array): Promise<Item[]> => (await parse([tag])).APEv2 ?? [];

export const parseId3v1 = async (tag: Uint8Array): Promise<Item[]> => (await parse([tag])).ID3v1 ?? [];
