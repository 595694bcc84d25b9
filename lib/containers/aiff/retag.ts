import type { ByteSource } from '../../io/source';
import { isStale, type Splice, type TagEdit } from '../../tags/edit';
import { valuesOf } from '../../tags/tags';
import { chunkParts, id3Splices, replaced, withFormSize } from '../iff/retag';
import { tagChunksOf } from '../iff/tags';
import { AIFF_LAYOUT, TEXT_NAMES } from './tags';

export const writesId3 = true;

/** The main tag is the ID3v2 chunk. The chunks of text that the file has are kept in step with it. */
export async function retag(source: ByteSource, edit: TagEdit): Promise<Splice[]> {
  const start = source.offset;
  const chunks = await tagChunksOf(source, AIFF_LAYOUT);
  const written = new Set<string>();
  const texts = chunks.texts
    .filter(({ id }) => isStale(edit, TEXT_NAMES[id]!))
    .map((chunk) => {
      const text = written.has(chunk.id) ? '' : valuesOf(edit.tags.fields, TEXT_NAMES[chunk.id]!).join('; ');
      written.add(chunk.id);
      return replaced(chunk, chunkParts(chunk.id, Buffer.from(text), true));
    });
  return withFormSize(source, start, chunks, [...texts, ...id3Splices(chunks, 'ID3 ', edit)]);
}
