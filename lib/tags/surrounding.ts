// The tags that may surround a file of any format: ID3v2 in front, and APE and ID3v1 behind.

import { checkHeldSize } from '../base/limits';
import type { ByteSource } from '../io/source';
import { findTrailers, ID3V2_HEADER_BYTES, id3v2Size, leadingTags } from './extent';
import { bytesIn, heldRegion, regionOf, type Region } from './region';
import { NO_TAGS, type ParseOptions, type StoredTags, type Tags } from './tags';

/** `tag` may be anything. */
export async function id3v2Tags(tag: Region, options: ParseOptions): Promise<StoredTags[]> {
  if (id3v2Size(tag.subarray(0, ID3V2_HEADER_BYTES), 0) === 0) return [];
  checkHeldSize('an ID3v2 tag', tag.length);
  const { parseId3v2 } = await import('./id3v2-reader');
  return [{ ...parseId3v2(tag, options), sizeInBytes: tag.length }];
}

/** The ID3v2 tag at which a source stands, even a pipe. Nothing is consumed. */
export async function peekId3v2(source: ByteSource, options: ParseOptions = {}): Promise<Tags> {
  const sizeInBytes = id3v2Size(await source.peek(ID3V2_HEADER_BYTES), 0);
  checkHeldSize('an ID3v2 tag', sizeInBytes);
  const [tags = NO_TAGS] = await id3v2Tags(Buffer.from(await source.peek(sizeInBytes)), options);
  return tags;
}

/**
 * The source is a file. The most trusted tag comes first. Leave `trailers` off for a file that ends in bare samples,
 * which may spell ID3v1's mark by chance.
 */
export async function surroundingTags(
  source: ByteSource,
  options: ParseOptions,
  trailers = true,
): Promise<StoredTags[]> {
  const found: StoredTags[] = [];
  for (const span of leadingTags(source)) found.push(...(await id3v2Tags(regionOf(source, span), options)));
  if (!trailers) return found;
  const { ape, id3v1, offset } = findTrailers(source);
  if (ape) {
    const { parseApe } = await import('./ape');
    found.push({ ...parseApe(heldRegion(source, 'an APE tag', ape), options), sizeInBytes: 0 });
  }
  const fields = id3v1
    ? (await import('./id3v1')).parseId3v1(bytesIn(regionOf(source, id3v1)), options.tagEncoding)
    : [];
  return [...found, { fields, pictures: [], sizeInBytes: source.sizeInBytes! - offset }];
}
