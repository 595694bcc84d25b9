import { malformed } from '../../base/errors';
import { metadataBytes } from '../../codecs/flac/metadata';
import type { ByteSource } from '../../io/source';
import type { Splice, TagEdit } from '../../tags/edit';
import { editedBlocks } from '../../tags/flac-blocks';
import { blocksAt } from './tags';

/** A seek table counts from the first frame, so it stays true. */
export function retag(source: ByteSource, edit: TagEdit): Splice[] {
  const { blocks, sizeInBytes, isSound } = blocksAt(source);
  if (!isSound || blocks.length === 0) throw malformed("FLAC's metadata is missing or damaged");
  return [{ offset: source.offset, sizeInBytes, parts: [metadataBytes(editedBlocks(blocks, edit))] }];
}
