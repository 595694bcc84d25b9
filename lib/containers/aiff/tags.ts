import { chunkText, findChunkTags } from '../iff/tags';
import type { ByteSource } from '../../io/source';
import type { Field, StoredTags } from '../../tags/tags';

const NAMES = { NAME: 'TITLE', AUTH: 'ARTIST', '(c) ': 'COPYRIGHT', ANNO: 'COMMENT' };

const textChunks = new Map(
  Object.entries(NAMES).map(([id, name]) => [id, (body: Buffer): Field[] => [[name, chunkText(body)]]]),
);

export const findTags = (source: ByteSource): Promise<StoredTags[]> =>
  findChunkTags(source, { audioId: 'SSND', textChunks });
