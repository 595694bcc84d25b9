// Sun audio's annotation: free text, or the `name=value` lines that sox and ffmpeg write.

import type { ByteSource } from '../../io/source';
import { checkHeldSize } from '../../base/limits';
import type { Field, ReadTagsOptions, StoredTags } from '../../tags/tags';
import { unmarkedText, untilNul } from '../../tags/text';
import { HEADER_BYTES, isBigEndian } from './header';

const NAMES = new Map([
  ['TRACK', 'TRACKNUMBER'],
  ['YEAR', 'DATE'],
]);

function fieldOf(line: string): Field {
  const [, name = 'COMMENT', value = line] = /^(\w+)=(.*)$/s.exec(line) ?? [];
  return [NAMES.get(name.toUpperCase()) ?? name.toUpperCase(), value];
}

export async function findTags(source: ByteSource, { tagEncoding }: ReadTagsOptions): Promise<StoredTags[]> {
  const head = await source.take(HEADER_BYTES);
  if (head.length < HEADER_BYTES) return [];
  const sizeInBytes = isBigEndian(head) ? head.readUInt32BE(4) : head.readUInt32LE(4);
  if (sizeInBytes < HEADER_BYTES || sizeInBytes > source.sizeInBytes!) return [];
  checkHeldSize('an annotation', sizeInBytes);
  const text = unmarkedText(untilNul(await source.take(sizeInBytes - HEADER_BYTES)), tagEncoding);
  return [{ fields: text.split('\n').map(fieldOf), pictures: [], sizeInBytes }];
}
