import type { ByteSource } from '../../io/source';
import type { ReadTagsOptions, StoredTags } from '../../tags/tags';
import { unmarkedText, untilNul } from '../../tags/text';
import { findChunkTags, type ChunkLayout } from '../iff/tags';

/** The field that each chunk of text holds. */
export const TEXT_NAMES: Readonly<Record<string, string>> = {
  NAME: 'TITLE',
  AUTH: 'ARTIST',
  '(c) ': 'COPYRIGHT',
  ANNO: 'COMMENT',
};

export const AIFF_LAYOUT: ChunkLayout = {
  audioId: 'SSND',
  textIds: Object.keys(TEXT_NAMES),
  fieldsOf: (id, body, _, tagEncoding) => [[TEXT_NAMES[id]!, unmarkedText(untilNul(body), tagEncoding)]],
};

export const findTags = (source: ByteSource, options: ReadTagsOptions): Promise<StoredTags[]> =>
  findChunkTags(source, AIFF_LAYOUT, options);
