import { FORMATS } from '../formats';
import { sourceOf, type ByteSource } from '../io/source';
import { firstPackets } from '../ogg/first-packets';
import type { StoredTags } from '../tags/tags';
import { findTags as findPlainTags } from './tags';

/** 0x7F, "FLAC", the mapping's version, and a count of header packets. */
const PREFIX_BYTES = 9;

export async function findTags(source: ByteSource): Promise<StoredTags[]> {
  const plain = sourceOf(firstPackets(source, FORMATS.oggFlac.oggMagic));
  await plain.skip(PREFIX_BYTES);
  return findPlainTags(plain);
}
