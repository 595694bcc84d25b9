import type { ByteSource } from '../../io/source';
import { checkHeldSize } from '../../base/limits';
import type { StoredTags, Tags } from '../../tags/tags';
import { parseCommentBlock, parsePictureBlock } from '../../tags/vorbis-comment';
import { BLOCK_TYPE, readMetadata } from '../../codecs/flac/metadata';

/** The source stands at the marker. */
export async function findTags(source: ByteSource): Promise<StoredTags[]> {
  const start = source.offset;
  const parts: Tags[] = [];
  let heldBytes = 0;
  await readMetadata(source, (type, body) => {
    if (type !== BLOCK_TYPE.comment && type !== BLOCK_TYPE.picture) return;
    checkHeldSize('a set of tags and pictures', (heldBytes += body.length));
    const picture = type === BLOCK_TYPE.picture ? parsePictureBlock(Buffer.from(body)) : undefined;
    if (picture) parts.push({ fields: [], pictures: [picture] });
    if (type === BLOCK_TYPE.comment) parts.push(parseCommentBlock(body));
  });
  const [fields, pictures] = [parts.flatMap((part) => part.fields), parts.flatMap((part) => part.pictures)];
  return [{ fields, pictures, sizeInBytes: source.offset - start }];
}
