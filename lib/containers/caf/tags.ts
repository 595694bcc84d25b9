// CAF's `info` chunk: a count, and then names and values in UTF-8, each ended by a NUL.

import type { ByteSource } from '../../io/source';
import {
  checkItemCount,
  fieldName,
  withCount,
  type Field,
  type ReadTagsOptions,
  type StoredTags,
} from '../../tags/tags';
import { unmarkedText } from '../../tags/text';
import { FILE_HEADER_BYTES, nextChunk, readBody } from './chunks';

/** Apple's names and ffmpeg's, where they are not ours. */
// prettier-ignore
const NAMES = new Map(Object.entries({
  'TRACK NUMBER': 'TRACKNUMBER', TRACK: 'TRACKNUMBER', DISC: 'DISCNUMBER', YEAR: 'DATE', 'RECORDED DATE': 'DATE',
  COMMENTS: 'COMMENT', TEMPO: 'BPM', 'KEY SIGNATURE': 'KEY', 'ENCODING APPLICATION': 'ENCODER', ALBUM_ARTIST: 'ALBUMARTIST',
}));

function addFields(info: Buffer, fields: Field[], tagEncoding?: string): void {
  for (let at = 4, middle; (middle = info.indexOf(0, at)) > at;) {
    const end = info.indexOf(0, middle + 1);
    const name = fieldName(unmarkedText(info.subarray(at, middle)));
    const value = unmarkedText(info.subarray(middle + 1, end < 0 ? undefined : end), tagEncoding);
    checkItemCount("an 'info' chunk", fields.push(...withCount(NAMES.get(name) ?? name, value)));
    at = end < 0 ? info.length : end + 1;
  }
}

export async function findTags(source: ByteSource, { tagEncoding }: ReadTagsOptions): Promise<StoredTags[]> {
  const fields: Field[] = [];
  let sizeInBytes = await source.skip(FILE_HEADER_BYTES);
  for (let chunk = await nextChunk(source); chunk; chunk = await nextChunk(source)) {
    const { offset } = source;
    if (chunk.id === 'info') addFields(await readBody(source, chunk), fields, tagEncoding);
    else await source.skip(chunk.sizeInBytes);
    if (chunk.id !== 'data') sizeInBytes += source.offset - offset;
  }
  return [{ fields, pictures: [], sizeInBytes }];
}
