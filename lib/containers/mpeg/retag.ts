import type { ByteSource } from '../../io/source';
import type { Splice, TagEdit } from '../../tags/edit';
import { leadingTags } from '../../tags/extent';
import { editedId3v2 } from '../../tags/id3v2-editor';
import { heldRegion } from '../../tags/region';

export const writesId3 = true;

/** The main tag is the first ID3v2 tag, which is made if there is none. */
export function retag(source: ByteSource, edit: TagEdit): Splice[] {
  const [span] = leadingTags(source);
  const tag = editedId3v2(span && heldRegion(source, 'an ID3v2 tag', span), edit);
  return [{ offset: 0, sizeInBytes: span?.sizeInBytes ?? 0, parts: [tag] }];
}
